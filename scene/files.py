"""Objects from scans and point lists, and the way back to their files' coordinates."""

from contextlib import suppress
from dataclasses import asdict, replace
from typing import Any

import bpy
import numpy as np
from bpy.types import Context, Object

from ..core.errors import InputError
from ..core.files.cloud import PointList
from ..core.files.units import LocalFrame
from ..core.support.arrays import Floats
from .data import attributes, geometry
from .shown import framing

#: The mesh's custom property for what Import Points took off: file = world + offset.
OFFSET = "point_integral_offset"
#: The mesh's custom property for the `LocalFrame` that leads from there to the file's units.
FRAME = "point_integral_frame"
#: Tiles in degrees share an origin within this many metres, over which up turns by a degree...
_NEAR_METRES = 100_000
#: ...or within this many times their extent, if they are larger.
_NEAR_EXTENTS = 5
#: Points this many times their extent from the origin lose three of float32's seven digits.
_FAR_EXTENTS = 1000
#: Beyond this distance in any units, the viewport is hard to use and depth buffers flicker.
_FAR_UNITS = 10_000
#: Points from which the offset is chosen.
_SAMPLE = 100_000
#: Rounding to float32 is mentioned from this share of an attribute's range.
_NOTED_ROUNDING = 1e-4
_VECTOR_TYPES = {(): "FLOAT", (2,): "FLOAT2", (3,): "FLOAT_VECTOR"}
COLOR, NORMAL = "color", "normal"


def offset(obj: Object) -> Floats:
    return np.array(obj.data.get(OFFSET, (0, 0, 0)), np.float64)


def local_frame(obj: Object) -> LocalFrame:
    return LocalFrame(**obj.data.get(FRAME, {}))


def as_in_file(obj: Object, world: Floats) -> Floats:
    """Positions in world space, with all undone that Import Points did to the file's."""
    return local_frame(obj).to_file(world + offset(obj))


