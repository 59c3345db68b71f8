"""Moving a subject's points: into a key that can be turned off, or for good."""

from functools import partial

import numpy as np
from bpy.types import Object

from ...core.errors import InputError
from ...core.support.arrays import Floats
from ..data import attributes, geometry, keys
from ..stored import handles
from ..stored.inputs import NORMALS_NAMES
from ..stored.subject import Subject
from .edits import Edit
from .outcomes import Outcome


def check_free(subject: Subject, name: str, posing: bool = False) -> None:
    """Refuse what would stop a key of this `name`, before any time is spent on it."""
    attributes.check_name(name, spare=len(keys.of_frame("", -1_000_000) + keys.OFFSET))
    for member in subject.members:
        keys.check_usable(obj := member.obj)
        geometry.to_local(obj, np.zeros((0, 3)), member.matrix)
        if keys.exists(obj, name) and not is_ours(obj, name):
            raise InputError(f'"{obj.name}" already has data named "{name}". Choose another name.')
        if (rig := handles.Rig.of(obj)) is not None and rig.key == name and not posing:
            raise InputError(f'"{name}" is the key of its handles. Choose another name.')
    if len({obj.data for obj in subject.objects}) < len(subject.objects):
        raise InputError(
            "These objects share their data, which can hold only one shape. "
            "Use Object > Relations > Make Single User."
        )


def is_ours(obj: Object, name: str) -> bool:
    wanted = ("SHAPE_KEY", name) if obj.type == "MESH" else ("ATTRIBUTE", name + keys.OFFSET)
    made = obj.data.point_integral.made
    return keys.exists(obj, name) and any((each.kind, each.name) == wanted for each in made)


def local(matrix: Floats, moves: Floats) -> Floats:
    """Moves in the world, in an object's own space."""
    from ...core.support.dense import product

    return product(moves, np.linalg.inv(matrix[:3, :3]).T.astype(moves.dtype))


def normals_of(obj: Object) -> str:
    """The attribute that holds the points' normals; empty if there is none."""
    for name in (obj.data.point_integral.options.normals_attribute, *NORMALS_NAMES):
        found = obj.data.attributes.get(name)
        if found and (found.domain, found.data_type) == ("POINT", "FLOAT_VECTOR"):
            return str(name)
    return ""


def write(
    change: Outcome, name: str, moves: Floats, apply: bool = False, adding: bool = False
) -> str:
    """Give each member its share of `moves` in the world, and say where they went.

    adding: points that do not move keep what the key has for them.
    """
    for member, part, own in change.shares(moves):
        offsets, known = local(member.matrix, own), is_ours(part.obj, name)
        if adding and known:
            offsets = np.where(own.any(axis=1, keepdims=True), offsets, keys.read(part.obj, name))
        if not apply:
            make_key(part, name, offsets)
            continue
        if known:
            remove_key(part, name)
        part.on_commit(partial(keys.shift, part.obj, offsets))
    kind = "shape key" if change.obj.type == "MESH" else "modifier"
    return "the points themselves" if apply else f'the {kind} "{name}"'


def make_key(change: Edit, name: str, offsets: Floats, normals: str = "") -> None:
    """normals: see `keys.add_modifier`."""
    obj = change.obj
    if obj.type == "MESH":
        return change.shape_key(name, geometry.local_positions(obj.data) + offsets, np.eye(4))
    change.set_attribute(name + keys.OFFSET, "FLOAT_VECTOR", offsets)
    change.claim(name + keys.OFFSET, offsets)
    if keys.modifier(obj, name) is None:
        change.on_rollback(partial(keys.remove_modifier, obj, name))
        keys.add_modifier(obj, name, normals)


def remove_key(change: Edit, name: str) -> None:
    change.forget(
        *(("SHAPE_KEY", name) if change.obj.type == "MESH" else ("ATTRIBUTE", name + keys.OFFSET))
    )
    change.on_commit(partial(keys.remove, change.obj, name))
