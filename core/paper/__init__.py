"""The paper's algorithms as printed.

    Algorithms 2 and 4, Poisson    `algorithms.solve`
    Algorithms 3 and 5, modes      `algorithms.modes`
    Algorithm 6, ALM               `algorithms.solve` with `alm`
    L, I and B                     `matrices.assemble`

May import `points`, `conditions` and what they may, but not `calibrated`.
"""
