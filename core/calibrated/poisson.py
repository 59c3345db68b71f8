"""The Poisson problem on the calibrated matrices."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from ..conditions import Constraints, floating_warnings
from ..results import Solution
from ..solvers.linear import LinearSolver
from ..support.arrays import Floats, Mask
from ..support.graphs import flags
from ..support.progress import Progress, span
from .discretisation import Discretisation
from .medium import Medium

# Sources that miss balance by less than this share of their size do so by quadrature error.
IMBALANCE = 0.02
# An absorption under this share of a part's stiffness is too faint to keep its matrix regular.
FAINT = 1e-13
# A barrier may well cross a boundary. One that covers this share of them is likely a mistake.
CUT_OFF = 0.4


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
    leak, flux = nodes.flow_weights * constraints.leak, nodes.flow_weights * constraints.flux
    loose, absorbed = nodes.floating(held | (leak > 0)), np.bincount(parts, nodes.sink)
    floating = loose & (absorbed == 0)
    # Where nothing is held, the net source sets the level that absorbs it, or is taken off evenly.
    drain = np.where(floating[parts], weights, nodes.sink)
    drained = np.where(loose, np.bincount(parts, drain), np.inf)
    net = np.bincount(parts, load + flux)
    unbalanced = floating & (np.abs(net) > IMBALANCE * np.bincount(parts, abs(load) + abs(flux)))
    right = load + flux - drain * (net / drained)[parts]
    if held.any():
        right -= nodes.stiffness @ constraints.value

    values, residual, steps = constraints.value.copy(), 0.0, 0
    if not held.all():
        span(progress)(0.0, "Preparing the solver")
        values[~held], residual, steps = free_solver(nodes, held, leak).solve(
            right[~held], tolerance, max_iterations, span(progress, 0.3, 1)
        )
    values += ((net * ~floating - np.bincount(parts, drain * values)) / drained)[parts]

    real = np.bincount(parts, ~nodes.insulated) > 0
    warnings = floating_warnings(*(int((real & x).sum()) for x in (unbalanced, floating, real)))
    return Solution(values, residual, steps, warnings)


def free_solver(nodes: Discretisation, held: Mask, leak: Floats) -> LinearSolver:
    """The solver, kept if it has been asked for before, for the nodes that are not `held`."""

    def build() -> LinearSolver:
        extra = leak + grounding(nodes, held | (leak > 0))
        matrix = nodes.stiffness + sp.diags(extra, format="csr")
        if not held.any():
            return LinearSolver(matrix, nodes.dim, nodes.points)
        return LinearSolver(matrix[~held][:, ~held], nodes.dim, nodes.points[~held])

    leaky = np.flatnonzero(leak)
    return nodes.keep(np.packbits(held).tobytes() + leaky.tobytes() + leak[leaky].tobytes(), build)


def grounding(nodes: Discretisation, anchored: Mask) -> Floats:
    """A diagonal that ties one node of each floating part to zero.

    That picks one of the part's solutions, once its sources balance.
    """
    parts, diagonal = nodes.parts, nodes.stiffness.diagonal()
    faint = np.bincount(parts, nodes.sink) <= FAINT * np.bincount(parts, diagonal)
    grounded = np.unique(parts, return_index=True)[1][nodes.floating(anchored) & faint]
    return np.where(diagonal > 0, diagonal, diagonal.max() or 1) * flags(grounded, len(parts))


def across_barriers(
    medium: Medium, solution: Solution, source: Floats, constraints: Constraints
) -> Solution:
    """`solution`, with values for the insulated nodes that the equation says nothing about.

    They get the limit of a conductivity that falls to zero: a smooth step between the two sides.
    """
    open_ = medium.insulated & ~constraints.held & (medium.absorption == 0)
    warnings = list(solution.warnings)
    if source[open_].any():
        warnings.append(
            "The source is left out where the conductivity is 0, as it could not flow away. "
            "Set the source to 0 there, or add some absorption."
        )
    marked = constraints.held | (constraints.flux != 0) | (constraints.leak > 0)
    if marked.any() and (medium.insulated & marked).sum() > CUT_OFF * marked.sum():
        warnings.append(
            "The conductivity is 0 on much of the boundaries, so their values cannot spread from "
            "there. If you painted a barrier, invert it: 1 conducts, and 0 blocks."
        )
    values, zero = solution.values, np.zeros(len(source))
    if open_.any():
        sides = Constraints(~open_, values * ~open_, zero, zero)
        values = solve_on_nodes(medium.plain, zero, sides).values
    return replace(solution, values=values, warnings=tuple(warnings))
