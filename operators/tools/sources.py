"""The points that a tool starts from."""

from typing import TYPE_CHECKING, Any

import bpy
from bpy.types import Object

from ... import scene

if TYPE_CHECKING:
    from ...core.support.arrays import Indices, Mask


def named_points(operator: Any, obj: Object) -> "Indices":
    """The points that an operator's `source` names."""
    if operator.source == "BOUNDARY":
        return scene.marks.indices(obj, scene.marks.find(obj, operator.boundary))
    if operator.source == "VERTEX_GROUP":
        return scene.marks.in_group(obj, operator.vertex_group)
    if operator.source == "CURSOR":
        points = scene.geometry.world_positions(obj, operator.chosen(obj).positions == "DEFORMED")
        return ((points - bpy.context.scene.cursor.location) ** 2).sum(axis=1).argsort()[:1]
    return scene.marks.selected(obj)


def part_selected(obj: Object) -> "Mask | None":
    """The selection, if the user means something by it.

    New objects come with all or nothing selected, and Clean Up leaves its outliers so.
    """
    chosen = scene.geometry.selection(obj)
    if not 0 < chosen.sum() < len(chosen):
        return None
    outliers = scene.inputs.cleaned(obj, "Outliers")
    return (
        None if outliers and (chosen == (scene.inputs.values(obj, outliers) > 0)).all() else chosen
    )
