"""An object's points, operator, marks and results as arrays, for scripts and other add-ons.

Every function works in any mode, and refuses with a `core.PIMError`.
"""

from typing import TYPE_CHECKING, Any

import numpy as np
from bpy.types import Object
from numpy.typing import ArrayLike, NDArray

from ..core.errors import InputError
from ..core.support.arrays import Floats, Indices
from ..worker import cache
from .data import geometry, mode_switch, session
from .stored import edits, inputs, marks, outputs, store

if TYPE_CHECKING:
    from ..core import Finding, Manifold
    from ..core.conditions import Condition


def points(obj: Object, **options: Any) -> Floats:
    """The points in world space, (n, 3)."""
    deformed = inputs.settings_in_force(obj, options).positions == "DEFORMED"
    with mode_switch.object_mode(obj):
        return geometry.world_positions(obj, deformed)


def manifold(obj: Object, **options: Any) -> "Manifold":
    """The object's operator, shared with the operators while the points and options stand.

    Its first n points are the object's; with `fill_faces` on, the samples follow.
    """
    shape = inputs.shape(obj, inputs.settings_in_force(obj, options), per_vertex=True)
    return cache.run(inputs.call("solves.manifold", shape)).answer


def boundaries(obj: Object) -> dict[str, Indices]:
    """The point numbers of each boundary, in use or not."""
    listed = store.settings(obj).boundaries
    with mode_switch.object_mode(obj):
        return {item.name: np.flatnonzero(marks.mask(obj, item)) for item in listed}


def conditions(obj: Object, **options: Any) -> "list[Condition]":
    """The conditions of the boundaries in use, evaluated for ``manifold(obj, **options)``."""
    chosen = inputs.settings_in_force(obj, options)
    with mode_switch.object_mode(obj):
        shape = inputs.shape(obj, chosen, per_vertex=True)
        call = inputs.call("solves.conditions", shape, rules=inputs.rules(obj))
    return cache.run(call).answer


def results(obj: Object) -> list[str]:
    """The names of the object's results."""
    return [item.name for item in store.settings(obj).results if item.kind != "VIEW"]


def result(obj: Object, name: str) -> NDArray[Any]:
    """A result's values: (n,), (n, components), or for modes and other series (n, count)."""
    found = outputs.find(obj, name)
    with mode_switch.object_mode(obj):
        columns = [outputs.column(obj, each) for each in store.attribute_names(found)]
    return np.column_stack(columns) if found.kind == "SERIES" else columns[0]


def details(obj: Object, name: str) -> dict[str, Any]:
    """What was stored with a result: its warnings, and for a solve its residual and so on."""
    return outputs.details(outputs.find(obj, name))


def eigenvalues(obj: Object, name: str) -> Floats:
    """The eigenvalues of the modes called `name`, ascending, in 1 / scene units squared."""
    stored = details(obj, name)
    if stored.get("label") != "Eigenvalue":
        raise InputError(f'The result "{name}" is not a set of modes. Name one that is.')
    return np.array(stored["numbers"])


def has_moved(obj: Object, name: str) -> bool:
    """Whether the points have moved since the result was solved."""
    found = outputs.find(obj, name)
    with mode_switch.object_mode(obj):
        return bool(outputs.moved(obj, [found]))


def findings(obj: Object) -> "list[Finding]":
    """What Check Points last found on the object since the file was opened."""
    store.settings(obj)
    report = session.reports.get(obj.session_uid)
    if report is None:
        raise InputError(f'"{obj.name}" has not been checked. Run Check Points first.')
    return list(report.findings)


def write_result(obj: Object, name: str, values: ArrayLike) -> None:
    """Store (n,) numbers, (n, 2 or 3) vectors or (n, 4) linear colors as a result."""
    with edits.edit(obj) as change:
        change.result(name, values, "From a script")
