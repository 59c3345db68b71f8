"""Posing a rig: its binding, which is kept in memory; its key; and making a pose last."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import bpy
import numpy as np
from bpy.types import Object

from ..core.analysis.shaping import rotations, splats
from ..core.analysis.shaping.binding import Binding
from ..core.analysis.shaping.deformation import Poser, carried
from ..core.errors import InputError
from ..core.support.arrays import Floats, Indices
from ..core.support.dense import product
from ..worker.calls import Call, digest
from .data import attributes, evaluation, geometry, keys, kinds, session, splat_columns
from .stored import inputs
from .stored import subject as subjects
from .stored.handles import SHOWN, Rig
from .stored.subject import Subject
from .written import edits, moves
from .written.edits import Edit


@dataclass
class _Bound:
    key: str
    binding: Binding
    poser: Poser | None = None


#: By the `session_uid` of a rig's object.
_bound: dict[int, _Bound] = {}


def place(subject: Subject, rig: Rig) -> None:
    """Put the members where they were when the handles were made."""
    for member in subject.members:
        member.matrix = np.array(rig.matrix(member.obj), float)
        vars(member).pop("points", None)
    vars(subject).pop("points", None)


def handle_of(rig: Rig) -> Indices:
    """Each point's handle, or -1. One whose empty was deleted holds nothing."""
    for obj in rig.objects:
        found = obj.data.attributes.get(rig.name)
        if found is None or (found.domain, found.data_type) != ("POINT", "INT"):
            raise InputError(f'The attribute "{rig.name}" is gone. Use Remove, and Deform again.')
    stored = np.concatenate([attributes.read(obj.data, rig.name) for obj in rig.objects])
    numbers = [k if name in rig.empties else -1 for k, name in enumerate(rig.names)]
    return np.array([-1, *numbers, -1], np.int32).take(stored, mode="clip")


def request(rig: Rig, task: str = "shaping.bind", **arguments: Any) -> Call:
    """The call that binds it again."""
    if (numbers := handle_of(rig)).max(initial=-1) < 0:
        raise InputError("No handle is left. Use Deform to add some, or Remove.")
    with subjects.read([rig.obj, *(obj for obj in rig.objects if obj != rig.obj)]) as subject:
        place(subject, rig)
        shape = inputs.cloud(subject, inputs.settings_in_force(rig.obj, rig.details["options"]))
    return inputs.call(task, shape, handle_of=numbers, **arguments)


def key_of(rig: Rig) -> str:
    """A name for all that a binding depends on."""
    return digest([[geometry.fingerprint(obj) for obj in rig.objects], handle_of(rig)])


def keep(uid: int, key: str, binding: Binding) -> None:
    _bound[uid] = _Bound(key, binding)


def forget(but: set[int]) -> None:
    for uid in _bound.keys() - but:
        del _bound[uid]


def clear() -> None:
    _bound.clear()


def is_known(rig: Rig) -> bool:
    """Whether it has a binding, though perhaps an old one."""
    return rig.obj.session_uid in _bound


def poser(rig: Rig) -> Poser | None:
    """None if it must be bound first."""
    bound = _bound.get(rig.obj.session_uid)
    if bound is None or bound.key != key_of(rig):
        return None
    if bound.poser is None or bound.poser.stiffness != rig.stiffness:
        bound.poser = Poser(bound.binding, rig.stiffness)
    return bound.poser


def solved(rig: Rig) -> tuple[Binding, Floats]:
    """The maps of the present pose. This waits for a binding if there is none."""
    from ..worker import cache

    bpy.context.view_layer.update()
    if (found := poser(rig)) is None:
        keep(rig.obj.session_uid, key_of(rig), cache.run(request(rig), session.progress).answer[0])
        found = poser(rig)
    assert found is not None
    return found.binding, found.solve(np.array(rig.pose()))


def shares(
    rig: Rig, binding: Binding, maps: Floats, turning: bool = True
) -> Iterator[tuple[Object, Floats, Floats]]:
    """Each object, with its points' offsets and their matrices (n, 3, 3), in its own space.

    Without `turning`, the matrices are not to be used.
    """
    ends = np.cumsum([attributes.point_count(obj.data) for obj in rig.objects])[:-1]
    offsets, turns = (np.split(rows, ends) for rows in carried(binding, maps))
    for obj, own, turn in zip(rig.objects, offsets, turns):
        linear = np.array(rig.matrix(obj))[:3, :3]
        if turning:
            both = np.kron(np.linalg.inv(linear), linear.T).astype(turn.dtype)
            turn = product(turn.reshape(-1, 9), both.T).reshape(-1, 3, 3)
        yield obj, moves.local(linear, own), turn


