"""Making points and their colors visible."""

from typing import TYPE_CHECKING, Any

from bpy.types import Context, Object

from .. import scene
from ..scene.shown import display
from ..scene.stored import store
from .base import Job, Operator

if TYPE_CHECKING:
    from ..scene.written.edits import Edit
    from ..worker.calls import Call, Reply


class PIM_OT_show_points(Job):
    """Draw each point as a ball or a disc, sized by the spacing, in the viewport and in renders"""

    bl_idname = "pim.show_points"
    bl_label = "Show Points"

    @classmethod
    def lack(cls, obj: Object) -> str:
        return "" if store.has_points(obj) else "A curve has no points to show. Give it a bevel."

    def calls(self, objects: list[Object]) -> "list[Call]":
        return [display.survey(objects[0])]

    def finish(self, objects: list[Object], replies: "list[Reply]") -> None:
        with scene.edits.edit(objects[0]) as change:
            _display(change, *replies[0].answer)


class PIM_OT_show_in_renders(Operator):
    """Give the faces a material with the result's colors. Your own materials stay underneath"""

    bl_idname = "pim.show_in_renders"
    bl_label = "Show in Renders"
    bl_options = {"UNDO"}

    @classmethod
    def lack(cls, obj: Object) -> str:
        return "" if store.draws_faces(obj) else "There are no faces. Use Show Points."

    def run(self, context: Context) -> None:
        with scene.edits.edit(context.object) as change:
            for obj in _wearing(change.obj):
                _display(change.beside(obj), None)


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
            for obj in _wearing(change.obj):
                display.remove(change.beside(obj))


def _wearing(obj: Object) -> list[Object]:
    return scene.fellows.of(obj, store.active_result(obj))


def _display(change: "Edit", radii: Any, discs: Any = None) -> None:
    display.add(change, radii, discs)
    obj, result = change.obj, store.active_result(change.obj)
    if result is not None and store.has_values(obj, result):
        scene.colors.show(change, result)
    elif obj.type == "MESH":
        display.follow(change, obj.data.color_attributes.active_color_name)


CLASSES = (
    PIM_OT_show_points,
    PIM_OT_show_in_renders,
    PIM_OT_remove_display,
)
