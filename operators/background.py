"""The one task that may be running in the child process, and that process's life."""

import atexit
import time
from contextlib import suppress
from importlib import import_module
from typing import TYPE_CHECKING, Any

import bpy
from bpy.app.handlers import persistent
from bpy.types import Context, Object

from ..core.errors import PIMError
from ..scene.data import remedies, session

if TYPE_CHECKING:
    from ..worker.calls import Call, Reply
    from ..worker.process import Worker

CANCELLED = "Cancelled. Nothing was written."
DELETED = "The object was deleted meanwhile, so nothing was written."
EDITED = "The object or its settings were changed meanwhile, so nothing was written. Run it again."
UNDONE = "Undo or redo was used meanwhile, so nothing was written. Run it again."
REPLACED = "A newer request took its place."
#: Seconds between looks at the child: about a frame, so that a quick answer shows at once.
_TICK = 0.015
#: Seconds before progress is shown, and between its steps. Redrawing would hold up a quick solve.
_PROGRESS_PAUSE = 0.15
#: Where redrawing is slow, the pause is this many redraws long, up to these seconds.
_REDRAWS, _LONGEST_PAUSE = 8, 2.0
#: Seconds after which an idle child ends, and gives back the memory of its operators.
_IDLE = 600.0

running: "Task | None" = None
worker: "Worker | None" = None
_can_warm = True


class Task:
    """Calls under way. It holds no reference to Blender's data, which undo would break.

    unasked: no button started it, so it gives way to one.
    """

    label: str
    unasked: bool

    def __init__(
        self,
        context: Context,
        label: str,
        objects: list[Object],
        calls: "list[Call]",
        unasked: bool = False,
    ) -> None:
        global running, worker
        from ..worker.calls import digest
        from ..worker.process import Worker

        if running is not None and running.unasked:
            running.abort(REPLACED)
            running.close()
        # Not a poll: a button that turns grey under the pointer stays so until the pointer leaves.
        if running is not None:
            raise PIMError(f"{running.label} is running. Wait for it, or press Esc.")
        self.label, self.unasked = label, unasked
        self.started = self._shown_at = self._polled_at = time.monotonic()
        self._pause = _PROGRESS_PAUSE
        self.uids = [obj.session_uid for obj in objects]
        self.progress = (0.0, "Starting")
        self.replies: list[Reply] = []
        self.failure = ""
        self._digest = digest(calls)
        _forget_idle_timer()
        if worker is not None and not worker.alive:
            stop_worker()
        try:
            worker = worker or Worker()
            worker.submit(calls)
        except OSError as error:
            stop_worker()
            raise PIMError(
                f"The solver process could not be started ({error}). Make room in the temporary "
                "folder, or run the operator from a script."
            ) from None
        self._timer = context.window_manager.event_timer_add(_TICK, window=context.window)
        running = self

    def is_for(self, calls: "list[Call]") -> bool:
        from ..worker.calls import digest

        return digest(calls) == self._digest

    def is_over(self) -> bool:
        """Look at the child. True once there is a failure, or replies that can be written now."""
        if not (self.failure or self.replies):
            self._poll()
        return bool(self.failure or (self.replies and not session.is_user_busy()))

    def abort(self, reason: str) -> None:
        if not (self.failure or self.replies):
            stop_worker()
        self.failure = self.failure or reason

    def close(self) -> None:
        global running
        if running is not self:
            return
        running = None
        bpy.context.window_manager.event_timer_remove(self._timer)
        _show_status(None)
        if worker is not None:
            _forget_idle_timer()
            bpy.app.timers.register(stop_worker, first_interval=_IDLE, persistent=True)

    def _poll(self) -> None:
        assert worker is not None
        if not all(map(session.find, self.uids)):
            return self.abort(DELETED)
        try:
            self.replies = worker.poll() or []
        except PIMError as error:
            self.failure = remedies.refusal(error)
        # A redraw of a large scene is costly, so wait for a change that shows.
        fraction, stage = worker.progress
        shown, now = (round(fraction, 2), stage), time.monotonic()
        self._pause = max(self._pause, min(_REDRAWS * (now - self._polled_at), _LONGEST_PAUSE))
        self._polled_at = now
        if shown != self.progress and now - self._shown_at > self._pause:
            self.progress, self._shown_at, self._pause = shown, now, _PROGRESS_PAUSE
            _show_status(f"{self.label}: {stage}, {fraction:.0%}. Esc cancels.")


class PIM_OT_cancel(bpy.types.Operator):
    """Stop the work under way and write nothing (Esc)"""

    bl_idname = "pim.cancel"
    bl_label = "Cancel"
    bl_options = {"INTERNAL"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("Nothing is running")
        return running is not None

    def execute(self, context: Context) -> set[str]:
        _abort(CANCELLED)
        return {"FINISHED"}


def warm() -> None:
    """Get ready for a click, once our buttons are in sight. It may be called while drawing."""
    if worker is None and _can_warm and not bpy.app.timers.is_registered(_warm):
        bpy.app.timers.register(_warm)


def _warm() -> None:
    global worker, _can_warm
    from ..worker.process import Worker

    if worker is not None:
        return
    _can_warm = False  # after a failure, leave it to a click, which says why
    with suppress(OSError, ImportError):
        if not session.missing_scipy():
            worker = Worker()
            _forget_idle_timer()
            bpy.app.timers.register(stop_worker, first_interval=_IDLE, persistent=True)
            for module in ("written.outcomes", "stored.inputs", "stored.choosing", "shown.colors"):
                import_module(f"..scene.{module}", __package__)
            _can_warm = True


def _show_status(text: str | None) -> None:
    for window in bpy.context.window_manager.windows:
        window.workspace.status_text_set(text)
        for area in window.screen.areas:
            for region in area.regions if area.type == "VIEW_3D" else ():
                if region.type == "UI":
                    region.tag_redraw()


def _abort(reason: str) -> None:
    if running is not None:
        running.abort(reason)


def stop_worker() -> None:
    global worker
    stopping, worker = worker, None
    if stopping is not None:
        with suppress(OSError):
            stopping.stop()


def _forget_idle_timer() -> None:
    if bpy.app.timers.is_registered(stop_worker):
        bpy.app.timers.unregister(stop_worker)


@persistent
def _before_undo(*_: Any) -> None:
    _abort(UNDONE)


@persistent
def _shut_down(*_: Any) -> None:
    if running is not None:
        running.abort(CANCELLED)
        running.close()
    if bpy.app.timers.is_registered(_warm):
        bpy.app.timers.unregister(_warm)
    _forget_idle_timer()
    stop_worker()


CLASSES = (PIM_OT_cancel,)
_HANDLERS = {"undo_pre": _before_undo, "redo_pre": _before_undo, "load_pre": _shut_down}


def register() -> None:
    for event, handler in _HANDLERS.items():
        getattr(bpy.app.handlers, event).append(handler)
    atexit.register(stop_worker)


def unregister() -> None:
    atexit.unregister(stop_worker)
    for event, handler in _HANDLERS.items():
        getattr(bpy.app.handlers, event).remove(handler)
    _shut_down()
