"""An object's points, operator, marks and results as arrays, for scripts and other add-ons.

Every function works in any mode, and refuses with a `core.PIMError`.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import numpy as np
from bpy.types import Object
from numpy.typing import ArrayLike, NDArray

from ..core.errors import InputError
from ..core.support.arrays import Floats, Indices
from ..worker import cache
from .data import mode_switch, session
from .stored import choosing, fellows, inputs, outputs, store, subject
from .stored.subject import Subject
from .written import outcomes

if TYPE_CHECKING:
    from ..core import Finding, Manifold
    from ..core.conditions import Condition


@contextmanager
def _read(obj: Object, options: dict[str, Any]) -> Iterator[tuple[Subject, SimpleNamespace]]:
    chosen = inputs.settings_in_force(obj, options)
    with subject.read(choosing.objects(obj, chosen), choosing.reading(obj, chosen)) as found:
        yield found, chosen


def points(obj: Object, **options: Any) -> Floats:
    """The points in world space, (n, 3). Those of several objects follow in the order of names."""
    with _read(obj, options) as (found, _):
        return found.points


def manifold(obj: Object, **options: Any) -> "Manifold":
    """The object's operator, shared with the operators while the points and options stand.

    Its first n points are the object's; with `fill_faces` on, the samples follow.
    """
    with _read(obj, options) as (found, chosen):
        shape = inputs.shape(found, chosen, per_vertex=True)
    return cache.run(inputs.call("solves.manifold", shape)).answer


def boundaries(obj: Object, **options: Any) -> dict[str, Indices]:
    """The numbers among ``points(obj, **options)`` of each boundary, in use or not."""
    with _read(obj, options) as (found, _):
        names = found.boundary_names(in_use=False)
        return {name: found.boundary(name, may_be_empty=True) for name in names}


def conditions(obj: Object, **options: Any) -> "list[Condition]":
    """The conditions of the boundaries in use, evaluated for ``manifold(obj, **options)``."""
    with _read(obj, options) as (found, chosen):
        shape = inputs.shape(found, chosen, per_vertex=True)
        call = inputs.call("solves.conditions", shape, rules=inputs.rules(found))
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
    with mode_switch.object_mode(*fellows.of(obj, found)):
        return bool(outputs.moved(obj, [found]))


def findings(obj: Object) -> "list[Finding]":
    """What Check Points last found on the object since the file was opened."""
    store.settings(obj)
    report = session.reports.get(obj.session_uid)
    if report is None:
        raise InputError(f'"{obj.name}" has not been checked. Run Check Points first.')
    return list(report.findings)


def write_result(obj: Object, name: str, values: ArrayLike, **options: Any) -> None:
    """Store (n,) numbers, (n, 2 or 3) vectors or (n, 4) linear colors at `points`, as a result."""
    store.settings(obj, write=True)
    with _read(obj, options) as (found, _), outcomes.write(found) as change:
        change.result(name, values, "From a script")
