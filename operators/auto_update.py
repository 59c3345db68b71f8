"""Auto Update: solving again, without a click, when what a solve depends on has changed."""

import time
from typing import Any

import bpy
from bpy.app.handlers import persistent
from bpy.types import Context, Object

from .. import scene
from ..scene.data import session
from ..scene.stored import fellows, store
from . import background
from .solve import Poisson

#: Seconds between looks at the settings. A script's change of a property calls no handler.
_TICK = 0.03
#: Seconds after which an outdated solve is ended. Before that it may finish, as the child then
#: keeps the operator that it built, and a new child takes about this long to start.
_PATIENCE = 2.0
_POINTERS = ("source", "conductivity", "absorption", "options")

#: By object, the settings that were last sent to be solved.
_asked: dict[int, list[Any]] = {}


class PIM_OT_auto_solve(Poisson):
    """Solve again, as a value or a boundary has changed"""

    bl_idname = "pim.auto_solve"
    bl_label = "Auto Update"
    # No undo step: undoing the change that caused it solves again.
    bl_options = {"INTERNAL"}
    unasked = True

    def targets(self, context: Context) -> list[Object]:
        """Those of the last solve, whatever is selected now."""
        obj = context.object
        return _solved_with(obj) if _last(obj) else super().targets(context)

    def recalled(self, obj: Object) -> list[str]:
        return [store.settings(obj).gradient_name]

    def reading(self, obj: Object) -> Any:
        last, unsaid = _last(self._lead), scene.inputs.settings_in_force(self._lead, {}).unsaid
        return scene.readings.of(last) if last and "positions" in unsaid else super().reading(obj)

    def refuse(self, obj: Object | None, message: str, level: str = "ERROR") -> set[str]:
        """Nobody clicked, so nothing pops up. An outdated request makes way for a new one."""
        outdated = (background.EDITED, background.UNDONE, background.REPLACED)
        if obj is not None and message in outdated:
            _asked.pop(obj.session_uid, None)
        elif obj is not None:
            session.tell(obj, message)
        return {"CANCELLED"}


def _last(obj: Object) -> Any:
    settings = store.settings(obj)
    return settings.results.get(settings.gradient_name)


def _solved_with(obj: Object) -> list[Object]:
    return [obj, *(each for each in fellows.of(obj, _last(obj)) if each != obj)]


def _request(obj: Object) -> list[Any]:
    settings = store.settings(obj)
    boundaries = [item for each in _solved_with(obj) for item in store.settings(each).boundaries]
    groups = [*boundaries, *(getattr(settings, name) for name in _POINTERS)]
    return [store.snapshot(group) for group in groups]


def _is_on(obj: Object | None) -> bool:
    return not store.obstacle(obj) and bool(store.settings(obj).auto_update)


def _look() -> float | None:
    context: Context = bpy.context
    obj = context.view_layer.objects.active
    if not _is_on(obj):
        _asked.pop(getattr(obj, "session_uid", 0), None)
        return None
    request, task = _request(obj), background.running
    if request == _asked.get(obj.session_uid) or session.is_user_busy():
        return _TICK
    if task is not None:
        # Not a request that only changes values, for which the operator under way is still needed.
        slow = task.unasked and time.monotonic() - task.started > _PATIENCE
        if slow and _shape_of(request) != _shape_of(_asked.get(task.uids[0], request)):
            task.abort(background.REPLACED)
        return _TICK
    _asked[obj.session_uid] = request
    with context.temp_override(window=context.window_manager.windows[0], object=obj):
        if bpy.ops.pim.auto_solve.poll():
            bpy.ops.pim.auto_solve("INVOKE_DEFAULT")
    return _TICK


def _shape_of(request: list[Any]) -> list[Any]:
    """The part of a request that decides the operator: the marks in use, and the options."""
    return [[item["checksum"] for item in request if item.get("enabled")], request[-1]]


@persistent
def _wake(*_: Any) -> None:
    active = bpy.context.view_layer and bpy.context.view_layer.objects.active
    if not bpy.app.background and _is_on(active) and not bpy.app.timers.is_registered(_look):
        bpy.app.timers.register(_look)


@persistent
def _after_load(*_: Any) -> None:
    """Opening a file changes nothing, so it starts no solve."""
    _asked.clear()
    _asked.update({obj.session_uid: _request(obj) for obj in bpy.data.objects if _is_on(obj)})
    _wake()


CLASSES = (PIM_OT_auto_solve,)
_HANDLERS = {"depsgraph_update_post": _wake, "load_post": _after_load}


def register() -> None:
    for event, handler in _HANDLERS.items():
        getattr(bpy.app.handlers, event).append(handler)


def unregister() -> None:
    for event, handler in _HANDLERS.items():
        getattr(bpy.app.handlers, event).remove(handler)
    if bpy.app.timers.is_registered(_look):
        bpy.app.timers.unregister(_look)
    _asked.clear()
