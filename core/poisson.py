"""The Poisson equation."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from .arrays import Floats, as_count, as_field, as_positive
from .conditions import Condition, Constraints, floating_warnings
from .discretisation import Discretisation
from .errors import InputError
from .linear import LinearSolver
from .manifold import Manifold, as_manifold
from .progress import Progress, span
from .results import Solution

# Sources that miss balance by less than this share of their size do so by quadrature error.
IMBALANCE = 0.02


def solve_poisson(
    manifold: Manifold,
    source: ArrayLike = 0.0,
    conditions: Iterable[Condition] = (),
    *,
    beta: float = 1e-4,
    alm: bool = False,
    tolerance: float | None = None,
    max_iterations: int | None = None,
    progress: Progress | None = None,
) -> Solution:
    """Solve -laplace u = source, a number or one per point, under `conditions`.

    A border without a condition is free. A connected part with no Dirichlet or Robin point gets
    the solution of zero mean.

    beta, alm: how method="paper" holds Dirichlet points: by a Robin penalty with this beta
    (Algorithm 4), or by the ALM iteration (Algorithm 6).
    tolerance, max_iterations: where the iterative solver, or ALM, stops.
    """
    m = as_manifold(manifold)
    values = m._to_nodes(as_field(source, len(m.points), "The source"))
    constraints = m._constraints(conditions)
    beta = as_positive(beta, "beta")
    if tolerance is not None and as_positive(tolerance, "The tolerance") >= 1:
        raise InputError(f"The tolerance is {tolerance}: it is relative, so give one below 1.")
    if max_iterations is not None:
        max_iterations = as_count(max_iterations, "The number of iterations")
    report = span(progress)
    with np.errstate(over="ignore", invalid="ignore"):
        if m._paper is not None:
            from .paper_solvers import solve

            solution = solve(
                m._paper,
                values,
                constraints,
                beta=beta,
                alm=alm,
                tolerance=tolerance,
                max_iterations=max_iterations,
                progress=report,
            )
        elif alm:
            raise InputError('ALM belongs to method="paper": the default holds values exactly.')
        else:
            solution = solve_on_nodes(
                m._nodes, m._nodes.integrate(values), constraints, tolerance, max_iterations, report
            )
    if not np.isfinite(solution.values).all():
        raise InputError("The solution overflows. Scale the source and the values down.")
    report(1.0, "Solved")
    warnings = tuple(dict.fromkeys(m.warnings + constraints.warnings + solution.warnings))
    return replace(solution, values=solution.values[m._node_of], warnings=warnings)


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
