"""Reading results back."""

import json
from collections.abc import Iterable
from typing import Any

import numpy as np
from bpy.types import Object
from numpy.typing import NDArray

from ...core.errors import InputError
from ...core.support.arrays import Floats
from ..data import attributes, geometry
from . import store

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
    if name not in obj.data.attributes:
        raise InputError(
            f'The attribute "{name}" was renamed or deleted. Solve again, or remove the result.'
        )
    return attributes.read_on_points(obj.data, name)


def magnitudes(values: NDArray[Any]) -> Floats:
    """A number per point: the value itself, or a vector's length."""
    return values if values.ndim == 1 else np.linalg.norm(values[:, :3].astype(float), axis=1)


def details(result: Any) -> dict[str, Any]:
    return dict(json.loads(result.details))


def moved(obj: Object, results: Iterable[Any]) -> frozenset[str]:
    """The names of the results that were solved for other positions than the present ones."""
    solved = [result for result in results if result.kind != "VIEW"]
    now = {deformed: _fingerprint(obj, deformed) for deformed in {r.deformed for r in solved}}
    world = geometry.matrix(obj)
    slack = _MATRIX_TOLERANCE * np.abs(world[:3]).max(axis=0)
    return frozenset(
        result.name
        for result in solved
        if result.positions != now[result.deformed]
        or (np.abs(np.reshape(result.matrix, (4, 4)) - world) > slack).any()
    )


def _fingerprint(obj: Object, deformed: bool) -> str | None:
    try:
        return geometry.fingerprint(obj, deformed)
    except InputError:  # a modifier now changes the number of points
        return None
