"""Marking boundaries, editing them as one edits vertex groups, and setting their conditions."""

from typing import TYPE_CHECKING, Any

import bpy
from bpy.props import BoolProperty, FloatProperty, StringProperty
from bpy.types import Context, Object

from .. import scene
from ..core.errors import InputError
from ..scene.data import mode_switch
from ..scene.properties import CONDITIONS
from ..scene.stored import store
from ..scene.stored.options import ONCE, choice
from .base import Operator
from .subjects import ShapeJob
from .tools.sources import named_points

if TYPE_CHECKING:
    from ..scene.stored.readings import Reading
    from ..scene.stored.subject import Subject
    from ..scene.written.edits import Edit
    from ..scene.written.outcomes import Outcome
    from ..worker.calls import Call

SOURCES = (
    ("SELECTION", "Selection", "Make a boundary of the selected points"),
    ("VERTEX_GROUP", "Vertex Group", "Make a boundary of the points in a vertex group"),
    ("OPEN_EDGES", "Open Edges", "Make a boundary of the edges with one face, or a wire's ends"),
    ("DETECT", "Detected Border", "Find where the shape ends from its points alone, and mark it"),
    ("CURSOR", "3D Cursor", "Make a boundary of the point that is drawn nearest to the 3D cursor"),
)


class PIM_OT_mark_boundary(ShapeJob):
    """Mark the points on which a condition holds"""

    bl_idname = "pim.mark_boundary"
    bl_label = "Mark Boundary"
    listed = False  # the menus have an entry for each way to mark
    minds_the_scene = False

    name: StringProperty(
        name="Name",
        description="Its name and its attribute's. If empty, a new one is made up",
        options=ONCE,
    )
    source: choice("From", *SOURCES)
    vertex_group: StringProperty(
        name="Vertex Group", description="If empty, the active one", options=ONCE
    )
    threshold: FloatProperty(
        name="Threshold", description="Take the weights above this", min=0, max=1, options=ONCE
    )
    split: BoolProperty(
        name="Split into Loops", description="Make one boundary for each loop", options=ONCE
    )
    pinholes: BoolProperty(
        name="Pinholes",
        description="In a detected border, take the gaps of a few points too",
        options=ONCE,
    )

    @classmethod
    def description(cls, context: Context, properties: Any) -> str:
        text = next(item[2] for item in SOURCES if item[0] == properties.source)
        text += ", with the gaps of a few points" * properties.pinholes
        return text + (", one for each loop" if properties.split else "")

    def reading(self, obj: Object) -> "Reading":
        """The mesh's own vertices, which keep a mark through edits, if they can show the place."""
        drawn = super().reading(obj)
        if self.source in ("SELECTION", "VERTEX_GROUP"):
            return scene.readings.BASE
        if self.source == "CURSOR" or drawn == scene.readings.BASE:
            return drawn
        with scene.subject.read([obj], drawn) as subject:
            member = subject.lead
            if member.own or (member.is_traced and (self.source == "DETECT" or len(_open(obj)))):
                return drawn._replace(cage=True) if self.source == "DETECT" else scene.readings.BASE
        return drawn

    def plan(self, subject: "Subject") -> "Call":
        inputs, chosen = scene.inputs, self.chosen(subject.obj)
        if self.name:
            scene.attributes.check_name(self.name)
        if self.source == "DETECT":
            cloud = inputs.cloud(subject, chosen)
            return inputs.call("surveys.detected", cloud, split=self.split, pinholes=self.pinholes)
        cloud = inputs.outline(subject, chosen)
        if self.source == "VERTEX_GROUP":
            group = self.vertex_group or getattr(subject.obj.vertex_groups.active, "name", "")
            points = subject.in_group(group, self.threshold)
        elif self.source != "OPEN_EDGES":
            points = named_points(self, subject)
        elif len(edges := subject.numbered(lambda member: _open(member.body))):
            return inputs.call("surveys.open_edges", cloud, edges=edges, split=self.split)
        else:
            return inputs.call(
                "surveys.ends", cloud, True, indices=_ends(subject), split=self.split
            )
        return inputs.call("surveys.given", cloud, not self.split, indices=points, split=self.split)

    def write(self, change: "Outcome", answer: Any) -> str:
        subject, marks, clicked = change.subject, scene.marks, self.options.is_invoke
        if self.source == "DETECT":
            answer = _off_mirrors(subject, answer)
        # Boundaries of one name count as one when their objects are solved together.
        others = filter(store.is_supported, bpy.context.visible_objects) if clicked else ()
        known = [*subject.objects, *(obj for obj in others if not store.obstacle(obj, False))]
        names = marks.loop_names(self.name or marks.unused_name(known, "Boundary"), len(answer))
        is_new = not set(names) <= set(subject.boundary_names(in_use=False))
        for name, loop in zip(names, answer):
            change.mark(name, loop)
        for _, part in change.parts:
            if names[0] in part.settings.boundaries:
                part.settings.boundary_index = part.settings.boundaries.find(names[0])
        where = f'"{names[0]}"' if len(names) == 1 else f"{len(names)} boundaries"
        said = f"Marked {sum(map(len, answer)):,} points as {where}."
        if clicked and is_new:
            said += f" {marks.start_gradient([part for _, part in change.parts], names)}"
        return said.strip()


