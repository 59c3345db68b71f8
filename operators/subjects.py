"""Jobs on a subject: the objects and points that the shape options name, read as one shape."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

from bpy.props import BoolProperty
from bpy.types import Context, Event, Object

from .. import scene
from ..scene.data import remedies, session
from ..scene.stored import options, store
from ..scene.stored.options import ONCE, ShapeOptions
from .base import Job, sharing, warned, warnings_of

if TYPE_CHECKING:
    from ..scene.stored.readings import Reading
    from ..scene.stored.subject import Subject
    from ..scene.written.outcomes import Outcome
    from ..worker.calls import Call, Reply

#: The calm findings whose points the panel offers to select.
_JOINS = ("joined", "bridged")


class ShapeJob(ShapeOptions, Job):
    """Implement `plan` and `write`. It takes every shape option."""

    #: Whether other selected objects play a part of their own.
    takes_others = False
    #: Whether to warn of what a script's defaults leave out.
    minds_the_scene = True

    def plan(self, subject: "Subject") -> "Call":
        raise NotImplementedError

    def write(self, change: "Outcome", answer: Any) -> str | None:
        raise NotImplementedError

    def guess(self, subject: "Subject", mode: str) -> dict[str, Any]:
        """What a button means by the arguments that it leaves out. `mode` is the object's."""
        return {}

    def recalled(self, obj: Object) -> list[str]:
        """The attributes that it reads or writes again. If they are results, it meets them."""
        return [getattr(self, "output", "")]

    def guides(self, obj: Object) -> list[Object]:
        """The objects that are its input, and so no part of the shape."""
        return []

    def needs_cage(self, obj: Object) -> bool:
        """Whether it must work on the object's own vertices, as a shape key does."""
        return False

    def reading(self, obj: Object) -> "Reading":
        """Which points of the member `obj` to take."""
        lead = self._lead
        found = scene.choosing.reading(lead, self.chosen(lead), self.recalled(lead))
        return found._replace(cage=True) if self.needs_cage(lead) else found

    def outlasts(self, call: "Call") -> str:
        """The motions of the whole subject that leave its results true."""
        from ..core.fields import expression
        from ..worker.calls import Formula

        listed = [*call.arguments.values(), *(r.value for r in call.arguments.get("rules", ()))]
        texts = [each.text for each in listed if isinstance(each, Formula)]
        return "NOTHING" if any(map(expression.reads_position, texts)) else "TURNING"

    def chosen(self, obj: Object) -> SimpleNamespace:
        """The object's options, overridden by this call's."""
        return scene.inputs.settings_in_force(obj, options.arguments(self))

    def call(self, subject: "Subject", task: str, /, **arguments: Any) -> "Call":
        """A call of ``worker/module.py:function``, given as "module.function", on its model."""
        shape = scene.inputs.shape(subject, self.chosen(subject.obj))
        return scene.inputs.call(task, shape, **arguments)

    def invoke(self, context: Context, event: Event) -> set[str]:
        """A button takes what is seen."""
        chosen = scene.inputs.settings_in_force(context.object, {})
        for name in chosen.unsaid - {"objects"} if self.takes_others else chosen.unsaid:
            if not self.is_given(name) and (name != "join" or chosen.automatic):
                setattr(self, name, options.SEEN[name])
        return super().invoke(context, event)

    def targets(self, context: Context) -> list[Object]:
        obj = context.object
        if self.takes_others:
            return [obj]
        return scene.choosing.objects(obj, self.chosen(obj), self.recalled(obj))

    def settle(self, objects: list[Object], mode: str) -> None:
        with scene.subject.read(objects) as subject:
            for name, value in self.guess(subject, mode).items():
                if not self.is_given(name):
                    setattr(self, name, value)

    @contextmanager
    def working(self, objects: list[Object]) -> Iterator[None]:
        with super().working(objects), ExitStack() as self._cleanup:
            self._lead = objects[0]
            yield

    def read(self, objects: list[Object]) -> "Subject":
        """It lasts until the work is done."""
        return self._cleanup.enter_context(scene.subject.read(objects, self.reading))

    def calls(self, objects: list[Object]) -> "list[Call]":
        self._subject = self.read(objects)
        self._call = self.plan(self._subject)
        return [self._call]

    def finish(self, objects: list[Object], replies: "list[Reply]") -> str | None:
        """By default, `write` the first answer to the subject."""
        subject, reply = self._subject, replies[0]
        with scene.outcomes.write(subject) as change:
            change.warnings.extend(warnings_of(reply))
            change.notes.extend(scene.choosing.notes(subject))
            change.notes.extend(remedies.note(f) for f in reply.findings if not f.problem)
            change.samples, change.origins = reply.samples, reply.origins
            change.outlasts, known = self.outlasts(self._call), len(change.warnings)
            for remark in scene.choosing.skipped(subject) if self.minds_the_scene else ():
                change.remark(remark)
            message = self.write(change, reply.answer)
            if change.written and getattr(self, "show", False):
                result = change.settings.results[change.written[-1]]
                scene.colors.show(change.lead, result, repaint=False)
        replies[0] = warned(reply, *change.warnings[known:], *_sharing(subject, change.written))
        return " ".join(filter(None, [message, *change.remarks]))

    def conclude(self, objects: list[Object], replies: "list[Reply]") -> str | None:
        subject = self._subject
        if self.minds_the_scene:
            chosen = self.chosen(subject.obj)
            if self.takes_others or self.unasked:
                chosen.objects, chosen.unsaid = "ACTIVE", chosen.unsaid - {"objects"}
            replies[0] = warned(
                replies[0], *scene.choosing.warnings(subject, chosen, self.guides(subject.obj))
            )
        located = [f for f in replies[0].findings if f.problem or f.key in _JOINS]
        report = scene.reports.located(subject, [f for f in located if len(f.indices)])
        message = super().conclude(objects, replies)
        for obj in subject.objects:
            if report.findings or isinstance(self, Solve):  # marking mends no problem of a result
                session.problems[obj.session_uid] = report
        return message


