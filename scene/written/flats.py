"""What is made of flat coordinates: a UV map, a flat copy, and the moves that lay a shape flat."""

from functools import partial

import bpy
import numpy as np
from bpy.types import Object

from ...core.support.arrays import Floats, Mask, in_space
from ..data import attributes, evaluation, geometry
from .outcomes import Outcome

#: The copy lies this share of the shape's size beside it.
_BESIDE = 0.1


def write_uv_maps(change: Outcome, name: str, flat: Floats, patch: Floats) -> None:
    """A face that is not wholly on one patch gets no area, so that it smears no image."""
    attributes.check_name(name)
    for member, part, rows in change.on_meshes(change.shares(np.c_[flat, patch])):
        corners = rows[attributes.read(member.data, ".corner_vert")]
        starts = np.empty(len(member.data.polygons), np.int32)
        member.data.polygons.foreach_get("loop_start", starts)
        low, high = (each.reduceat(corners[:, 2], starts) for each in (np.minimum, np.maximum))
        whole = np.repeat((low == high) & (low >= 0), np.diff(starts, append=len(corners)))
        part.make_attribute(name, "FLOAT2", corners[:, :2] * whole[:, None], "CORNER")


def moves(points: Floats, flat: Floats, on: Mask) -> Floats:
    """From the `points` that are `on` a patch to their `flat` places, laid as near as can be."""
    from ...core.analysis.shaping import rotations

    found, laid = np.zeros_like(points), in_space(flat[on] - flat[on].mean(axis=0))
    turn = rotations.fitted(laid, points[on])
    found[on] = np.einsum("ab,nb->na", turn, laid) + points[on].mean(axis=0) - points[on]
    return found


def add_copies(change: Outcome, name: str, flat: Floats, on: Mask, stretch: Floats) -> list[Object]:
    """A flat mesh object for each member, with all its data, on the ground beside the shape."""
    points, made = change.subject.points, []
    low, high = points.min(axis=0), points.max(axis=0)
    corner = high[0] + _BESIDE * (high - low).max(), low[1], low[2]
    for member, _, rows in change.shares(np.c_[flat, on, stretch]):
        if not rows[:, 2].any():
            continue
        with evaluation.stand_in(member.obj, member.modifiers, {}) as body:
            mesh = body.data.copy()
        copy = bpy.data.objects.new(f"{member.obj.name} {name}", mesh)
        change.lead.on_rollback(partial(evaluation.discard, copy, mesh))
        mesh.name, copy.location = copy.name, corner
        mesh.property_unset("point_integral")
        for key in list(mesh.keys()):
            del mesh[key]
        for stale in ("custom_normal", "normal", "Normal"):
            attributes.remove(mesh, stale)
        attributes.write(mesh, "position", "FLOAT_VECTOR", in_space(rows[:, :2]))
        attributes.write(mesh, name, "FLOAT2", rows[:, :2])
        attributes.write(mesh, f"{name}_stretch", "FLOAT", rows[:, 3])
        member.obj.users_collection[0].objects.link(copy)
        if not rows[:, 2].all():
            geometry.delete(copy, rows[:, 2] == 0)
        mesh.update()
        made.append(copy)
    return made
