"""Marking boundaries, editing them as one edits vertex groups, and setting their conditions."""

from typing import TYPE_CHECKING, Any

from bpy.props import BoolProperty, FloatProperty, StringProperty
from bpy.types import Context, Object

from .. import scene
from ..scene.data import mode_switch
from ..scene.properties import CONDITIONS
from ..scene.stored import store
from ..scene.stored.options import ONCE, ShapeOptions, choice
from .base import Job, Operator

if TYPE_CHECKING:
    from ..scene.stored.edits import Edit
    from ..worker.calls import Call

SOURCES = (
    ("SELECTION", "Selection", "Make a boundary of the selected points"),
    ("VERTEX_GROUP", "Vertex Group", "Make a boundary of the points in a vertex group"),
    ("OPEN_EDGES", "Open Edges", "Make a boundary of the edges with one face, or a wire's ends"),
    ("DETECT", "Detected Border", "Find where the shape ends from its points alone, and mark it"),
)


class PIM_OT_mark_boundary(ShapeOptions, Job):
    """Mark the points on which a condition holds"""

    bl_idname = "pim.mark_boundary"
    bl_label = "Mark Boundary"
    listed = False  # the menus have an entry for each way to mark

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

    def plan(self, obj: Object) -> "Call":
        inputs, marks = scene.inputs, scene.marks
        if self.name:
            scene.attributes.check_name(self.name)
        if self.source == "DETECT":
            cloud = inputs.cloud(obj, self.chosen(obj))
            return inputs.call("surveys.detected", cloud, split=self.split, pinholes=self.pinholes)
        cloud = inputs.outline(obj, self.chosen(obj))
        if self.source == "SELECTION":
            points = marks.selected(obj)
        elif self.source == "VERTEX_GROUP":
            group = self.vertex_group or getattr(obj.vertex_groups.active, "name", "")
            points = marks.in_group(obj, group, self.threshold)
        elif len(edges := scene.geometry.open_edges(obj.data)):
            return inputs.call("surveys.open_edges", cloud, edges=edges, split=self.split)
        else:
            ends = marks.loose_ends(obj)
            return inputs.call("surveys.ends", cloud, True, indices=ends, split=self.split)
        return inputs.call("surveys.given", cloud, not self.split, indices=points, split=self.split)

    def write(self, change: "Edit", answer: Any) -> str:
        name = self.name or scene.marks.unused_name(change.obj, "Boundary")
        before = len(change.settings.boundaries)
        names = scene.marks.mark_loops(change, name, answer)
        where = f'"{names[0]}"' if len(names) == 1 else f"{len(names)} boundaries"
        said = f"Marked {sum(map(len, answer)):,} points as {where}."
        if self.options.is_invoke and len(change.settings.boundaries) > before:
            said += f" {scene.marks.start_gradient(change)}"
        return said.strip()


class _OnBoundary(Operator):
    boundary: StringProperty(name="Boundary", description="If empty, the active one", options=ONCE)

    bl_options = {"UNDO"}
    listed = False

    @classmethod
    def lack(cls, obj: Object) -> str:
        return "" if store.settings(obj).boundaries else "Mark a boundary first."

    def run(self, context: Context) -> None:
        with scene.edits.edit(context.object) as change:
            self.change(change, scene.marks.find(change.obj, self.boundary))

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

    def change(self, change: "Edit", boundary: Any) -> None:
        scene.marks.rename(change, boundary, self.name)


class PIM_OT_assign_boundary(_OnBoundary):
    """Add the selected points to the boundary"""

    bl_idname = "pim.assign_boundary"
    bl_label = "Assign to Boundary"

    remove: BoolProperty(name="Remove", description="Take them out instead", options=ONCE)

    @classmethod
    def description(cls, context: Context, properties: Any) -> str:
        return "Take the selected points out of the boundary" if properties.remove else ""

    def change(self, change: "Edit", boundary: Any) -> None:
        scene.marks.assign(change, boundary, include=not self.remove)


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
        with mode_switch.object_mode(obj):
            marked = scene.marks.mask(obj, scene.marks.find(obj, self.boundary))
            selected = scene.geometry.selection(obj)
            scene.geometry.select(obj, selected & ~marked if self.deselect else selected | marked)


CLASSES = (
    PIM_OT_mark_boundary,
    PIM_OT_set_condition,
    PIM_OT_remove_boundary,
    PIM_OT_rename_boundary,
    PIM_OT_assign_boundary,
    PIM_OT_select_boundary,
)