class Solve(ShapeJob):
    """A job on the subject's Manifold, which can show its result."""

    show: BoolProperty(
        name="Show",
        description="Color the object by the result. On for buttons, off for scripts",
        options=ONCE,
    )

    def invoke(self, context: Context, event: Event) -> set[str]:
        self.show = self.show or not self.is_given("show")
        return super().invoke(context, event)

    def calls(self, objects: list[Object]) -> "list[Call]":
        """A button's first result on bare points would show nothing, so it sizes their balls."""
        calls, self._unseen = super().calls(objects), []
        if self.show and (self.options.is_invoke or self.options.is_repeat):
            bare = [m for m in self._subject.members if not store.has_faces(m.data)]
            fresh = [m.obj for m in bare if not (m.settings.results or scene.display.style(m.obj))]
            self._unseen = list(filter(store.has_points, fresh))
        return calls + [*map(scene.display.survey, self._unseen)]

    def conclude(self, objects: list[Object], replies: "list[Reply]") -> str | None:
        own = len(replies) - len(self._unseen)
        message = super().conclude(objects, replies[:own])
        for obj, reply in zip(self._unseen, replies[own:]):
            if store.settings(obj).results:
                with scene.edits.edit(obj) as change:
                    scene.display.add(change, *reply.answer)
                    scene.colors.show_active(change)
        return message


def _sharing(subject: "Subject", written: list[str]) -> list[str]:
    """Results on a holder leave other users of the mesh as they were."""
    first = store.attribute_names(subject.settings.results[written[-1]])[0] if written else ""
    changed = [obj for obj in subject.objects if not scene.choosing.is_held(obj, first)]
    return [said for obj in changed if (said := sharing(obj, subject.objects))]