def _placed(cloud: PointList, meshes: list[Object]) -> tuple[LocalFrame, Floats, Floats]:
    """The cloud's frame, its points in that, and their offset: in register with `meshes`."""
    own = cloud.units.frame(cloud.points) if cloud.units else LocalFrame()
    if own.angle_unit:
        sample = own.to_local(cloud.points[:: len(cloud.points) // _SAMPLE + 1])
        extent = np.ptp(np.quantile(sample, [0.01, 0.99], axis=0), axis=0).max()
        reach = max(min(_FAR_EXTENTS * extent, _NEAR_METRES), _NEAR_EXTENTS * extent)
        for obj in meshes:
            if (other := local_frame(obj)).angle_unit and own.distance(other) < reach:
                shared = replace(own, longitude=other.longitude, latitude=other.latitude)
                return shared, shared.to_local(cloud.points), offset(obj)
    points = own.to_local(cloud.points)
    return own, points, _shift(points, [offset(obj) for obj in meshes if OFFSET in obj.data])


def _shift(points: Floats, in_use: list[Floats]) -> Floats:
    """What to subtract from `points`: nothing, an offset `in_use`, or their rounded centre."""
    low, centre, high = np.quantile(
        points[:: len(points) // _SAMPLE + 1], [0.01, 0.5, 0.99], axis=0
    )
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


def add_points(
    context: Context, clouds: list[tuple[str, PointList]], recenter: bool
) -> tuple[list[Object], list[str]]:
    """Add a mesh for each named cloud, and select just those. Also gives notes for the user."""
    for name, cloud in clouds:
        _check_size(name, cloud)
    for other in list(context.view_layer.objects.selected):
        other.select_set(False)
    added, notes = [], []
    for name, cloud in clouds:
        mesh = bpy.data.meshes.new(name)
        mesh.vertices.add(len(cloud.points))
        if len(cloud.face_sizes):
            geometry.add_faces(mesh, cloud.corners, cloud.face_sizes)
            mesh.validate()  # a face that names a vertex twice would crash Blender's tools
        obj = bpy.data.objects.new(name, mesh)
        said = fill(context, obj, cloud, recenter)
        notes += [f"{name}: {note}" for note in said] if len(clouds) > 1 else said
        context.collection.objects.link(obj)
        obj.select_set(True)
        context.view_layer.objects.active = obj
        added.append(obj)
    return added, notes


def frame(objects: list[Object]) -> None:
    """Bring new objects into view."""
    samples = []
    for obj in objects:
        points = geometry.local_positions(obj.data)
        samples.append(points[:: len(points) // _SAMPLE + 1] + np.array(obj.location))
    framing.frame(np.concatenate(samples))


def fill(context: Context, obj: Object, cloud: PointList, recenter: bool) -> list[str]:
    """Give a new mesh the cloud's positions and attributes, with nothing selected.

    Degrees become metres, and heights take the unit of x and y.
    Far points are moved near the mesh's origin before they are rounded. With `recenter` the
    object stays at the world's origin and remembers the offset; without, it goes to the offset.
    """
    _check_size(obj.name, cloud)
    mesh, notes = obj.data, list(cloud.notes)
    local, points, shift = _placed(cloud, [o for o in context.scene.objects if o.type == "MESH"])
    attributes.write(mesh, "position", "FLOAT_VECTOR", points - shift)
    if cloud.units:
        mesh[FRAME] = asdict(local)
        origin = f"longitude {local.longitude:.10g}, latitude {local.latitude:.10g}"
        change = f"they are metres east, north and up from {origin}"
        change = change if local.angle_unit else "z is scaled to match"
        notes.append(f"Here {change}, and exports turn that back.")
    for name in (".select_vert", ".select_edge", ".select_poly"):
        attributes.remove(mesh, name)
    for name, values in cloud.attributes.items():
        if name == COLOR:
            attributes.write(mesh, name, "FLOAT_COLOR", values)
            if values[:, :3].any():  # all black would hide the points
                layers = mesh.color_attributes
                layers.active_color_name = layers.default_color_name = name
        elif values.shape[1:] in _VECTOR_TYPES:
            notes += _add_attribute(obj, name, values)
        else:
            for index, column in enumerate(values.reshape(len(values), -1).T):
                notes += _add_attribute(obj, f"{name}_{index:03d}", column)
    mesh.update()
    if not recenter:
        obj.location = shift
    elif shift.any():
        mesh[OFFSET] = shift.tolist()
    return notes


def _check_size(name: str, cloud: PointList) -> None:
    reach = max(cloud.points.max(), -cloud.points.min())
    if cloud.units:
        reach = reach * max(abs(cloud.units.height_unit), 1) + cloud.units.semi_major
    if reach > float(np.finfo(np.float32).max) / 4:
        raise InputError(f"{name}: the coordinates are too large for Blender. Scale them down.")


def _add_attribute(obj: Object, wanted: str, values: Any) -> list[str]:
    """Store a column under its name, or one like it that Blender allows."""
    notes, data_type = [], _VECTOR_TYPES[values.shape[1:]]
    if values.ndim == 1 and values.dtype.kind in "iub" and np.abs(values).max() < 2**31:
        data_type = "INT"
    elif values.itemsize > 4:
        with np.errstate(all="ignore"):
            sample = values[:: len(values) // _SAMPLE + 1].astype(np.float64)
            sample = sample[np.isfinite(sample)] if np.isfinite(sample).any() else sample
            error, extent = np.abs(sample.astype(np.float32) - sample).max(), np.ptp(sample)
            values = values.astype(np.float32)
        if error > _NOTED_ROUNDING * extent > 0:
            notes.append(f'Blender rounds "{wanted}" by up to {error:.2g}.')
    stem = "".join(c if c >= " " else " " for c in wanted).lstrip(". ") or "column"
    name = attributes.suffixed(stem, "")
    with suppress(InputError):
        attributes.check_name(name)
        if not attributes.is_taken(obj, name):
            attributes.write(obj.data, name, data_type, values)
            return notes
    name = attributes.free_name(obj, stem, "_")
    attributes.write(obj.data, name, data_type, values)
    return [*notes, f'"{wanted}" is called "{name}" here.']
