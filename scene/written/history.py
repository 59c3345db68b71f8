"""Undo of the stored settings in Edit Mode.

There, Blender's undo restores attributes but not properties, so the lists would disagree with the
mesh. Each change leaves a stamp in the name of a hidden attribute. When undo or redo brings back
another stamp, the settings that went with it are put back, and so is the node group that drew the
results on the modifiers' output.
"""

import os
from typing import TYPE_CHECKING, Any

import bpy

from ..data import kinds, mode_switch
from ..data.modifiers import result_modifier
from ..stored import store

if TYPE_CHECKING:
    from ..stored.transaction import Transaction

_PREFIX = ".pim_undo_"
#: Blender keeps at most this many undo steps.
_MAX_STEPS = 256

_DRAWN = "drawn"
#: Settings by the data's `session_uid` and stamp, with what `result_modifier.state` was.
_journal: dict[tuple[int, str], dict[str, Any]] = {}


def stamp(change: "Transaction") -> None:
    """Close a change: with a new stamp in Edit Mode, and with none outside it."""
    data = change.obj.data
    if not kinds.has_points(change.obj):
        return
    for name in _stamps(data):
        change.delete_attribute(name)
    change.settings.stamp = ""
    if mode_switch.is_suspended_edit(change.obj) and change.count:
        _remember(data, {**change.before, _DRAWN: change.drawn_before})
        name = change.settings.stamp = _PREFIX + os.urandom(4).hex()
        index = data.attributes.active_index
        data.attributes.new(name, "BOOLEAN", "POINT")
        data.attributes.active_index = index


def follow_undo() -> None:
    for obj in bpy.data.objects:
        if obj.mode == "EDIT" and kinds.has_points(obj) and not store.obstacle(obj):
            settings, found = obj.data.point_integral, next(iter(_stamps(obj.data)), "")
            saved = _journal.get((obj.data.session_uid, found))
            if saved is not None and found != settings.stamp:
                drawn = result_modifier.state(obj)
                _remember(obj.data, {**store.snapshot(settings), _DRAWN: drawn})
                store.restore(settings, {k: v for k, v in saved.items() if k != _DRAWN})
                if saved[_DRAWN][0] != drawn[0]:
                    result_modifier.restore(obj, saved[_DRAWN])


def clear() -> None:
    _journal.clear()


def _stamps(data: Any) -> list[str]:
    return [item.name for item in data.attributes if item.name.startswith(_PREFIX)]


def _remember(data: Any, saved: dict[str, Any]) -> None:
    _journal[data.session_uid, saved["stamp"]] = saved
    if len(_journal) > _MAX_STEPS:
        del _journal[next(iter(_journal))]
