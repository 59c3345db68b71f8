"""Tasks that use the operator."""

from dataclasses import replace

import numpy as np

from .. import core
from ..core.conditions import Condition
from ..core.errors import InputError
from ..core.support.progress import Progress
from .calls import Formula, Rule
from .model import Model


def poisson(
    model: Model,
    progress: Progress,
    source: Formula,
    rules: list[Rule],
    beta: float,
    alm: bool,
    tolerance: float | None,
    max_iterations: int | None,
) -> core.Solution:
    try:
        values = model.evaluate(source)
    except InputError as error:
        raise InputError(f"Source: {error}") from None
    given = model.conditions(rules)
    solution = core.solve_poisson(
        model.manifold,
        values,
        given,
        beta=beta,
        alm=alm,
        tolerance=tolerance,
        max_iterations=max_iterations,
        progress=progress,
    )
    if not rules and np.ptp(values) == 0:
        model.warn("With no boundary and an even source the result is flat. Mark a boundary.")
    _warn_if_all_held(model, rules)
    model.warn(*solution.warnings)
    return replace(solution, values=solution.values[: model.count])


def eigenmodes(
    model: Model, progress: Progress, count: int, rules: list[Rule], beta: float
) -> core.Spectrum:
    spectrum = model.modes(count, rules, beta, exactly=True)
    _warn_if_all_held(model, rules)
    return replace(spectrum, vectors=spectrum.vectors[: model.count].astype(np.float32))


def manifold(model: Model, progress: Progress) -> core.Manifold:
    return model.manifold


def conditions(model: Model, progress: Progress, rules: list[Rule]) -> list[Condition]:
    return model.conditions(rules)


def _warn_if_all_held(model: Model, rules: list[Rule]) -> None:
    free = np.ones(model.count, bool)
    for rule in rules:
        free[rule.indices] &= rule.kind != "DIRICHLET"
    if not free.any():
        model.warn(
            "Every vertex is held at a fixed value, so none shows the solution. "
            "Mark fewer vertices, or subdivide the mesh before marking it."
        )
