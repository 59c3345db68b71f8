"""Making shapes follow their handles, a slice at a time between the window's events.

A draft of each new pose is shown at once, and its solve goes on while the handles rest. A binding
is never stored, so after opening a file or editing the points a child process makes it again.
"""

import atexit
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import bpy
from bpy.app.handlers import persistent

from ....core.errors import PIMError
from ....scene.data import remedies, session
from ....scene.stored import handles
from ....scene.stored.handles import Rig
from ...base import fault

if TYPE_CHECKING:
    from ....worker.process import Worker

#: Seconds of solving before the window has its turn, and the seconds that it gets.
_SLICE, _PAUSE = 0.03, 0.005
#: Seconds between looks at a child that is binding.
_WAIT = 0.1


@dataclass
class _Solve:
    state: list[float]
    binding: Any
    steps: Iterator[Any]
    maps: Any = None


@dataclass
class _Rebinding:
    uid: int
    key: str
    worker: "Worker"


#: By the `session_uid` of a rig's object: the solve under way, and the state that was refused.
_solves: dict[int, _Solve] = {}
_refused: dict[int, list[float]] = {}
rebinding: _Rebinding | None = None
#: Whether the last look found handles, so that any change may concern them.
_watching = False


def is_busy() -> bool:
    return bool(bpy.app.timers.is_registered(_look))


def _look() -> float | None:
    global _watching
    rigs = handles.in_scene()
    _watching, present = bool(rigs), {rig.obj.session_uid for rig in rigs}
    for uid in _solves.keys() - present:
        del _solves[uid]
    if posing := sys.modules.get(handles.__name__.replace("stored.handles", "posing")):
        posing.forget(but=present)
    if rebinding and rebinding.uid not in present:
        _stop()
    if bpy.app.is_job_running("RENDER") or session.missing_scipy():
        return None
    for rig in rigs:
        uid, state = rig.obj.session_uid, rig.state()
        if rig.frames or any(obj.mode != "OBJECT" for obj in rig.objects):
            _solves.pop(uid, None)
            if rebinding and rebinding.uid == uid:
                _stop()
        elif not handles.is_same(state, _refused.get(uid, [])):
            try:
                _follow(rig, state)
            except Exception as error:
                _solves.pop(uid, None)
                _refused[uid] = state
                session.tell(
                    rig.obj,
                    remedies.refusal(error) if isinstance(error, PIMError) else fault(error),
                )
                _stop()
    return _PAUSE if _solves else _WAIT if rebinding else None


def _follow(rig: Rig, state: list[float]) -> None:
    uid, solve = rig.obj.session_uid, _solves.get(rig.obj.session_uid)
    due = not rig.is_shown(state)
    if not (
        due or solve or rebinding or bpy.context.view_layer.objects.active in rig.empties.values()
    ):
        return
    import numpy as np

    from ....scene import posing

    if rebinding is not None:
        _receive(rig)
    if not due:
        _solves.pop(uid, None)
        return None if posing.is_known(rig) else _rebind(rig)  # to be ready for a drag
    if solve is None or not handles.is_same(state, solve.state):
        if (rebinding and rebinding.uid == uid) or (poser := posing.poser(rig)) is None:
            _solves.pop(uid, None)
            return _rebind(rig)
        solve = _solves[uid] = _Solve(state, poser.binding, poser.steps(np.array(rig.pose())))
    is_new, end = solve.maps is None, time.monotonic() + _SLICE
    for maps in solve.steps:
        solve.maps = maps
        if time.monotonic() > end:
            return posing.show(rig, solve.binding, solve.maps, None) if is_new else None
    del _solves[uid]
    if posing.poser(rig) is not None:  # else the points were changed meanwhile
        posing.show(rig, solve.binding, solve.maps, state)
    if _refused.pop(uid, None):
        session.tell(rig.obj, "")


def _rebind(rig: Rig) -> None:
    global rebinding
    from ....scene import posing
    from ....worker.process import Worker

    if rebinding is None:
        call = posing.request(rig)
        try:
            rebinding = _Rebinding(rig.obj.session_uid, posing.key_of(rig), Worker())
            rebinding.worker.submit([call])
        except OSError as error:
            raise PIMError(
                f"The solver process could not be started ({error}). Use Update Deform."
            ) from None
        session.redraw()


def _receive(rig: Rig) -> None:
    from ....scene import posing

    if rebinding and rebinding.uid == rig.obj.session_uid and (replies := rebinding.worker.poll()):
        posing.keep(rebinding.uid, rebinding.key, replies[0].answer[0])
        _stop()
        session.redraw()


def _stop() -> None:
    global rebinding
    stopping, rebinding = rebinding, None
    if stopping is not None:
        with suppress(OSError):
            stopping.worker.stop()


@persistent
def _wake(*_: Any) -> None:
    if not bpy.app.background and not is_busy():
        bpy.app.timers.register(_look)


@persistent
def _after_update(_: Any, depsgraph: Any) -> None:
    if _watching or any(handles.is_handle(update.id.original) for update in depsgraph.updates):
        _wake()


@persistent
def _after_undo(*_: Any) -> None:
    """An undo step may have caught a draft, or the key and its note at different times."""
    _solves.clear()
    _refused.clear()
    if posing := sys.modules.get(handles.__name__.replace("stored.handles", "posing")):
        for rig in filter(posing.is_known, handles.in_scene()):
            rig.obj.data.pop(handles.SHOWN, None)
    _wake()


@persistent
def _clear(*_: Any) -> None:
    _stop()
    _solves.clear()
    _refused.clear()


_HANDLERS = {
    "depsgraph_update_post": _after_update,
    "frame_change_post": _after_update,
    "undo_post": _after_undo,
    "redo_post": _after_undo,
    "load_pre": _clear,
    "load_post": _wake,
}


def register() -> None:
    for event, handler in _HANDLERS.items():
        getattr(bpy.app.handlers, event).append(handler)
    atexit.register(_stop)


def unregister() -> None:
    atexit.unregister(_stop)
    for event, handler in _HANDLERS.items():
        getattr(bpy.app.handlers, event).remove(handler)
    if is_busy():
        bpy.app.timers.unregister(_look)
    _clear()
