"""The Poisson equation."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .conditions import Condition, Controls, on_samples
from .errors import InputError
from .manifold import Manifold, as_refined, joined_for
from .materials import method_with
from .results import Solution, warnings_of
from .support.arrays import as_count, as_field, as_positive
from .support.progress import Progress, span


def solve_poisson(
    manifold: Manifold,
    source: ArrayLike = 0.0,
    conditions: Iterable[Condition] = (),
    *,
    conductivity: ArrayLike = 1.0,
    absorption: ArrayLike = 0.0,
    beta: float = 1e-4,
    alm: bool = False,
    tolerance: float | None = None,
    max_iterations: int | None = None,
    progress: Progress | None = None,
) -> Solution:
    """Solve -div(conductivity grad u) + absorption u = source under `conditions`.

    Each of the three is a number, or one per point. A conductivity of 0 is a barrier. Conditions
    set du/dn, so the flow over a border is the conductivity times that.

    A border without a condition is free. Separate parts are joined as the manifold's `join` says.
    One that is left with no absorption and no Dirichlet or Robin point gets the mean zero.

    beta, alm: how method="paper" holds Dirichlet points: by a Robin penalty with this beta
    (Algorithm 4), or by the ALM iteration (Algorithm 6).
    tolerance, max_iterations: where the iterative solver, or ALM, stops.
    """
    m, vertices = as_refined(manifold)
    values = m.nodes.from_points(vertices.lift(as_field(source, vertices.count, "The source")))
    conditions, findings = on_samples(conditions, vertices)
    constraints = m.nodes.constraints(conditions)
    manifold = joined_for(manifold, *constraints.levels)
    method = method_with(manifold, conductivity, absorption)
    beta = as_positive(beta, "beta")
    if tolerance is not None and as_positive(tolerance, "The tolerance") >= 1:
        raise InputError(f"The tolerance is {tolerance}: it is relative, so give one below 1.")
    if max_iterations is not None:
        max_iterations = as_count(max_iterations, "The number of iterations")
    controls, report = Controls(beta, alm, tolerance, max_iterations), span(progress)
    with np.errstate(over="ignore", invalid="ignore"):
        solution = method.solve(values, constraints, controls, report)
    if not np.isfinite(solution.values).all():
        raise InputError("The solution overflows. Scale the source and the values down.")
    report(1.0, "Solved")
    findings = (*manifold.findings, *findings, *constraints.findings, *solution.findings)
    if values.any():  # each part then has a field of its own
        findings = tuple(finding for finding in findings if finding.key != "separate")
    values = m.nodes.to_points(solution.values, constraints.exact)[: vertices.count]
    return replace(solution, values=values, warnings=warnings_of(findings), findings=findings)
