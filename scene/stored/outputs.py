"""Reading results back."""

import json
from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np
from bpy.types import Object
from numpy.typing import NDArray

from ...core.errors import InputError
from ...core.support.arrays import Floats, norms
from ..data import attributes, geometry
from ..data.modifiers import result_modifier
from . import fellows, readings, store

#: A world matrix is recomputed when a file opens, to within a few float32 steps.
_MATRIX_TOLERANCE = 1e-6


def find(obj: Object, name: str) -> Any:
    """The result of this name, or the active one if `name` is empty."""
    results = store.settings(obj).results
    result = results.get(name) if name else store.active_result(obj)
    if result is None:
        names = ", ".join(f'"{name}"' for name in results.keys())  # noqa: SIM118
        remedy = f"Use one of {names}." if names else "Solve first."
        raise InputError(f'"{obj.name}" has no result{f" {name!r}" if name else ""}. {remedy}')
    return result


def column(obj: Object, name: str) -> NDArray[Any]:
    """One attribute of a result."""
    if result_modifier.attribute(obj, name) is None:
        raise InputError(
            f'The attribute "{name}" was renamed or deleted. Solve again, or remove the result.'
        )
    with geometry.unmodified(result_modifier.holder(obj, name)) as data:
        return attributes.read_on_points(data, name)


def magnitudes(values: NDArray[Any]) -> Floats:
    """A number per point: the value itself, or a vector's length."""
    return values if values.ndim == 1 else np.linalg.norm(values[:, :3].astype(float), axis=1)


def details(result: Any) -> dict[str, Any]:
    return dict(json.loads(result.details))


def moved(obj: Object, results: Iterable[Any]) -> frozenset[str]:
    """The names of the results that were solved for another shape than the present one."""

    @cache
    def fingerprint(each: Object, reading: readings.Reading, masked: bool) -> str:
        return geometry.fingerprint_of(readings.points(each, reading, masked)[0])

    @cache
    def matrices(objects: tuple[Object, ...], reading: readings.Reading) -> list[Floats]:
        return readings.matrices(list(objects), reading)

    def is_current(result: Any) -> bool:
        entries = fellows.entries(obj, result)
        objects, records = zip(*((each, fellows.record(each, entry)) for each, entry in entries))
        then = [np.reshape(record.matrix, (4, 4)) for record in records]
        now = matrices(objects, readings.of(result))
        # A modifier that goes by a vertex group made of the result does not outdate it.
        return (
            fellows.are_all_there(obj, result)
            and _lie_alike(np.array(then), np.array(now), result.outlasts)
            and all(
                any(
                    fingerprint(each, readings.of(at), masked) == at.positions
                    for masked in (True, False)
                )
                for each, at in zip(objects, records)
            )
        )

    return frozenset(r.name for r in results if r.kind != "VIEW" and not is_current(r))


def _lie_alike(then: Floats, now: Floats, outlasts: str) -> bool:
    """Whether (k, 4, 4) world matrices differ only by a motion that a result `outlasts`."""
    sizes = np.maximum(np.abs(then), np.abs(now))[:, :3].max(axis=1)
    sizes[:, 3] = sizes[:, 3].max()
    slack = _MATRIX_TOLERANCE * sizes.ravel()

    def columns(matrices: Floats) -> Floats:
        found = matrices[:, :3].transpose(0, 2, 1).copy()
        found[:, 3] -= found[0, 3] * (outlasts != "NOTHING")
        return found.reshape(-1, 3)

    old, new = columns(then), columns(now)
    if outlasts != "TURNING":
        return bool((np.abs(old - new) <= slack[:, None]).all())
    allowed = 4 * np.outer(norms(old) + slack, slack)
    gram = np.einsum("id,jd->ij", old, old) - np.einsum("id,jd->ij", new, new)
    return bool((np.abs(gram) <= allowed + allowed.T).all())
