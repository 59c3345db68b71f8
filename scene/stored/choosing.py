"""Which objects and points a job takes, and what to say of those that it leaves out."""

from collections.abc import Iterable
from types import SimpleNamespace
from typing import Any

import numpy as np
from bpy.types import Object

from ..data import evaluation, geometry, kinds
from ..data.modifiers import display_modifier, result_modifier, stack
from . import fellows, readings, store
from .members import Member
from .readings import Reading
from .subject import Subject

#: Boxes that come within this share of the lead's size belong to one thing.
_BESIDE = 0.1
#: Objects that a sentence names before it counts the rest.
_NAMED = 3


def objects(obj: Object, chosen: SimpleNamespace, recalled: Iterable[str] = ()) -> list[Object]:
    """`obj`, and then the other members.

    recalled: attributes that the job reads or writes again. If one is a result that `obj` shares,
    and no other object is selected, the job takes all that share it.
    """
    if chosen.objects == "ACTIVE" and "objects" not in chosen.unsaid:
        return [obj]
    others = fellows.selected(obj) if chosen.objects == "SELECTED" else []
    others = [each for each in others if not _why_not(each, obj)]
    for result in () if others else _results(obj, recalled):
        others += [each for each in fellows.of(obj, result) if each not in (obj, *others)]
    return [obj, *others]


def reading(obj: Object, chosen: SimpleNamespace, recalled: Iterable[str] = ()) -> Reading:
    """Unless Positions is set, a result on the modifiers' output is met where it lies."""
    for result in _results(obj, recalled) if "positions" in chosen.unsaid else ():
        if fellows.record(obj, result) != result:
            return readings.of(result)
    return Reading(chosen.positions)


def is_held(obj: Object, name: str) -> bool:
    return result_modifier.holder(obj, name) != obj


def warnings(subject: Subject, chosen: SimpleNamespace, guides: list[Object]) -> list[str]:
    """What changes the shape that is seen, and was not taken into account.

    guides: objects that the job used in another way.
    """
    left = [
        each for each in fellows.selected(subject.obj) if each not in (*subject.objects, *guides)
    ]
    found = []
    if chosen.objects == "SELECTED":
        found += [f'"{each.name}" was left out, {_why_not(each, subject.obj)}' for each in left]
    elif "objects" in chosen.unsaid and (left := [o for o in left if _belongs(o, subject.obj)]):
        found.append(
            f"This left out {_listed(left)}, selected too. To take them as one shape, set Objects "
            "to Selected."
        )
    for member in subject.members:
        found += filter(None, [_ignored(member, chosen), _instances(member), _unseen(member)])
    return found


def notes(subject: Subject) -> list[str]:
    """What the shape was made of, where that is not plain."""
    found = []
    if len(subject.members) > 1:
        found.append(f"{_listed(subject.objects)} were taken as one shape.")
    for member in subject.members:
        user = readings.first_user(member.obj, member.reading)
        if user and member.reading.positions != "BASE":
            found.append(
                f'"{member.obj.name}" was taken as it is before "{user.name}", which reads '
                "a result."
            )
    return found


def skipped(subject: Subject) -> list[str]:
    """For a tool that works on the meshes' own vertices, what it went without."""
    found = []
    for member in subject.members:
        full = readings.modifiers(member.obj, member.reading._replace(cage=False))
        if left := [each for each in full if each not in member.modifiers]:
            found.append(
                f'This worked on the vertices that "{member.obj.name}" has before '
                f"{stack.listed(left)}."
            )
    return found


def _results(obj: Object, names: Iterable[str]) -> list[Any]:
    wanted = set(names)
    listed = store.settings(obj).results
    return [r for r in listed if wanted.intersection([r.name, *store.attribute_names(r)])]


def _why_not(obj: Object, lead: Object) -> str:
    if store.obstacle(obj):
        return "as it is linked from another file or saved by a newer version. Deselect it."
    if (faced := _is_surface(obj)) == _is_surface(lead):
        return ""
    return f'as it has {"" if faced else "no "}faces, unlike "{lead.name}". Deselect it.'


def _is_surface(obj: Object) -> bool:
    if kinds.has_faces(obj.data) or (kinds.has_points(obj) and not obj.modifiers):
        return kinds.has_faces(obj.data)
    if display_modifier.style(obj) in display_modifier.OF_POINTS:
        return False
    with display_modifier.suspended(obj), geometry.evaluated(obj) as data:
        return kinds.has_faces(data)


def _belongs(obj: Object, lead: Object) -> bool:
    """Whether a selected object looks like part of the same thing: their boxes meet."""
    if _why_not(obj, lead):
        return False
    own, other = (geometry.to_world(each, np.array(each.bound_box)) for each in (lead, obj))
    gap = np.maximum(other.min(axis=0) - own.max(axis=0), own.min(axis=0) - other.max(axis=0))
    return bool(gap.max() <= _BESIDE * np.ptp(own, axis=0).max())


def _ignored(member: Member, chosen: SimpleNamespace) -> str:
    """A script's default is the base mesh. Our own shape keys are no part of what it misses."""
    if "positions" not in chosen.unsaid or member.reading.positions != "BASE":
        return ""
    keys = getattr(member.obj.data, "shape_keys", None)
    ours = {item.name for item in member.settings.made if item.kind == "SHAPE_KEY"}
    blocks = keys.key_blocks[1:] if keys else ()
    keyed = any(key.value and not key.mute and key.name not in ours for key in blocks)
    local, used = readings.points(member.obj, Reading("REST"), masked=False)
    used = [each for each in used if not stack.is_neutral(each)]
    if not (keyed or used) or np.array_equal(local, member.local):
        return ""
    causes = " and ".join(filter(None, [stack.listed(used), "its shape keys" * keyed]))
    return (
        f'This is of the base mesh of "{member.obj.name}", without {causes}. For the shape that is '
        "seen, set Positions to At Rest."
    )


def _instances(member: Member) -> str:
    if member.reading.positions == "BASE" or member.reading.cage:
        return ""
    listed = readings.modifiers(member.obj, member.reading)
    nodes = [m for m in listed if m.type == "NODES" and stack.generates(m)]
    bare = kinds.has_points(member.obj) and not kinds.has_faces(member.data)
    if bare or not nodes or not evaluation.has_instances(member.obj):
        return ""
    return (
        f'The instances that {stack.listed(nodes)} makes on "{member.obj.name}" were left out. '
        "To take them in, end it with Realize Instances."
    )


def _unseen(member: Member) -> str:
    if kinds.has_points(member.obj) or kinds.has_faces(member.data):
        return ""
    return (
        f'"{member.obj.name}" is a line with no thickness, which shows no colors. To see them, '
        "give it a bevel and solve again."
    )


def _listed(listed: list[Object]) -> str:
    names = [f'"{each.name}"' for each in listed]
    if len(names) > _NAMED + 1:
        names[_NAMED:] = [f"{len(names) - _NAMED} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
