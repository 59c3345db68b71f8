"""The Poisson problem on the calibrated matrices."""

from dataclasses import replace

import numpy as np

from ..conditions import Constraints, floating_findings
from ..results import Finding, Solution
from ..solvers.linear import LinearSolver
from ..support.arrays import Floats, Mask
from ..support.graphs import flags, with_diagonal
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
    held, sink = constraints.held, nodes.sink
    leak, flux = nodes.flow_weights * constraints.leak, nodes.flow_weights * constraints.flux
    loose = nodes.floating(held | (leak > 0))
    floating = loose & (nodes.totals(sink) == 0)
    # Where nothing is held, the net source sets the level that absorbs it, or is taken off evenly.
    drain = np.where(nodes.at_nodes(floating), nodes.weights, sink)
    drained = np.where(loose, nodes.totals(drain), np.inf)
    right = load + flux
    net, gross = nodes.totals(right), nodes.totals(abs(load)) + nodes.totals(abs(flux))
    unbalanced = floating & (np.abs(net) > IMBALANCE * gross)
    right -= drain * nodes.at_nodes(net / drained)
    free: Mask | slice = slice(None)
    if held.any():
        free = ~held
        right -= nodes.stiffness @ constraints.value

    values, residual, steps = constraints.value.copy(), 0.0, 0
    if not held.all():
        span(progress)(0.0, "Preparing the solver")
        values[free], residual, steps = free_solver(nodes, held, leak).solve(
            right[free], tolerance, max_iterations, span(progress, 0.3, 1)
        )
    values += nodes.at_nodes((net * ~floating - nodes.totals(drain * values)) / drained)

    real = nodes.totals(~nodes.insulated) > 0
    findings = floating_findings(*(int((real & x).sum()) for x in (unbalanced, floating, real)))
    return Solution(values, residual, steps, findings=findings)


def free_solver(nodes: Discretisation, held: Mask, leak: Floats) -> LinearSolver:
    """The solver, kept if it has been asked for before, for the nodes that are not `held`."""

    def build() -> LinearSolver:
        matrix = with_diagonal(nodes.stiffness, leak + grounding(nodes, held | (leak > 0)))
        if not held.any():
            return LinearSolver(matrix, nodes.dim, nodes.points)
        return LinearSolver(matrix[~held][:, ~held], nodes.dim, nodes.points[~held])

    leaky = np.flatnonzero(leak > 0)
    return nodes.keep(np.packbits(held).tobytes() + leaky.tobytes() + leak[leaky].tobytes(), build)


def grounding(nodes: Discretisation, anchored: Mask) -> Floats:
    """A diagonal that ties one node of each floating part to zero.

    That picks one of the part's solutions, once its sources balance.
    """
    parts, diagonal = nodes.parts, nodes.stiffness.diagonal()
    faint = nodes.totals(nodes.sink) <= FAINT * nodes.totals(diagonal)
    grounded = np.unique(parts, return_index=True)[1][nodes.floating(anchored) & faint]
    return np.where(diagonal > 0, diagonal, diagonal.max() or 1) * flags(grounded, len(parts))


def across_barriers(
    medium: Medium, solution: Solution, source: Floats, constraints: Constraints
) -> Solution:
    """`solution`, with values for the insulated nodes that the equation says nothing about.

    They get the limit of a conductivity that falls to zero: a smooth step between the two sides.
    """
    open_ = medium.insulated & ~constraints.held & (medium.absorption == 0)
    findings = list(solution.findings)
    if source[open_].any():
        message = "The source is left out where the conductivity is 0, as it could not flow away."
        remedy = "Set the source to 0 there, or add some absorption."
        findings.append(Finding.warning("trapped", message, remedy))
    marked = constraints.held | (constraints.flux != 0) | (constraints.leak > 0)
    if marked.any() and (medium.insulated & marked).sum() > CUT_OFF * marked.sum():
        message = (
            "The conductivity is 0 on much of the boundaries, so their values cannot spread from "
            "there."
        )
        remedy = "If you painted a barrier, invert it: 1 conducts, and 0 blocks."
        findings.append(Finding.warning("blocked", message, remedy))
    values, zero = solution.values, np.zeros(len(source))
    if open_.any():
        sides = Constraints(~open_, values * ~open_, zero, zero)
        values = solve_on_nodes(medium.plain, zero, sides).values
    return replace(solution, values=values, findings=tuple(findings))