def _open(obj: Object) -> Any:
    """The edges that have one face, and get no second from a Mirror."""
    edges = scene.geometry.open_edges(obj.data)
    return edges[~scene.geometry.on_mirrors(obj, edges)]


def _ends(subject: "Subject") -> Any:
    """The vertices that have one edge: the ends of a wire."""
    import numpy as np

    ends = np.flatnonzero(np.bincount(subject.edges().ravel()) == 1)
    if not len(ends):
        raise InputError(
            f'"{subject.obj.name}" has no open edges. On a closed shape, mark a selection; '
            "on bare points, detect the border."
        )
    return _off_mirrors(subject, [ends])[0]


def _off_mirrors(subject: "Subject", loops: list[Any]) -> list[Any]:
    import numpy as np

    seam = subject.gather(lambda m: scene.geometry.on_mirrors(m.body, np.arange(m.count)[:, None]))
    found = [kept for loop in loops if len(kept := loop[~seam[loop]])]
    if not found:
        raise InputError("The only border is a mirror's seam. Mark a selection instead.")
    return found


class _OnBoundary(Operator):
    boundary: StringProperty(name="Boundary", description="If empty, the active one", options=ONCE)

    bl_options = {"UNDO"}
    listed = False

    @classmethod
    def lack(cls, obj: Object) -> str:
        return "" if store.settings(obj).boundaries else "Mark a boundary first."

    def run(self, context: Context) -> None:
        with scene.edits.edit(context.object) as change:
            boundary = scene.marks.find(change.obj, self.boundary)
            for obj, twin in store.twins(boundary):
                self.change(change.beside(obj), twin)
            self.change(change, boundary)

    def change(self, change: "Edit", boundary: Any) -> None:
        raise NotImplementedError


class PIM_OT_set_condition(_OnBoundary):
    """Say what holds on a boundary. What is left out stays as it is"""

    bl_idname = "pim.set_condition"
    bl_label = "Set Condition"

    kind: choice("Condition", *CONDITIONS)
    value: StringProperty(name="Value", description="An expression", default="0", options=ONCE)
    beta: FloatProperty(name="β", description="Robin's length", default=1, options=ONCE)
    enabled: BoolProperty(name="Use", default=True, options=ONCE)

    def change(self, change: "Edit", boundary: Any) -> None:
        from ..core.support.arrays import as_positive

        as_positive(self.beta, "beta", or_zero=True)
        if self.is_given("value"):
            scene.inputs.set_text(boundary.value, self.value)
        for name in filter(self.is_given, ("kind", "beta", "enabled")):
            setattr(boundary, name, getattr(self, name))


class PIM_OT_remove_boundary(_OnBoundary):
    """Remove the boundary and its attribute"""

    bl_idname = "pim.remove_boundary"
    bl_label = "Remove Boundary"

    def change(self, change: "Edit", boundary: Any) -> None:
        scene.marks.remove(change, boundary)


class PIM_OT_rename_boundary(_OnBoundary):
    """Rename the boundary and its attribute"""

    bl_idname = "pim.rename_boundary"
    bl_label = "Rename Boundary"
    bl_options = {"UNDO", "INTERNAL"}

    name: StringProperty(name="Name", options=ONCE)

    def run(self, context: Context) -> None:
        with scene.edits.edit(context.object) as change:
            scene.marks.rename(change, scene.marks.find(change.obj, self.boundary), self.name)


class PIM_OT_assign_boundary(_OnBoundary):
    """Add the selected points to the boundary"""

    bl_idname = "pim.assign_boundary"
    bl_label = "Assign to Boundary"

    remove: BoolProperty(name="Remove", description="Take them out instead", options=ONCE)

    @classmethod
    def description(cls, context: Context, properties: Any) -> str:
        return "Take the selected points out of the boundary" if properties.remove else ""

    def run(self, context: Context) -> None:
        obj = context.object
        boundary = scene.marks.find(obj, self.boundary)
        others = [each for each, _ in store.twins(boundary)]
        if self.options.is_invoke:
            others += [o for o in scene.fellows.selected(obj) if o.mode == "EDIT"]
        marked = scene.subject.read([*dict.fromkeys([obj, *others])])
        with marked as subject, scene.outcomes.write(subject) as change:
            change.assign(boundary.name, subject.selected(), include=not self.remove)


class PIM_OT_select_boundary(_OnBoundary):
    """Add the boundary's points to the selection"""

    bl_idname = "pim.select_boundary"
    bl_label = "Select Boundary"

    deselect: BoolProperty(name="Deselect", description="Deselect them instead", options=ONCE)

    @classmethod
    def description(cls, context: Context, properties: Any) -> str:
        return "Deselect the boundary's points" if properties.deselect else ""

    def run(self, context: Context) -> None:
        obj = context.object
        boundary = scene.marks.find(obj, self.boundary)
        for each, part in [(obj, boundary), *store.twins(boundary)]:
            if not store.has_points(each):
                raise InputError(f'"{each.name}" has no vertices to select. Choose a mesh.')
            with mode_switch.object_mode(each):
                marked, chosen = scene.marks.mask(each, part), scene.geometry.selection(each)
                scene.geometry.select(each, chosen & ~marked if self.deselect else chosen | marked)


CLASSES = (
    PIM_OT_mark_boundary,
    PIM_OT_set_condition,
    PIM_OT_remove_boundary,
    PIM_OT_rename_boundary,
    PIM_OT_assign_boundary,
    PIM_OT_select_boundary,
)
