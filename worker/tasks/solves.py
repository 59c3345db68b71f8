"""Tasks that use the operator."""

from dataclasses import replace

import numpy as np

from ... import core
from ...core.conditions import Condition, lone_flow
from ...core.errors import InputError
from ...core.fields import expression
from ...core.materials import with_barriers
from ...core.mesh.sampling.samples import Samples
from ...core.support.arrays import Floats
from ...core.support.progress import Progress
from ..calls import Formula, Rule
from ..model import Model

# Each mode is an attribute, and more constant ones than this would only clutter the list.
_MOST_PARTS = 100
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
    found = solution.values
    if not rules and np.ptp(values) == 0 and np.ptp(fading) == 0:
        # All that varies is rounding, which the colors would stretch into a gradient.
        found = np.full(len(found), values.max() / fading.max() if fading.any() else 0.0)
        model.warn("flat", "Nothing is marked, so the result is flat.", case="unmarked")
    else:
        if (level := _only_value(given)) is not None and not (values - level * fading).any():
            # A part without a boundary is at 0, and stays there.
            found = np.where(np.abs(found - level) <= np.abs(found), level, 0.0)
            message = (
                f"Every boundary is at {level:g} and there is no source, so the result is flat."
            )
            model.warn("flat", message, case="level")
        _warn_if_all_held(model, rules)
        for rule in rules:
            if not rule.holds and model.refinement.is_off_border(rule.indices):
                model.say(lone_flow(f'Boundary "{rule.name}"'))
        model.say(*solution.findings)
    return replace(solution, values=model.on_vertices(found))


def eigenmodes(
    model: Model,
    progress: Progress,
    count: int,
    rules: list[Rule],
    beta: float,
    conductivity: Formula = _ONE,
    past_constants: bool = False,
) -> core.Spectrum:
    """`past_constants` adds to a `count` that the constant modes of separate parts would use up."""
    k, parts = _conductivity(model, conductivity), int(model.manifold.parts.max()) + 1
    if past_constants and not rules and 1 < count <= parts <= _MOST_PARTS:
        count = min(count + parts - 1, len(model.manifold.nodes.first))
    if (k == 1).all():
        spectrum = model.modes(count, rules, beta, exactly=True)
    else:
        held = model.conditions(rules, with_values=False)
        spectrum = core.eigenpairs(model.manifold, count, held, conductivity=k, progress=progress)
        model.say(*spectrum.findings)
    _warn_if_all_held(model, rules)
    for note in spectrum.notes:
        model.note("repeats", note)
    return replace(spectrum, vectors=model.on_vertices(spectrum.vectors.astype(np.float32)))


def manifold(model: Model, progress: Progress) -> core.Manifold:
    return model.manifold


def conditions(model: Model, progress: Progress, rules: list[Rule]) -> list[Condition]:
    return model.conditions(rules)


def _field(model: Model, formula: Formula, name: str) -> Floats:
    everywhere = slice(len(model.points))  # builds, so that a refused shape is not blamed on `name`
    try:
        return model.evaluate(formula, everywhere)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _conductivity(model: Model, formula: Formula) -> Floats:
    k = _field(model, formula, "Conductivity")
    if formula.arrays:
        return with_barriers(k, model.refinement)
    if isinstance(samples := model.refinement, Samples):
        walls = samples.walls_where(
            k[: model.count] == 0,
            lambda at: expression.evaluate(formula.text, at, formula.arrays.get) == 0,
        )
        return np.where(walls, 0.0, k)
    return k


def _only_value(conditions: list[Condition]) -> float | None:
    """The one value that all the conditions lead to, if there is one."""
    inflows = [each for each in conditions if isinstance(each, core.Neumann)]
    held = [np.ravel(each.value) for each in conditions if not isinstance(each, core.Neumann)]
    if not held or any(np.any(each.value) for each in inflows):
        return None
    values = np.concatenate(held)
    return float(values[0]) if np.ptp(values) == 0 else None


def _warn_if_all_held(model: Model, rules: list[Rule]) -> None:
    free = np.ones(model.count, bool)
    for rule in rules:
        free[rule.indices] &= rule.kind != "DIRICHLET"
    if not free.any():
        model.warn(
            "held",
            "Every vertex is held at a fixed value, so none shows the solution.",
            "Mark fewer vertices, or subdivide the mesh before marking it.",
        )
