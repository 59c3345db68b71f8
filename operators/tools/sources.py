"""The points that a tool starts from."""

from typing import TYPE_CHECKING, Any

import bpy

from ... import scene

if TYPE_CHECKING:
    from ...core.support.arrays import Floats, Indices, Mask
    from ...scene.stored.subject import Subject


def named_points(operator: Any, subject: "Subject") -> "Indices":
    """The points that an operator's `source` names."""
    if operator.source == "BOUNDARY":
        return subject.boundary(operator.boundary)
    if operator.source == "VERTEX_GROUP":
        return subject.in_group(operator.vertex_group)
    if operator.source == "CURSOR":
        return subject.picked(cursor())
    return subject.selected()


def cursor() -> "Floats":
    """The 3D cursor's place, as (1, 3)."""
    from ...core.support.arrays import as_floats

    return as_floats(bpy.context.scene.cursor.location, "The 3D cursor's place")[None]


def part_selected(subject: "Subject") -> "Mask | None":
    """The selection, if the user means something by it.

    New objects come with all or nothing selected, and Clean Up leaves its outliers so.
    """
    chosen = subject.selection
    if chosen.all() or not any(map(scene.subject.is_chosen_from, subject.members)):
        return None
    outliers = scene.inputs.cleaned(subject.obj, "Outliers")
    if outliers and all(member.has(outliers) for member in subject.members):
        return None if (chosen == (subject.values(outliers) > 0)).all() else chosen
    return chosen
