"""Boundaries: each is a boolean point attribute and an entry with its condition."""

import zlib
from typing import TYPE_CHECKING, Any

import numpy as np
from bpy.types import Object

from ...core.errors import InputError
from ...core.support.arrays import Indices, Mask
from ..data import attributes, geometry, groups
from . import store

if TYPE_CHECKING:
    from .edits import Edit

#: More loops than this are the pinholes of a scan, not boundaries to set one by one.
MAX_LOOPS = 100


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
    return attributes.read(obj.data, boundary.attribute)


def indices(obj: Object, boundary: Any) -> Indices:
    found = np.flatnonzero(mask(obj, boundary))
    if len(found) == 0:
        raise InputError(
            f'The boundary "{boundary.name}" has no points. Assign some, untick it, or remove it.'
        )
    return found


def growth_warning(obj: Object, boundary: Any) -> str:
    """Subdividing and extruding copy a mark to new vertices, off the marked line too."""
    if not 0 < boundary.point_count < attributes.point_count(obj.data):
        return ""
    count = int(mask(obj, boundary).sum())
    if count <= boundary.marked_count:
        return ""
    return (
        f'Editing the mesh has spread "{boundary.name}" from {boundary.marked_count:,} points to '
        f"{count:,}. Select it to check, then Assign to keep it, or remove it and mark it again."
    )


def selected(obj: Object) -> Indices:
    found = np.flatnonzero(geometry.selection(obj))
    if len(found) == 0:
        raise InputError("No points are selected. Select some in Edit Mode.")
    return found


def in_group(obj: Object, name: str, threshold: float = 0.0) -> Indices:
    if name not in obj.vertex_groups:
        raise InputError(f'"{obj.name}" has no vertex group "{name}". Choose one that it has.')
    found = np.flatnonzero(groups.read(obj, name) > threshold)
    if len(found) == 0:
        raise InputError(
            f'No vertex has a weight above {threshold:g} in "{name}". Assign some to the group.'
        )
    return found


def loose_ends(obj: Object) -> Indices:
    """The vertices that have one edge: the ends of a wire."""
    found = np.flatnonzero(np.bincount(geometry.edges(obj.data).ravel()) == 1)
    if len(found) == 0:
        raise InputError(
            f'"{obj.name}" has no open edges. On a closed shape, mark a selection; '
            "on bare points, detect the border."
        )
    return found


def unused_name(obj: Object, stem: str) -> str:
    return attributes.free_name(obj, stem, also=store.settings(obj).boundaries.keys())


def mark_loops(change: "Edit", name: str, loops: list[Indices]) -> list[str]:
    """One boundary if there is one loop, or else name_1, name_2 and so on."""
    if len(loops) > MAX_LOOPS:
        raise InputError(
            f"The points form {len(loops):,} loops, over the limit of {MAX_LOOPS}. "
            "Mark them as one boundary."
        )
    names = [f"{name}_{i + 1}" for i in range(len(loops))] if len(loops) > 1 else [name]
    for each, loop in zip(names, loops):
        mark(change, each, loop)
    change.settings.boundary_index = change.settings.boundaries.find(names[0])
    return names


def mark(change: "Edit", name: str, points: Indices) -> Any:
    """Make `points` the boundary `name`, which keeps its condition if it exists."""
    attributes.check_name(name)
    boundaries = change.settings.boundaries
    boundary = boundaries.get(name)
    if attributes.is_taken(change.obj, name) and (
        boundary is None or store.boundary_fault(change.obj, boundary)
    ):
        raise InputError(
            f'"{change.obj.name}" already has data named "{name}". Choose another name.'
        )
    if boundary is None:
        boundary = boundaries.add()
        boundary.name = boundary.attribute = name
    chosen = np.zeros(change.count, bool)
    chosen[points] = True
    change.set_attribute(name, "BOOLEAN", chosen)
    boundary.marked_count, boundary.point_count = int(chosen.sum()), change.count
    boundary.checksum = f"{zlib.crc32(chosen.data):08x}"
    change.settings.boundary_index = boundaries.find(name)
    return boundary


def start_gradient(change: "Edit") -> str:
    """Two boundaries, the second one new, are meant as a gradient's ends. Says what was set."""
    boundaries, source = change.settings.boundaries, change.settings.source
    used = [boundary for boundary in boundaries if boundary.enabled]
    if len(used) != 2 or used[0].kind == "NEUMANN":
        return ""
    first, second = (boundary.value for boundary in used)
    if first.mode == "NUMBER" and first.number == 0:
        second.number = 1
    said = f'"{used[1].name}" is at {second.number:g}'
    if source.mode == "NUMBER" and not source.is_property_set("number"):
        source.number = 0
        said += " and Source is now 0"
    return f"{said}: Solve makes a gradient."


def assign(change: "Edit", boundary: Any, include: bool) -> None:
    """Add the selected points, or take them out. This also mends a deleted attribute."""
    obj = change.obj
    lost = not attributes.is_taken(obj, boundary.attribute)
    chosen = np.zeros(change.count, bool) if lost else mask(obj, boundary)
    chosen[selected(obj)] = include
    mark(change, boundary.name, np.flatnonzero(chosen))


def remove(change: "Edit", boundary: Any) -> None:
    settings = change.settings
    if not store.boundary_fault(change.obj, boundary):
        change.delete_attribute(boundary.attribute)
    settings.boundaries.remove(settings.boundaries.find(boundary.name))
    settings.boundary_index = max(0, min(settings.boundary_index, len(settings.boundaries) - 1))


def rename(change: "Edit", boundary: Any, name: str) -> None:
    """Rename the attribute too. A boundary that lost its attribute adopts the one so named."""
    obj, old = change.obj, boundary.attribute
    if name == old:
        return
    attributes.check_name(name)
    intact = not store.boundary_fault(obj, boundary)
    boundary.name = boundary.attribute = name
    adopts = not intact and not store.boundary_fault(obj, boundary)
    twice = sum(other.attribute == name for other in change.settings.boundaries) > 1
    if twice or (attributes.is_taken(obj, name) and not adopts):
        raise InputError(f'"{obj.name}" already has data named "{name}". Choose another name.')
    if intact:
        change.set_attribute(name, "BOOLEAN", attributes.read(obj.data, old))
        change.delete_attribute(old)
