"""Measure Path: the shortest way through some points, as a curve with a length."""

from typing import TYPE_CHECKING, Any

import bpy
from bpy.props import BoolProperty, StringProperty
from bpy.types import Context, Event, Object

from .... import scene
from ....core.errors import InputError
from ....scene.data import remedies
from ....scene.shown import tapes
from ....scene.stored import store
from ....scene.stored.options import ONCE
from ...base import Operator, Tool, warnings_of
from ...subjects import ShapeJob

if TYPE_CHECKING:
    from ....core.support.arrays import Floats
    from ....scene.stored.subject import Subject
    from ....worker.calls import Call, Reply

#: More points than this are a stray selection, and each takes a march.
MAX_STOPS = 200


class Tape:
    closed: BoolProperty(
        name="Closed",
        description="Go on to the first point again, for a girth. It takes three points or more",
        options=ONCE,
    )
    output: StringProperty(
        name="Name", description="The new curve object. If empty, Path or Girth", options=ONCE
    )


class PIM_OT_geodesic_path(Tape, ShapeJob):
    """Measure a length or a girth along the shape, and leave a curve there.
    The shortest path through two or more points in turn"""

    bl_idname = "pim.geodesic_path"
    bl_label = "Measure Path"
    command = "path"
    writes = False
    tool = Tool(
        11,
        "Measure",
        "A length or a girth. Click on the shape, or select points in Edit Mode.",
        Tape,
        ("closed",),
        icon="CURVE_PATH",
    )

    points: StringProperty(
        name="Points",
        description="Between semicolons: places as x y z, or point numbers. If empty, the "
        "selected points, in the order of their picking",
        options=ONCE,
    )

    def invoke(self, context: Context, event: Event) -> set[str]:
        """A button measures what is drawn, pose and all; with no selection, between clicks."""
        if not (self.points or bpy.app.background or _has_picked(context)):
            bpy.ops.pim.pick_path("INVOKE_DEFAULT", closed=self.closed, output=self.output)
            return {"CANCELLED"}
        if "positions" in scene.inputs.settings_in_force(
            context.object, {}
        ).unsaid and not self.is_given("positions"):
            self.positions = "DEFORMED"
        return super().invoke(context, event)

    def recalled(self, obj: Object) -> list[str]:
        return []

    def plan(self, subject: "Subject") -> "Call":
        places, ordered = (_typed(self.points, subject), True) if self.points else _picked(subject)
        if len(places) > MAX_STOPS:
            raise InputError(
                f"{len(places):,} points are over the limit of {MAX_STOPS}. Pick fewer."
            )
        return self.call(
            subject, "measuring.path", places=places, closed=self.closed, ordered=ordered
        )

    def finish(self, objects: list[Object], replies: "list[Reply]") -> str:
        (line, legs), findings = replies[0].answer, replies[0].findings
        tape = tapes.add(
            objects[0],
            self.output or ("Girth" if self.closed else "Path"),
            line,
            self.closed,
            bare=not self._subject.has_faces,
            legs=legs.tolist(),
            warnings=warnings_of(replies[0]),
            notes=[remedies.note(f) for f in findings if not f.problem and f.key == "crossed"],
        )
        return f'"{tape.name}" is {tapes.in_units(legs.sum())} long.'


def _has_picked(context: Context) -> bool:
    """Whether the user is editing a selection that is small enough to be the points of a path."""
    edited = context.objects_in_mode_unique_data if context.mode.startswith("EDIT") else ()
    counts = [getattr(obj.data, "total_vert_sel", 0) for obj in edited]
    return 2 <= sum(counts) <= MAX_STOPS


def _typed(text: str, subject: "Subject") -> "Floats":
    from ....core.support.arrays import as_floats, as_indices

    places: list[Any] = []
    for entry in filter(None, (each.replace(",", " ").split() for each in text.split(";"))):
        if len(entry) == 1 and entry[0].isdecimal():
            places.append(subject.points[as_indices(int(entry[0]), subject.count, "The path")[0]])
        elif len(entry) == 3:
            places.append(as_floats(entry, f'The coordinates "{" ".join(entry)}"'))
        else:
            raise InputError(
                f'"{" ".join(entry)}" is no point. Give x y z or one number for each, with '
                "semicolons between them."
            )
    return as_floats(places, "The points").reshape(-1, 3)


def _picked(subject: "Subject") -> "tuple[Floats, bool]":
    """The selected points, and whether they are in the order in which they were picked."""
    from ....scene.data import guides

    chosen = subject.selected()
    owner = subject.owners(chosen)
    member = subject.members[owner[0]]
    if member.obj.type == "MESH" and owner[0] == owner[-1] and len(chosen) <= MAX_STOPS:
        order = subject.starts[owner[0]] + member.of_vertices[guides.picking_order(member.obj)]
        if sorted(order) == list(chosen):
            return subject.points[order], True
    return subject.points[chosen], False


class PIM_OT_remove_path(Operator):
    """Delete this measured path's curve object"""

    bl_idname = "pim.remove_path"
    bl_label = "Remove Path"
    bl_options = {"UNDO", "INTERNAL"}
    writes = False

    name: StringProperty(name="Name", description="The curve object", options=ONCE)

    def execute(self, context: Context) -> set[str]:
        # The active object may be the one to go, and then takes no message.
        return self.attempt(None, lambda: self.run(context))

    def run(self, context: Context) -> None:
        tape = next((each for each in tapes.of(context.object) if each.name == self.name), None)
        if tape is None or store.obstacle(tape):
            raise InputError(f'"{context.object.name}" has no path "{self.name}" to remove.')
        if tape.mode != "OBJECT":
            raise InputError(f'"{tape.name}" is being edited. Switch to Object Mode first.')
        tapes.remove(tape)


CLASSES = (PIM_OT_geodesic_path, PIM_OT_remove_path)
