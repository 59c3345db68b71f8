"""The one task that may be running in the child process, and that process's life."""

import atexit
from typing import TYPE_CHECKING, Any

import bpy
from bpy.app.handlers import persistent
from bpy.types import Context, Object

from ..core.errors import PIMError
from ..scene.data import session

if TYPE_CHECKING:
    from ..worker.calls import Call, Reply
    from ..worker.process import Worker

CANCELLED = "Cancelled. Nothing was written."
DELETED = "The object was deleted meanwhile, so nothing was written."
EDITED = "The object or its settings were changed meanwhile, so nothing was written. Run it again."
UNDONE = "Undo or redo was used meanwhile, so nothing was written. Run it again."
#: Seconds between looks at the child.
_TICK = 0.1
#: Seconds after which an idle child ends, and gives back the memory of its operators.
_IDLE = 600.0

running: "Task | None" = None
worker: "Worker | None" = None


class Task:
    """Calls under way. It holds no reference to Blender's data, which undo would break."""

    label: str

    def __init__(
        self, context: Context, label: str, objects: list[Object], calls: "list[Call]"
    ) -> None:
        global running, worker
        from ..worker.calls import digest
        from ..worker.process import Worker

        # Not a poll: a button that turns grey under the pointer stays so until the pointer leaves.
        if running is not None:
            raise PIMError(f"{running.label} is running. Wait for it, or press Esc.")
        self.label = label
        self.uids = [obj.session_uid for obj in objects]
        self.progress = (0.0, "Starting")
        self.replies: list[Reply] = []
        self.failure = ""
        self._digest = digest(calls)
        _forget_idle_timer()
        if worker is not None and not worker.alive:
            _stop_worker()
        try:
            worker = worker or Worker()
            worker.submit(calls)
        except OSError as error:
            _stop_worker()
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
            _stop_worker()
        self.failure = self.failure or reason

    def close(self) -> None:
        global running
        if running is not self:
            return
        running = None
        bpy.context.window_manager.event_timer_remove(self._timer)
        _show_status(None)
        if worker is not None:
            bpy.app.timers.register(_stop_worker, first_interval=_IDLE, persistent=True)

    def _poll(self) -> None:
        assert worker is not None
        if not all(map(session.find, self.uids)):
            return self.abort(DELETED)
        try:
            self.replies = worker.poll() or []
        except PIMError as error:
            self.failure = str(error)
        # A redraw of a large scene is costly, so wait for a change that shows.
        fraction, stage = worker.progress
        if (shown := (round(fraction, 2), stage)) != self.progress:
            self.progress = shown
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


def _stop_worker() -> None:
    global worker
    if worker is not None:
        worker.stop()
        worker = None


def _forget_idle_timer() -> None:
    if bpy.app.timers.is_registered(_stop_worker):
        bpy.app.timers.unregister(_stop_worker)


@persistent
def _before_undo(*_: Any) -> None:
    _abort(UNDONE)


@persistent
def _shut_down(*_: Any) -> None:
    if running is not None:
        running.abort(CANCELLED)
        running.close()
    _forget_idle_timer()
    _stop_worker()


CLASSES = (PIM_OT_cancel,)
_HANDLERS = {"undo_pre": _before_undo, "redo_pre": _before_undo, "load_pre": _shut_down}


def register() -> None:
    for event, handler in _HANDLERS.items():
        getattr(bpy.app.handlers, event).append(handler)
    atexit.register(_stop_worker)


def unregister() -> None:
    atexit.unregister(_stop_worker)
    for event, handler in _HANDLERS.items():
        getattr(bpy.app.handlers, event).remove(handler)
    _shut_down()
