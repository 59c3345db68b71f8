"""The points that a tool starts from."""

import csv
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


def named_regions(operator: Any, subject: "Subject") -> "tuple[list[str], list[Indices]]":
    """The names and the points of an operator's handles. A selection is one region, unnamed."""
    if operator.source == "SELECTION":
        return [], [subject.selected()]
    listed = next(csv.reader([operator.handles], skipinitialspace=True))
    names = list(dict.fromkeys(filter(None, map(str.strip, listed))))
    if operator.source == "BOUNDARY":
        names = names or subject.boundary_names()
        return names, [subject.boundary(name) for name in names]
    names = names or _users_groups(subject)
    return names, [subject.in_group(name) for name in names]


def _users_groups(subject: "Subject") -> list[str]:
    members = (subject.lead, *subject.members)
    made = {item.name for m in members for item in m.settings.made if item.kind == "VERTEX_GROUP"}
    names = (group.name for member in members for group in member.obj.vertex_groups)
    return [name for name in dict.fromkeys(names) if name not in made]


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
