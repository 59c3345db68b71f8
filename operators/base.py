"""What the operators share: the reason for a grey button, clean refusals, and jobs."""

import traceback
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import bpy
from bpy.types import Context, Event, Object

from .. import scene
from ..core.errors import InputError, PIMError
from ..scene.data import mode_switch, remedies, session
from ..scene.stored import store
from . import background

if TYPE_CHECKING:
    from ..worker.calls import Call, Reply


#: On more points than this, Adjust Last Operation would make the window wait too long.
_MAX_ADJUSTED = 50_000


class Tool(NamedTuple):
    """An entry in the Tools panel and in the menus.

    order: its place in the list. inputs: the mix-in that holds the operator's own properties.
    fields: those that the panel shows. guessed: the choices that `Job.guess` can make, for which
    the panel offers Automatic. icon: given to a common tool, which has a button that is in sight.
    """

    order: int
    label: str
    hint: str
    inputs: type
    fields: tuple[str, ...]
    guessed: tuple[str, ...] = ()
    icon: str = ""


class Operator(bpy.types.Operator):
    """Implement `run`. A PIMError becomes an error report, which scripts get as RuntimeError."""

    bl_options = {"REGISTER", "UNDO"}
    #: Whether it changes the active object, which must then be local.
    writes = True
    #: Its name as a task of the ``pim`` command; empty if it is none.
    command = ""
    #: Its entry in the Tools panel, if it has one.
    tool: Tool | None = None
    #: Whether the viewport's menus, and so the search, offer it.
    listed = True

    def __init_subclass__(cls, **options: Any) -> None:
        """Every undo step is registered. Adjust Last Operation would otherwise reopen the operator
        before it, and a change there would undo this one for good."""
        super().__init_subclass__(**options)
        if "UNDO" in cls.bl_options:
            cls.bl_options = cls.bl_options | {"REGISTER"}

    @classmethod
    def obstacle(cls, context: Context) -> str:
        """Why the button is grey; empty if it is not."""
        return store.obstacle(context.object, cls.writes) or cls.lack(context.object)

    @classmethod
    def lack(cls, obj: Object) -> str:
        """What a usable object still lacks for this operator; empty if nothing."""
        return ""

    @classmethod
    def poll(cls, context: Context) -> bool:
        if reason := cls.obstacle(context):
            cls.poll_message_set(reason.removesuffix("."))
        return not reason

    def run(self, context: Context) -> str | None:
        """Do the work, and return a sentence for the status bar."""
        raise NotImplementedError

    def execute(self, context: Context) -> set[str]:
        self.prepare_undo(context)
        return self.attempt(context.object, partial(self.run, context))

    def prepare_undo(self, context: Context) -> None:
        """Undoing back to a brush stroke restores only the stroke, so put a full step between."""
        brushing = context.mode.startswith(("SCULPT", "PAINT"))
        if brushing and self.options.is_invoke and "UNDO" in self.bl_options:
            bpy.ops.ed.undo_push(message=f"Before {self.bl_label}")

    def is_given(self, name: str) -> bool:
        return bool(self.properties.is_property_set(name))

    def attempt(self, obj: Object | None, work: Callable[[], str | None]) -> set[str]:
        try:
            message = work()
        except PIMError as error:
            return self.refuse(obj, remedies.refusal(error))
        except Exception as error:
            return self.refuse(obj, fault(error))
        if obj is not None:
            session.tell(obj, "")
        if message:
            self.report({"INFO"}, message)
        return {"FINISHED"}

    def refuse(self, obj: Object | None, message: str, level: str = "ERROR") -> set[str]:
        if obj is not None:
            session.tell(obj, message)
        self.report({level}, message)
        return {"CANCELLED"}


