"""Adding a shape to try."""

import bpy
from bpy.types import Context

from .. import scene
from ..scene.stored.options import choice
from .base import Operator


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
        ("CHARACTER", "Character", "A figure in loose parts, and a posed rig; try Skin Weights"),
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


CLASSES = (PIM_OT_add_example,)
