"""The Poisson problem on the calibrated matrices."""

import numpy as np
import scipy.sparse as sp

from ..conditions import Constraints, floating_warnings
from ..results import Solution
from ..solvers.linear import LinearSolver
from ..support.arrays import Floats
from ..support.progress import Progress, span
from .discretisation import Discretisation

# Sources that miss balance by less than this share of their size do so by quadrature error.
IMBALANCE = 0.02


def solve_on_nodes(
    nodes: Discretisation,
    load: Floats,
    constraints: Constraints,
    tolerance: float | None = None,
    max_iterations: int | None = None,
    progress: Progress | None = None,
) -> Solution:
    """Solve stiffness @ u = load, an integrated source, eliminating the held nodes."""
    held, parts, weights = constraints.held, nodes.parts, nodes.weights
    leak = nodes.border_weights * constraints.leak
    flux = nodes.border_weights * constraints.flux
    floating = nodes.floating(held | (leak > 0))
    volume, net = np.bincount(parts, weights), np.bincount(parts, load + flux)
    unbalanced = floating & (np.abs(net) > IMBALANCE * np.bincount(parts, abs(load) + abs(flux)))
    right = load + flux - weights * (floating * net / volume)[parts]
    if held.any():
        right -= nodes.stiffness @ constraints.value

    def build() -> LinearSolver:
        # Grounding one node of a floating part picks one of its solutions, once it balances.
        grounded = np.unique(parts, return_index=True)[1][floating]
        extra = leak.copy()
        extra[grounded] = nodes.stiffness.diagonal()[grounded]
        matrix = nodes.stiffness + sp.diags(extra, format="csr")
        return LinearSolver(matrix[~held][:, ~held] if held.any() else matrix, nodes.dim)

    values, residual, steps = constraints.value.copy(), 0.0, 0
    if not held.all():
        span(progress)(0.0, "Preparing the solver")
        solver = nodes.solver(held.tobytes() + leak.tobytes(), build)
        values[~held], residual, steps = solver.solve(
            right[~held], tolerance, max_iterations, span(progress, 0.3, 1)
        )
    values -= (floating * np.bincount(parts, weights * values) / volume)[parts]

    warnings = floating_warnings(int(unbalanced.sum()), int(floating.sum()), len(volume))
    return Solution(values, residual, steps, warnings)