def check_keys(rig: Rig) -> None:
    for obj in rig.objects:
        if not keys.exists(obj, rig.key):
            raise InputError(
                f'The key "{rig.key}" of "{obj.name}" was renamed, removed or applied. '
                "Give it its name back, or use Remove."
            )


def show(rig: Rig, binding: Binding, maps: Floats, state: list[float] | None) -> None:
    """Write a pose to the keys. state: the rig's that it is the last word on; None for a draft."""
    check_keys(rig)
    normals = {obj: moves.normals_of(obj) if state else "" for obj in rig.objects}
    turning = any(normals.values()) or any(map(kinds.draws_splats, rig.objects))
    for obj, offsets, turns in shares(rig, binding, maps, turning):
        keys.write(obj, rig.key, offsets)
        for axis, suffix in enumerate(keys.AXES if kinds.draws_splats(obj) else ()):
            attributes.write(obj.data, rig.key + suffix, "FLOAT_VECTOR", turns[:, :, axis])
        if normals[obj] and rig.key + keys.NORMAL in obj.data.attributes:
            turned = turned_normals(obj, normals[obj], turns)
            attributes.write(obj.data, rig.key + keys.NORMAL, "FLOAT_VECTOR", turned)
    rig.obj.data[SHOWN] = state or [0.0]


def apply(change: Edit, rig: Rig) -> None:
    """Move the points, their normals and their splats for good, and remove the rig."""
    check_keys(rig)
    found = list(shares(rig, *solved(rig)))
    remove(change, rig)
    for obj, offsets, turns in found:
        part = change.beside(obj)
        if name := moves.normals_of(obj):
            part.set_attribute(name, "FLOAT_VECTOR", turned_normals(obj, name, turns))
        if columns := splat_columns.read(obj, splats.turning_columns(splat_columns.names(obj))):
            part.on_commit(partial(splat_columns.write, obj, splats.turned(columns, turns)))
        part.on_commit(partial(keys.shift, obj, offsets))


def remove(change: Edit, rig: Rig) -> None:
    """Take away the empties, the keys and the result."""
    for obj in rig.objects:
        part = change.beside(obj)
        if any(made.name == rig.key + keys.NORMAL for made in part.settings.made):
            part.delete_attribute(rig.key + keys.NORMAL)
            part.forget("ATTRIBUTE", rig.key + keys.NORMAL)
        for suffix in keys.AXES if kinds.draws_splats(obj) else ():
            part.delete_attribute(rig.key + suffix)
        part.remove_result(rig.name)
        part.on_commit(partial(keys.remove_frames, obj, rig.key, rig.frames or ()))
        moves.remove_key(part, rig.key)
        part.on_commit(partial(obj.data.pop, SHOWN, None))
    if active := bpy.context.view_layer.objects.active in rig.empties.values():
        change.on_commit(partial(setattr, bpy.context.view_layer.objects, "active", rig.obj))
    change.on_commit(partial(rig.obj.select_set, active or rig.obj.select_get()))
    change.on_commit(partial(evaluation.discard, *rig.empties.values()))
    change.on_commit(partial(_bound.pop, rig.obj.session_uid, None))


@contextmanager
def visiting() -> Iterator[Any]:
    """The scene, whose frame is put back afterwards."""
    scene = bpy.context.scene
    frame, subframe = scene.frame_current, scene.frame_subframe
    try:
        yield scene
    finally:
        scene.frame_set(frame, subframe=subframe)


def poses(rig: Rig, frames: range) -> Floats:
    """(frames, handles, 4, 4)."""
    found = []
    with visiting() as scene:
        for frame in frames:
            scene.frame_set(frame)
            found.append(rig.pose())
    return np.array(found)


def bake(rig: Rig, frames: range, binding: Binding, maps: list[Floats]) -> None:
    """A key for each frame, which plays without the extension."""
    with edits.edit(rig.obj) as change, visiting():
        for obj in rig.objects:
            change.beside(obj).on_rollback(partial(keys.remove_frames, obj, rig.key, frames))
        for frame, own in zip(frames, maps):
            for obj, offsets, _ in shares(rig, binding, own, turning=False):
                keys.add_frame(obj, rig.key, frames, frame, offsets)
        _play(rig, frames)


def free_bake(rig: Rig) -> None:
    with edits.edit(rig.obj):
        for obj in rig.objects:
            keys.remove_frames(obj, rig.key, rig.frames or ())
        _play(rig, None)


def _play(rig: Rig, frames: range | None) -> None:
    for obj in rig.objects:
        keys.play(obj, rig.key, frames, moves.normals_of(obj))
    rig.note(baked=frames and [frames.start, frames.stop, frames.step])


def turned_normals(obj: Object, name: str, turns: Floats) -> Floats:
    stack = np.ascontiguousarray(turns.transpose(1, 2, 0))
    return rotations.turned_normals(stack, attributes.read(obj.data, name))
