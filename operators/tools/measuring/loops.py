"""Signed Distance to a loop, and making its inside a selection, a mask or a vertex group."""

from typing import TYPE_CHECKING, Any

import bpy
from bpy.props import BoolProperty, StringProperty
from bpy.types import Context, Object

from .... import scene
from ....core.errors import InputError
from ....scene.shown import tapes
from ....scene.stored import store
from ....scene.stored.options import ONCE, choice
from ...base import Tool
from ...results import OnResult
from ...subjects import Solve
from .. import intent
from ..sources import named_points
from ..tangents.shared import Named, name_property

if TYPE_CHECKING:
    from ....scene.stored.subject import Subject
    from ....scene.written.outcomes import Outcome
    from ....worker.calls import Call

#: The title of its results, by which the panel knows them.
TITLE = "Signed distance"


class Loop(Named):
    source: choice(
        "Loop",
        ("SELECTION", "Selection", "The selected points, as a line or a band"),
        ("BOUNDARY", "Boundary", "The points of a boundary"),
        ("VERTEX_GROUP", "Vertex Group", "The points with any weight in a vertex group"),
        ("CURVE", "Curve", "A curve object near the surface, such as a measured girth"),
        description="What marks the loop",
    )
    other: StringProperty(
        name="Curve",
        description="The curve object. If empty, the selected one, or else the last girth",
        options=ONCE,
    )
    flip: BoolProperty(
        name="Larger Side", description="Take the side with more area as the inside", options=ONCE
    )
    output: name_property("The result's attribute", "signed_distance")


class PIM_OT_signed_distance(Loop, Solve):
    """Measure the distance to a loop on the surface: negative inside it, and positive outside.
    Gaps in the loop are closed"""

    bl_idname = "pim.signed_distance"
    bl_label = "Find Signed Distance"
    command = "signed-distance"
    tool = Tool(
        12,
        "Signed Distance",
        "Negative inside a loop, to cut that region out.",
        Loop,
        ("source", "other", "flip"),
        guessed=("source",),
    )

    def guess(self, subject: "Subject", mode: str) -> dict[str, Any]:
        """A curve that is named or selected; else marks; else a girth."""
        given = intent.given(self)
        marks = intent.distance(subject, mode, given)
        if self.other or _selected_curves(subject.obj) or marks.get("source") == "CURSOR":
            return {"source": "CURVE"}
        return marks

    def _follows_a_curve(self) -> bool:
        return bool(self.source == "CURVE" or self.other and not self.is_given("source"))

    def guides(self, obj: Object) -> list[Object]:
        """The curves that are the loop."""
        if not self._follows_a_curve():
            return []
        if self.other:
            found = bpy.context.scene.objects.get(self.other)
            if found is None or found == obj:
                raise InputError(f'The scene has no other object "{self.other}". Name a curve.')
            return [found]
        girths = [tape for tape in tapes.of(obj) if tape != obj and tapes.is_closed(tape)]
        return _selected_curves(obj) or girths[-1:]

    def targets(self, context: Context) -> list[Object]:
        curves = [*_selected_curves(context.object), bpy.context.scene.objects.get(self.other)]
        lead, *others = super().targets(context)
        return [lead, *(each for each in others if each not in curves)]

    def plan(self, subject: "Subject") -> "Call":
        from ....scene.data import guides

        scene.outcomes.check_free(subject, self.output)
        marked = lines = None
        if not self._follows_a_curve():
            marked = named_points(self, subject)
        elif curves := self.guides(subject.obj):
            drawn = [line for curve in curves for line in guides.lines(curve)]
            lines = [subject.unposed(line, 0 * line)[0] for line in drawn]
        else:
            raise InputError(
                "There is no loop. Select its points, measure a girth, or select a curve and then "
                "the surface."
            )
        return self.call(
            subject, "measuring.signed_distance", marked=marked, lines=lines, flip=self.flip
        )

    def write(self, change: "Outcome", answer: Any) -> str:
        is_new = self.output not in change.settings.results
        change.result(self.output, answer, TITLE, "COOLWARM")
        for _, part in change.parts if is_new else ():
            part.settings.results[self.output].contours = 1  # the loop itself
        return f"{(answer < 0).sum():,} of {len(answer):,} points lie inside the loop."


def _selected_curves(obj: Object) -> list[Object]:
    selected = bpy.context.view_layer.objects.selected
    return sorted((o for o in selected if o != obj and o.type == "CURVE"), key=lambda o: o.name)


class PIM_OT_take_inside(OnResult):
    """Take the points where the result is not above zero: the inside of a signed distance"""

    bl_idname = "pim.take_inside"
    bl_label = "Take Inside"

    kind: choice(
        "As",
        ("SELECTION", "Selection", "Select them, to separate or delete in Edit Mode"),
        ("MASK", "Sculpt Mask", "Mask them for Sculpt Mode"),
        ("VERTEX_GROUP", "Vertex Group", 'Put them in a group named with "_inside"'),
    )

    @classmethod
    def lack(cls, obj: Object) -> str:
        return super().lack(obj) if store.has_points(obj) else "Convert it to a mesh first."

    def run(self, context: Context) -> str:
        result = scene.outputs.find(context.object, self.result)
        name = store.shown_attribute(result)
        with scene.subject.of_result(context.object, result) as subject:
            inside = subject.scalars(name) <= 0
            if not inside.any():
                raise InputError(f'"{name}" is above zero at every point, so nothing is inside.')
            with scene.outcomes.write(subject) as change:
                shares = [each for each in change.shares(inside) if store.has_points(each[0].obj)]
                count = sum(int(own[member.of_vertices].sum()) for member, _, own in shares)
                if self.kind == "VERTEX_GROUP":
                    name = scene.attributes.suffixed(name, "_inside")
                    change.vertex_group(name, 1.0 * inside)
                    return f'Put {count:,} vertices in the group "{name}".'
                for member, part, own in shares:
                    if self.kind == "MASK":
                        _check_maskable(member.obj)
                        part.set_attribute(".sculpt_mask", "FLOAT", 1.0 * own[member.of_vertices])
                    else:
                        scene.geometry.select(member.obj, own[member.of_vertices])
        if self.kind == "MASK":
            return f"Masked {count:,} vertices. Sculpt Mode shows that."
        return f"Selected {count:,} points. In Edit Mode, P separates them."


def _check_maskable(obj: Object) -> None:
    if not store.has_faces(obj.data):
        raise InputError(f'"{obj.name}" has no faces to sculpt. Take a selection instead.')
    if any(each.type == "MULTIRES" and each.sculpt_levels for each in obj.modifiers):
        raise InputError(
            f'The Multiresolution modifier of "{obj.name}" keeps a mask of its own. Apply it, or '
            "take a selection instead."
        )


CLASSES = (PIM_OT_signed_distance, PIM_OT_take_inside)
