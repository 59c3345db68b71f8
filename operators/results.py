"""Coloring results, turning them into vertex groups, and removing them."""

from typing import TYPE_CHECKING, Any

from bpy.props import BoolProperty, FloatProperty, IntProperty, StringProperty
from bpy.types import Context, Object

from .. import scene
from ..core.errors import InputError
from ..scene.properties import COLORMAPS
from ..scene.stored import store
from ..scene.stored.options import ONCE, choice
from .base import Operator

if TYPE_CHECKING:
    from ..scene.written.edits import Edit


class PIM_OT_colorize(Operator):
    """Color the object by this result, and switch the viewport to show it"""

    bl_idname = "pim.colorize"
    bl_label = "Show Colors"
    bl_options = {"UNDO"}

    attribute: StringProperty(
        name="Attribute",
        description="A result, or any attribute of the points. If empty, the active result",
        options=ONCE,
    )
    colormap: choice("Colors", *COLORMAPS)
    low: FloatProperty(name="Min", description="The value at the first color", options=ONCE)
    high: FloatProperty(name="Max", description="The value at the last color", options=ONCE)
    auto_range: BoolProperty(name="Fit range", default=True, options=ONCE)
    bands: IntProperty(name="Bands", description="0 is smooth", min=0, max=256, options=ONCE)
    contours: IntProperty(name="Contours", description="Lines", min=0, max=256, options=ONCE)
    index: IntProperty(name="Number", description="Which one of a series", options=ONCE)

    def run(self, context: Context) -> None:
        with scene.edits.edit(context.object) as change:
            result = scene.colors.entry(change, self.attribute)
            if not 0 <= self.index < result.count:
                raise InputError(f"index is {self.index}: give 0 to {result.count - 1}.")
            self._copy(result, "colormap", "bands", "contours", "index", "auto_range")
            if self.is_given("low") != self.is_given("high"):
                scene.colors.paint(change, result)  # finds the end that was left out
            if self.is_given("low") or self.is_given("high"):
                self._copy(result, "low", "high")
                result.auto_range = False
            scene.colors.show(change, result, asked=True)

    def _copy(self, result: Any, *names: str) -> None:
        for name in filter(self.is_given, names):
            setattr(result, name, getattr(self, name))


class OnResult(Operator):
    """An operator on one result."""

    result: StringProperty(name="Result", description="If empty, the active one", options=ONCE)

    bl_options = {"UNDO"}

    @classmethod
    def lack(cls, obj: Object) -> str:
        return "" if store.settings(obj).results else "There is no result yet. Solve first."


class PIM_OT_remove_result(OnResult):
    """Remove the result, with its attributes and its colors"""

    bl_idname = "pim.remove_result"
    bl_label = "Remove Result"

    def run(self, context: Context) -> None:
        with scene.edits.edit(context.object) as change:
            result = scene.outputs.find(change.obj, self.result)
            name, objects = result.name, scene.fellows.of(change.obj, result)
            for part in [change.beside(obj) for obj in objects]:
                if name in part.settings.results:  # objects may share a mesh
                    _remove(part, name)


def _remove(change: "Edit", name: str) -> None:
    was_shown = store.is_shown(change.obj, change.settings.results[name])
    change.remove_result(name)
    following = store.active_result(change.obj)
    if was_shown and following and scene.attributes.is_taken(change.obj, following.layer):
        scene.colors.wear(change, following)
    elif was_shown:
        scene.display.follow(change, next(iter(store.own_colors(change.obj)), ""))
    scene.display.stay_visible(change)


class PIM_OT_to_vertex_group(OnResult):
    """Copy the result to a vertex group, with weights from 0 at Min to 1 at Max"""

    bl_idname = "pim.to_vertex_group"
    bl_label = "To Vertex Group"

    name: StringProperty(
        name="Name", description='If empty, the attribute\'s name and "_weight"', options=ONCE
    )

    @classmethod
    def lack(cls, obj: Object) -> str:
        kind = "point cloud" if obj.type == "POINTCLOUD" else "curve or text"
        return super().lack(obj) if obj.type == "MESH" else f"A {kind} has no vertex groups."

    def run(self, context: Context) -> str:
        result = scene.outputs.find(context.object, self.result)
        name = self.name or scene.attributes.suffixed(store.shown_attribute(result), "_weight")
        holding = scene.subject.of_result(context.object, result)
        with holding as subject, scene.outcomes.write(subject) as change:
            change.vertex_group(name, scene.colors.fractions(subject, result))
            for obj in (each for each in subject.objects if name in each.vertex_groups):
                obj.vertex_groups.active_index = obj.vertex_groups[name].index
        for warning in change.warnings:
            self.report({"WARNING"}, warning)
        return (
            ""
            if change.warnings
            else " ".join([f'Wrote the vertex group "{name}".', *change.remarks])
        )


CLASSES = (PIM_OT_colorize, PIM_OT_remove_result, PIM_OT_to_vertex_group)
