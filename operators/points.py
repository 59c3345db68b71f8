"""Checking the points, making them visible, and adding some to try."""

from typing import TYPE_CHECKING, Any

import bpy
from bpy.props import StringProperty
from bpy.types import Context, Object

from .. import scene
from ..core.errors import InputError
from ..scene.data import mode_switch, session
from ..scene.shown import display
from ..scene.stored import store
from ..scene.stored.options import ONCE, ShapeOptions, choice
from .base import Job, Operator

if TYPE_CHECKING:
    from ..scene.stored.edits import Edit
    from ..worker.calls import Call, Reply


class PIM_OT_check_points(ShapeOptions, Job):
    """Look for what would spoil a result: duplicates, gaps, noise, thin places and more"""

    bl_idname = "pim.check_points"
    bl_label = "Check Points"
    command = "check"
    bl_options = set()
    writes = False

    def plan(self, obj: Object) -> "Call":
        cloud = scene.inputs.survey(obj, self.chosen(obj))
        stored = scene.geometry.local_positions(obj.data)
        return scene.inputs.call("surveys.check", cloud, stored=stored)

    def finish(self, objects: list[Object], replies: "list[Reply]") -> str:
        obj, findings = objects[0], replies[0].answer
        count = scene.attributes.point_count(obj.data)
        session.reports[obj.session_uid] = session.Report(findings, count)
        for finding in findings:
            text = f"{finding.title}: {finding.message} {finding.remedy}".strip()
            self.report({"WARNING" if finding.problem else "INFO"}, text)
        problems = sum(finding.problem for finding in findings)
        return f"Check Points found {problems or 'no'} problem{'' if problems == 1 else 's'}."


class PIM_OT_select_finding(Operator):
    """Select the points that this finding is about"""

    bl_idname = "pim.select_finding"
    bl_label = "Select Finding"
    bl_options = {"UNDO", "INTERNAL"}

    key: StringProperty(name="Finding", options=ONCE)

    def run(self, context: Context) -> str:
        import numpy as np

        obj = context.object
        found = {finding.key: finding for finding in scene.findings(obj) if len(finding.indices)}
        if self.key not in found:
            raise InputError(f'No finding "{self.key}" has points. Those that do: {list(found)}.')
        with mode_switch.object_mode(obj):
            chosen = np.zeros(scene.attributes.point_count(obj.data), bool)
            if len(chosen) != session.reports[obj.session_uid].count:
                raise InputError("Points were added or removed. Run Check Points again.")
            chosen[found[self.key].indices] = True
            scene.geometry.select(obj, chosen)
        if self.options.is_invoke and obj.type == "MESH" and obj.mode != "EDIT":
            bpy.ops.object.mode_set(mode="EDIT")  # where a selection shows
        return f"Selected {chosen.sum():,} points."


class PIM_OT_show_points(Job):
    """Draw each point as a ball, sized by the spacing, in the viewport and in renders"""

    bl_idname = "pim.show_points"
    bl_label = "Show Points"

    def plan(self, obj: Object) -> "Call":
        return scene.inputs.call("surveys.radii", scene.inputs.local_cloud(obj))

    def write(self, change: "Edit", answer: Any) -> None:
        _display(change, answer)


class PIM_OT_show_in_renders(Operator):
    """Give the faces a material with the result's colors. Your own materials stay underneath"""

    bl_idname = "pim.show_in_renders"
    bl_label = "Show in Renders"
    bl_options = {"UNDO"}

    @classmethod
    def lack(cls, obj: Object) -> str:
        return "" if store.has_faces(obj.data) else "There are no faces. Use Show Points."

    def run(self, context: Context) -> None:
        with scene.edits.edit(context.object) as change:
            _display(change, None)


class PIM_OT_remove_display(Operator):
    """Take away the modifier that draws the points, or gives the colors to renders"""

    bl_idname = "pim.remove_display"
    bl_label = "Remove Display"
    bl_options = {"UNDO"}

    @classmethod
    def lack(cls, obj: Object) -> str:
        return "" if display.style(obj) else "Neither Show Points nor Show in Renders is on."

    def run(self, context: Context) -> None:
        with scene.edits.edit(context.object) as change:
            display.remove(change)


class PIM_OT_add_example(Operator):
    """Add a shape that is marked and ready to solve"""

    bl_idname = "pim.add_example"
    bl_label = "Add Example"

    shape: choice(
        "Shape",
        ("VASE", "Vase", "A surface held at 0 at its foot and at 1 at its lip"),
        ("DRUM", "Drum", "A ring held at both rims, with a source; try Find Modes on it"),
        ("CLOUD", "Bare Points", "A closed surface with no faces, held at its top and its base"),
        ("SOLID", "Solid", "Points that fill a stepped block, hot at one end"),
    )

    @classmethod
    def obstacle(cls, context: Context) -> str:
        return "" if context.mode == "OBJECT" else "Switch to Object Mode to add an object."

    def run(self, context: Context) -> None:
        obj = scene.examples.add(context, self.shape)
        if obj.location != context.scene.cursor.location:
            frame_selected(context)


def frame_selected(context: Context) -> None:
    """Bring a new object into view, also when the operator was started from another editor."""
    areas = context.screen.areas if context.screen and not bpy.app.background else ()
    for area in (area for area in areas if area.type == "VIEW_3D"):
        region = next(region for region in area.regions if region.type == "WINDOW")
        with context.temp_override(area=area, region=region):
            bpy.ops.view3d.view_selected()


def _display(change: "Edit", radii: Any) -> None:
    display.add(change, radii)
    obj, result = change.obj, store.active_result(change.obj)
    if result is not None and store.shown_attribute(result) in obj.data.attributes:
        scene.colors.show(change, result)
    elif obj.type == "MESH":
        display.follow(change, obj.data.color_attributes.active_color_name)


CLASSES = (
    PIM_OT_check_points,
    PIM_OT_select_finding,
    PIM_OT_show_points,
    PIM_OT_show_in_renders,
    PIM_OT_remove_display,
    PIM_OT_add_example,
)