class Job(Operator):
    """An operator whose computing is a task: at once in a script, in a child process from a button.

    Implement `calls` and `finish`. `calls` must not change anything: when a child's answer arrives
    it runs again, and if it differs the object was edited and nothing is written.
    """

    #: Whether it is started without a click, and so gives way to one.
    unasked = False

    @classmethod
    def obstacle(cls, context: Context) -> str:
        return super().obstacle(context) or session.missing_scipy()

    def targets(self, context: Context) -> list[Object]:
        return [context.object]

    def settle(self, objects: list[Object], mode: str) -> None:
        """Set the arguments that a button leaves out. `mode` is the first object's."""

    def working(self, objects: list[Object]) -> AbstractContextManager[None]:
        return mode_switch.object_mode(*objects)

    def draw(self, context: Context) -> None:
        """Adjust Last Operation, which works while the window waits: only a tool's numbers."""
        rules = self.properties.bl_rna.properties
        fields = self.tool.fields if self.tool else ()
        numbers = [name for name in fields if rules[name].type in {"INT", "FLOAT"}]
        usable = numbers and store.is_supported(context.object)
        if not usable or scene.attributes.point_count(context.object.data) > _MAX_ADJUSTED:
            return self.layout.label(text="Its settings are in the Point Integral tab.")
        self.layout.use_property_split = True
        for name in numbers:
            self.layout.prop(self, name)

    def calls(self, objects: list[Object]) -> "list[Call]":
        raise NotImplementedError

    def finish(self, objects: list[Object], replies: "list[Reply]") -> str | None:
        """Use the answers, and return a sentence for the status bar."""
        raise NotImplementedError

    def run(self, context: Context) -> str | None:
        objects = self.targets(context)
        with self.working(objects):
            return self._at_once(objects, self.calls(objects))

    def _at_once(self, objects: list[Object], calls: "list[Call]") -> str | None:
        from ..worker import cache

        return self.conclude(objects, cache.run_all(calls, session.progress) if calls else [])

    def invoke(self, context: Context, event: Event) -> set[str]:
        if bpy.app.background:
            return self.execute(context)
        self.prepare_undo(context)
        if self.tool or self.command == "modes":
            session.tool = self.bl_idname.removeprefix("PIM_OT_")
        self._task: background.Task | None = None
        outcome = self.attempt(context.object, partial(self._start, context))
        if self._task is None:
            return outcome
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Context, event: Event) -> set[str]:
        task = self._task
        assert task is not None
        try:
            if event.type == "ESC" and event.value == "PRESS":
                task.abort(background.CANCELLED)
            elif event.type != "TIMER" or not task.is_over():
                return {"PASS_THROUGH"}
        except Exception as error:
            # Blender drops a modal operator that raises, and the task would run for ever.
            task.failure = task.failure or fault(error)
            background.stop_worker()
        task.close()
        obj = session.find(task.uids[0])
        if task.failure:
            level = "WARNING" if task.failure == background.CANCELLED else "ERROR"
            return self.refuse(obj, task.failure, level)
        return self.attempt(obj, partial(self._receive, task))

    def cancel(self, context: Context) -> None:
        if (task := getattr(self, "_task", None)) is not None:
            task.abort(background.CANCELLED)
            task.close()

    def _start(self, context: Context) -> str | None:
        objects = self.targets(context)
        mode = objects[0].mode
        with self.working(objects):
            self.settle(objects, mode)
            calls = self.calls(objects)
            if all(call.quick for call in calls):
                return self._at_once(objects, calls)
        self._task = background.Task(context, self.bl_label, objects, calls, self.unasked)
        return None

    def _receive(self, task: background.Task) -> str | None:
        objects = [obj for obj in map(session.find, task.uids) if obj is not None]
        if len(objects) < len(task.uids):
            raise InputError(background.DELETED)
        with self.working(objects):
            try:
                same = task.is_for(self.calls(objects))
            except PIMError:
                same = False
            if not same:
                raise InputError(background.EDITED)
            return self.conclude(objects, task.replies)

    def conclude(self, objects: list[Object], replies: "list[Reply]") -> str | None:
        message = self.finish(objects, replies)
        for obj in objects:
            session.baked.pop(obj.session_uid, None)
        session.warnings[:] = dict.fromkeys(w for reply in replies for w in warnings_of(reply))
        for warning in session.warnings:
            self.report({"WARNING"}, warning)
        return None if session.warnings else message


def warned(reply: "Reply", *warnings: str) -> "Reply":
    """`reply`, with more that there is to say about the scene."""
    from ..core.results import Finding

    more = (Finding.warning(remedies.SCENE, warning) for warning in warnings)
    return replace(reply, findings=(*reply.findings, *more))


def warnings_of(reply: "Reply") -> list[str]:
    return [remedies.worded(finding).text for finding in reply.findings if finding.problem]


def sharing(obj: Object, meant: list[Object]) -> str:
    """A warning, if a change to its data reaches other objects than those `meant`."""
    others = [each for each in mode_switch.sharing(obj) if each not in meant]
    return bool(others) * (
        f'"{obj.name}" shares its data with {len(others)} more, which changed too. '
        "Use Object > Relations > Make Single User to keep them apart."
    )


def fault(error: Exception) -> str:
    traceback.print_exception(error)
    return (
        f"Point Integral met a fault and changed nothing ({type(error).__name__}: {error}). "
        "The system console has the details to report."
    )
