"""Attributes can be read and written in bulk only in Object Mode."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import bpy
from bpy.types import Object

from ...core.errors import InputError

#: The data that will return to Edit Mode, by `session_uid`.
_suspended: set[int] = set()


@contextmanager
def object_mode(*objects: Object) -> Iterator[None]:
    """Leave the mode that holds the objects' data, and return to it with the same objects."""
    with ExitStack() as stack:
        for obj in objects:
            stack.enter_context(_object_mode(obj))
        yield


@contextmanager
def _object_mode(obj: Object) -> Iterator[None]:
    holder = _holder(obj)
    if holder is None:
        yield
        return
    mode, objects = holder.mode, bpy.context.view_layer.objects
    if objects.get(holder.name) != holder:
        raise InputError(f'"{holder.name}" is being edited in another scene. Leave that mode.')
    group = [o for o in objects if o.mode == "EDIT"] if mode == "EDIT" else [holder]
    if mode == "WEIGHT_PAINT":  # its armature returns to Pose Mode only if it is selected
        group += [o for o in objects if o.mode == "POSE"]
    edited = {o.data.session_uid for o in group if mode == "EDIT"}
    _switch(holder, group, "OBJECT")
    _suspended.update(edited)
    try:
        yield
    finally:
        _suspended.difference_update(edited)
        _switch(holder, group, mode)


@contextmanager
def edit_mode(obj: Object) -> Iterator[None]:
    """From Object Mode, edit `obj` alone, whatever else is selected."""
    _switch(obj, [obj], "EDIT")
    try:
        yield
    finally:
        _switch(obj, [obj], "OBJECT")


def is_suspended_edit(obj: Object) -> bool:
    return obj.data.session_uid in _suspended


def is_editing() -> bool:
    """Whether the user is in a mesh's Edit Mode, or will be returned to it."""
    waiting = (mesh for mesh in bpy.data.meshes if mesh.session_uid in _suspended)
    return bpy.context.mode == "EDIT_MESH" or (bool(_suspended) and any(waiting))


def sharing(obj: Object) -> list[Object]:
    """The other objects that have its data."""
    others = bpy.data.objects if obj.data.users > 1 else ()
    return [other for other in others if other.data == obj.data and other != obj]


def _holder(obj: Object) -> Object | None:
    if obj.mode != "OBJECT":
        return obj
    return next((other for other in sharing(obj) if other.mode != "OBJECT"), None)


def _switch(holder: Object, group: list[Object], mode: str) -> None:
    """Blender switches the active object and those selected, so lend it that state."""
    objects = bpy.context.view_layer.objects
    active, selected = objects.active, set(objects.selected)
    differing = selected.symmetric_difference(group)
    for obj in differing:
        obj.select_set(obj not in selected)
    if active != holder:
        objects.active = holder
    try:
        with bpy.context.temp_override(object=holder, active_object=holder):
            bpy.ops.object.mode_set(mode=mode)
    finally:
        if active != holder:
            objects.active = active
        for obj in differing:
            obj.select_set(obj in selected)
