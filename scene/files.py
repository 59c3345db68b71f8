"""Objects from point lists, and an object's data as a table for export."""

from typing import Any

import bpy
import numpy as np
from bpy.types import Context, Object

from ..core.errors import InputError
from ..core.fields import colormaps
from ..core.files.export import MOST_SIDES, Field, Table
from ..core.support.arrays import Floats, Indices
from . import api
from .data import attributes, geometry, groups, mode_switch
from .shown import display
from .stored import outputs, store

#: The mesh's custom property for what Import Points took off: file = world + offset.
OFFSET = "point_integral_offset"
#: Points this many times their extent from the origin lose three of float32's seven digits.
_FAR_EXTENTS = 1000
#: Beyond this distance in any units, the viewport is hard to use and depth buffers flicker.
_FAR_UNITS = 10_000


def offset(obj: Object) -> Floats:
    return np.array(obj.data.get(OFFSET, (0, 0, 0)), np.float64)


def _shift(points: Floats, in_use: list[Floats]) -> Floats:
    """What to subtract from `points`: nothing, an offset `in_use`, or their rounded centre."""
    low, centre, high = np.quantile(points, [0.01, 0.5, 0.99], axis=0)
    extent = float((high - low).max()) or 1.0
    distance = np.abs(centre).max()
    # A small thing that sits a little way off, such as one part of a room, stays where it is.
    if distance < _FAR_EXTENTS * extent and (distance < _FAR_UNITS or distance < extent):
        return np.zeros(3)
    for known in in_use:  # tiles of one survey must stay in register
        if np.abs(centre - known).max() < min(_FAR_EXTENTS * extent, distance / 10):
            return known
    step = 10 ** np.ceil(np.log10(extent))
    # Exact in float32, so that an object's location can hold it.
    return (np.round(centre / step) * step).astype(np.float32).astype(np.float64)


def add_points(context: Context, clouds: list[tuple[str, Floats]], recenter: bool) -> list[Object]:
    """Add a mesh of bare vertices for each named cloud, and select just those.

    Far points are moved near the mesh's origin before they are rounded. With `recenter` the
    object stays at the world's origin and remembers the offset; without, it goes to the offset.
    """
    for name, points in clouds:
        if np.abs(points).max() > np.finfo(np.float32).max / 4:
            raise InputError(f"{name}: the coordinates are too large for Blender. Scale them down.")
    for other in list(context.view_layer.objects.selected):
        other.select_set(False)
    added = []
    for name, points in clouds:
        known = [offset(o) for o in context.scene.objects if o.type == "MESH" and OFFSET in o.data]
        shift = _shift(points, known)
        mesh = bpy.data.meshes.new(name)
        mesh.vertices.add(len(points))
        attributes.write(mesh, "position", "FLOAT_VECTOR", points - shift)
        mesh.vertices.foreach_set("select", np.zeros(len(points), bool))
        mesh.update()
        obj = bpy.data.objects.new(name, mesh)
        if not recenter:
            obj.location = shift
        elif shift.any():
            mesh[OFFSET] = shift.tolist()
        context.collection.objects.link(obj)
        obj.select_set(True)
        context.view_layer.objects.active = obj
        added.append(obj)
    return added


def table(obj: Object) -> Table:
    """The points in world space, with their attributes, vertex groups and our shape keys."""
    data, results = obj.data, store.settings(obj).results
    with mode_switch.object_mode(obj):
        fields, skipped = [], {"position", display.RADIUS}
        for result in results:
            names = store.attribute_names(result)
            if result.kind == "SERIES" and all(name in data.attributes for name in names):
                fields.append(Field(result.name, api.result(obj, result.name), names))
                skipped.update(names)
            if result.layer != result.name:
                skipped.add(result.layer)
        fields += [_attribute(data, name) for name in _exported(data) if name not in skipped]
        fields += [Field(g.name, groups.read(obj, g.name), [g.name]) for g in obj.vertex_groups]
        fields += _shape_keys(obj)
        return Table(
            api.points(obj) + offset(obj),
            fields,
            *_faces(data),
            colors=_colors(obj),
            details={r.name: outputs.details(r) for r in results if r.kind != "VIEW"},
        )


def _faces(data: Any) -> tuple[Indices, Indices]:
    sizes = np.zeros(len(getattr(data, "polygons", ())), np.int32)
    if not len(sizes):
        return sizes, sizes
    data.polygons.foreach_get("loop_total", sizes)
    corners, small = attributes.read(data, ".corner_vert"), sizes <= MOST_SIDES
    if small.all():
        return corners, sizes
    owners = np.empty(len(data.loop_triangles), np.int32)
    data.loop_triangles.foreach_get("polygon_index", owners)
    pieces = geometry.triangles(data)[~small[owners]]
    corners = np.append(corners[np.repeat(small, sizes)], pieces)
    return corners, np.append(sizes[small], np.full(len(pieces), 3))


def _exported(data: Any) -> list[str]:
    on_points = (a for a in data.attributes if a.domain == "POINT" and attributes.is_numeric(a))
    return [attribute.name for attribute in on_points if not attribute.name.startswith(".")]


def _field(name: str, values: Any, axes: str = "xyz") -> Field:
    if values.ndim == 1:
        return Field(name, values, [name])
    return Field(name, values, [f"{name}_{axis}" for axis in axes[: values.shape[1]]])


def _attribute(data: Any, name: str) -> Field:
    is_color = data.attributes[name].data_type.endswith("COLOR")
    return _field(name, attributes.read(data, name), "rgba" if is_color else "xyz")


def _shape_keys(obj: Object) -> list[Field]:
    fields, keys = [], getattr(obj.data, "shape_keys", None)
    for made in store.settings(obj).made:
        if made.kind == "SHAPE_KEY" and keys and made.name in keys.key_blocks:
            local = np.empty((attributes.point_count(obj.data), 3), np.float32)
            keys.key_blocks[made.name].data.foreach_get("co", local.ravel())
            fields.append(_field(made.name, geometry.to_world(obj, local) + offset(obj)))
    return fields


def _colors(obj: Object) -> Floats | None:
    """What the object wears, as a screen shows it."""
    shown = (r.layer for r in store.settings(obj).results if store.is_shown(obj, r))
    name = next(shown, "") or (obj.type == "MESH" and obj.data.color_attributes.active_color_name)
    if not name or name not in obj.data.attributes:
        return None
    return colormaps.to_srgb(attributes.read_on_points(obj.data, name))[:, :3]
