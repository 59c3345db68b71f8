"""Tasks that use the operator."""

from dataclasses import replace

import numpy as np

from .. import core
from ..core.conditions import Condition
from ..core.errors import InputError
from ..core.support.arrays import Floats
from ..core.support.progress import Progress
from .calls import Formula, Rule
from .model import Model

_ZERO, _ONE = Formula("0"), Formula("1")


def poisson(
    model: Model,
    progress: Progress,
    source: Formula,
    rules: list[Rule],
    beta: float,
    alm: bool,
    tolerance: float | None,
    max_iterations: int | None,
    conductivity: Formula = _ONE,
    absorption: Formula = _ZERO,
) -> core.Solution:
    values, fading = _field(model, source, "Source"), _field(model, absorption, "Absorption")
    given = model.conditions(rules)
    solution = core.solve_poisson(
        model.manifold,
        values,
        given,
        conductivity=_conductivity(model, conductivity),
        absorption=fading,
        beta=beta,
        alm=alm,
        tolerance=tolerance,
        max_iterations=max_iterations,
        progress=progress,
    )
    if not rules and np.ptp(values) == 0 and np.ptp(fading) == 0:
        model.warn("With no boundary and an even source the result is flat. Mark a boundary.")
    _warn_if_all_held(model, rules)
    model.warn(*solution.warnings)
    return replace(solution, values=solution.values[: model.count])


def eigenmodes(
    model: Model,
    progress: Progress,
    count: int,
    rules: list[Rule],
    beta: float,
    conductivity: Formula = _ONE,
) -> core.Spectrum:
    k = _conductivity(model, conductivity)
    if (k == 1).all():
        spectrum = model.modes(count, rules, beta, exactly=True)
    else:
        held = model.conditions(rules, with_values=False)
        spectrum = core.eigenpairs(model.manifold, count, held, conductivity=k, progress=progress)
        model.warn(*spectrum.warnings)
    _warn_if_all_held(model, rules)
    return replace(spectrum, vectors=spectrum.vectors[: model.count].astype(np.float32))


def manifold(model: Model, progress: Progress) -> core.Manifold:
    return model.manifold


def conditions(model: Model, progress: Progress, rules: list[Rule]) -> list[Condition]:
    return model.conditions(rules)


def _field(model: Model, formula: Formula, name: str) -> Floats:
    try:
        return model.evaluate(formula)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _conductivity(model: Model, formula: Formula) -> Floats:
    k = _field(model, formula, "Conductivity")
    if not formula.arrays:
        return k
    # Mixing weights leaves rounding errors, and would open a painted barrier between its vertices.
    blocked = model.lift(1.0 * (k[: model.count] == 0)) >= 0.5
    return np.where(blocked | ((k < 0) & (k > -1e-12 * k.max())), 0.0, k)


def _warn_if_all_held(model: Model, rules: list[Rule]) -> None:
    free = np.ones(model.count, bool)
    for rule in rules:
        free[rule.indices] &= rule.kind != "DIRICHLET"
    if not free.any():
        model.warn(
            "Every vertex is held at a fixed value, so none shows the solution. "
            "Mark fewer vertices, or subdivide the mesh before marking it."
        )
