"""Boundaries: each is a boolean point attribute and an entry with its condition.

Where only modifiers make the points, as on a curve, the entry keeps the marked `places` instead.
"""

import base64
import os
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from bpy.types import Object

from ...core.errors import InputError
from ...core.support.arrays import Floats, Indices, Mask
from ..data import attributes, geometry
from . import store
from .transaction import Transaction

#: More loops than this are the pinholes of a scan, not boundaries to set one by one.
MAX_LOOPS = 100
_PLACE = np.dtype([("number", "<i4"), ("place", "<f4", 3)])


def find(obj: Object, name: str) -> Any:
    """The boundary of this name, or the active one if `name` is empty."""
    settings = store.settings(obj)
    boundary = settings.boundaries.get(name) if name else store.active_boundary(obj)
    if boundary is None:
        names = ", ".join(f'"{name}"' for name in settings.boundaries.keys())  # noqa: SIM118
        remedy = f"Use one of {names}." if names else "Mark one first."
        raise InputError(f'"{obj.name}" has no boundary{f" {name!r}" if name else ""}. {remedy}')
    return boundary


def mask(obj: Object, boundary: Any) -> Mask:
    if fault := store.boundary_fault(obj, boundary):
        raise InputError(fault)
    if boundary.places:
        return at_places(boundary, geometry.local_positions(obj.data))
    return attributes.read(obj.data, boundary.attribute)


def at_places(boundary: Any, local: Floats) -> Mask:
    """The same points while their number stands, and else the nearest."""
    from ...core.mesh import tracing

    kept = np.frombuffer(base64.b64decode(boundary.places), _PLACE)
    chosen = np.zeros(len(local), bool)
    if len(local):
        same = len(local) == boundary.point_count
        chosen[kept["number"] if same else tracing.nearest(local, kept["place"])] = True
    return chosen


def growth_warning(obj: Object, boundary: Any, drawn: int) -> str:
    """Subdividing and extruding copy a mark to new vertices, off the marked line too."""
    if boundary.places:
        return (drawn != boundary.point_count) * (
            f'"{obj.name}" has other points than when "{boundary.name}" was marked, so the nearest '
            "were taken, and the mark may have gaps. Remove it and mark it again."
        )
    if not 0 < boundary.point_count < attributes.point_count(obj.data):
        return ""
    count = int(mask(obj, boundary).sum())
    if count <= boundary.marked_count:
        return ""
    return (
        f'Editing the mesh has spread "{boundary.name}" from {boundary.marked_count:,} points to '
        f"{count:,}. Select it to check, then Assign to keep it, or remove it and mark it again."
    )


def unused_name(objects: Sequence[Object], stem: str) -> str:
    """A name that none of them has for anything."""
    used = {name for obj in objects for name in store.settings(obj).boundaries.keys()}  # noqa: SIM118
    while True:
        name = attributes.free_name(objects[0], stem, also=used)
        if not any(attributes.is_taken(obj, name) for obj in objects):
            return name
        used.add(name)


def loop_names(name: str, count: int) -> list[str]:
    """One boundary if there is one loop, or else name_1, name_2 and so on."""
    if count > MAX_LOOPS:
        raise InputError(
            f"The points form {count:,} loops, over the limit of {MAX_LOOPS}. "
            "Mark them as one boundary."
        )
    return [f"{name}_{i + 1}" for i in range(count)] if count > 1 else [name]


def join(boundaries: Sequence[Any]) -> None:
    """Make boundaries of one name on several objects one, with the first one's condition."""
    group = os.urandom(6).hex() * (len(boundaries) > 1)
    for boundary in boundaries:
        boundary.group = group
        store.copy_condition(boundaries[0], boundary)


def mark(change: Transaction, name: str, points: Indices, drawn: Floats | None = None) -> Any:
    """Make `points` the boundary `name`, which keeps its condition if it exists.

    drawn: the local positions that `points` are among, if those are not the object's own.
    """
    attributes.check_name(name)
    boundaries = change.settings.boundaries
    boundary = boundaries.get(name)
    if attributes.is_taken(change.obj, name) and (
        boundary is None or boundary.places or store.boundary_fault(change.obj, boundary)
    ):
        raise InputError(
            f'"{change.obj.name}" already has data named "{name}". Choose another name.'
        )
    if boundary is None:
        boundary = boundaries.add()
        boundary.name = boundary.attribute = name
    chosen = np.zeros(change.count if drawn is None else len(drawn), bool)
    chosen[points] = True
    if drawn is None:
        change.set_attribute(name, "BOOLEAN", chosen)
        boundary.places = ""
    else:
        if attributes.is_taken(change.obj, name):
            change.delete_attribute(name)
        kept = np.zeros(chosen.sum(), _PLACE)
        kept["number"], kept["place"] = np.flatnonzero(chosen), drawn[chosen]
        boundary.places = base64.b64encode(kept.tobytes()).decode()
    boundary.marked_count, boundary.point_count = int(chosen.sum()), len(chosen)
    boundary.checksum = f"{zlib.crc32(chosen.data):08x}"
    change.settings.boundary_index = boundaries.find(name)
    return boundary


def start_gradient(changes: Sequence[Transaction], new: Sequence[str]) -> str:
    """Two boundaries, the second one `new`, are meant as a gradient's ends. Says what was set."""
    used: dict[str, list[Any]] = {}
    for boundary in (b for change in changes for b in change.settings.boundaries if b.enabled):
        used.setdefault(boundary.name, []).append(boundary)
    if len(used) != 2:
        return ""
    first, second = (used[name] for name in sorted(used, key=lambda name: name == new[-1]))
    if first[0].kind == "NEUMANN":
        return ""
    if first[0].value.mode == "NUMBER" and first[0].value.number == 0:
        for boundary in second:
            boundary.value.number = 1
    said = f'"{second[0].name}" is at {second[0].value.number:g}'
    sources = [change.settings.source for change in changes]
    if not any(map(store.is_touched, sources)):
        for source in sources:
            source.number = 0
        said += " and Source is now 0"
    return f"{said}: Solve makes a gradient."


def remove(change: Transaction, boundary: Any) -> None:
    settings = change.settings
    if not (boundary.places or store.boundary_fault(change.obj, boundary)):
        change.delete_attribute(boundary.attribute)
    settings.boundaries.remove(settings.boundaries.find(boundary.name))
    settings.boundary_index = max(0, min(settings.boundary_index, len(settings.boundaries) - 1))


def rename(change: Transaction, boundary: Any, name: str) -> None:
    """Rename the attribute too. A boundary that lost its attribute adopts the one so named."""
    if name == boundary.attribute:
        return
    attributes.check_name(name)
    for other, twin in store.twins(boundary):
        _rename(change.beside(other), twin, name)
    _rename(change, boundary, name)


def _rename(change: Transaction, boundary: Any, name: str) -> None:
    obj, old = change.obj, boundary.attribute
    intact = not store.boundary_fault(obj, boundary)
    boundary.name = boundary.attribute = name
    adopts = not intact and not store.boundary_fault(obj, boundary)
    twice = sum(other.attribute == name for other in change.settings.boundaries) > 1
    if twice or (attributes.is_taken(obj, name) and not adopts):
        raise InputError(f'"{obj.name}" already has data named "{name}". Choose another name.')
    if intact and not boundary.places:
        change.set_attribute(name, "BOOLEAN", attributes.read(obj.data, old))
        change.delete_attribute(old)
