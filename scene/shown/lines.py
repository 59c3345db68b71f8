"""A result's contour lines: as segments for the viewport, and as a curve object."""

from typing import Any

import bpy
import numpy as np
from bpy.types import Object

from ...core.errors import InputError
from ...core.fields import colormaps, contours
from ...core.support.arrays import Floats
from ...worker.calls import digest
from ..data import attributes, geometry
from ..stored import fellows, outputs, samples, store
from ..written import color_layers

#: A curve's radius as a share of its object's diagonal: a fine line in a render of the whole.
_THICKNESS = 0.0015

#: By object, the last segments and a digest of their source, as most redraws change neither.
_last: dict[int, tuple[str, Floats]] = {}


def heights(obj: Object, result: Any, count: int) -> Floats | None:
    """The values that get a line; None for the borders between segments."""
    if result.colormap == colormaps.DISTINCT:
        return None
    low, high = color_layers.value_range(obj, result)
    return contours.levels(low, high, 0 if colormaps.is_flat(low, high) else count)


def segments(obj: Object, result: Any, count: int, most_points: int | None = None) -> Floats:
    """(k, 2, 3) in local space, on the object as modifiers leave it.

    Of more than `most_points` bare points, a share is used.
    """
    name = store.shown_attribute(result)
    with geometry.drawn(obj) as data:
        if name not in data.attributes:
            raise InputError(
                f'The attribute "{name}" is gone, or a modifier drops it. Solve again.'
            )
        points, triangles = geometry.local_positions(data), geometry.triangles(data)
        values = attributes.read_on_points(data, name)
    at = heights(obj, result, count)
    record = fellows.record(obj, result)
    inside = samples.for_positions(record, points, values, result.index)
    key = digest([points, triangles, values, at, inside, most_points])
    if _last.get(obj.session_uid, [None])[0] != key:
        if len(triangles):
            field = samples.field(
                result, points, triangles, values, points[triangles], inside, record
            )
            numbers = outputs.magnitudes(field.values)
            found = contours.on_triangles(field.corners, field.triangles, numbers, at)
        else:
            used = np.random.default_rng(0).permutation(len(points))[:most_points]
            found = contours.on_points(points[used], outputs.magnitudes(values)[used], at)
        _last[obj.session_uid] = key, found.astype(np.float32)
    return _last[obj.session_uid][1]


def clear() -> None:
    _last.clear()


def _beside(obj: Object, other: Object, result: Any, count: int) -> Floats:
    """The segments on `other`, in the space of `obj`."""
    found = segments(other, result, count)
    return found if other == obj else geometry.to_local(obj, geometry.to_world(other, found))


def to_curves(obj: Object, result: Any, count: int, name: str) -> Object:
    """A new curve object beside `obj`, with a spline for each line."""
    if store.settings(obj).options.dimension != "SURFACE" and not store.draws_faces(obj):
        raise InputError("Contour lines need a surface. On a curve or in a solid, use Bands.")
    parts = [_beside(obj, each, entry, count) for each, entry in fellows.entries(obj, result)]
    found = contours.chains(np.concatenate(parts))
    if not found:
        raise InputError(
            f'"{result.name}" has no contours: between Min and Max it is flat on each part, or '
            "the points are no surface. Widen the range; on a curve or in a solid, use Bands."
        )
    curve = bpy.data.curves.new(name, "CURVE")
    curve.dimensions = "3D"
    spanned = np.vstack([np.array(obj.bound_box), *(points for points, _ in found)])
    size = float(np.linalg.norm(np.ptp(spanned, axis=0)))
    curve.bevel_depth, curve.bevel_resolution = _THICKNESS * size, 1
    for points, closed in found:
        spline = curve.splines.new("POLY")
        spline.points.add(len(points) - 1)
        spline.points.foreach_set("co", np.pad(points, [(0, 0), (0, 1)], constant_values=1).ravel())
        spline.use_cyclic_u = closed
    made = bpy.data.objects.new(name, curve)
    made.matrix_world = obj.matrix_world
    local = [each for each in obj.users_collection if not (each.library or each.override_library)]
    (local[0] if local else bpy.context.scene.collection).objects.link(made)
    return made
