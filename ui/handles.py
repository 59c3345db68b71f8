"""A shape's handles: its stiffness, and what to do with the pose. Also the export of splats."""

import bpy
from bpy.types import Context

from ..operators.tools.shaping import live
from ..scene.data import kinds, session
from ..scene.stored import handles, store
from .widgets import Panel, paragraph


class PIM_PT_handles(Panel):
    bl_label = "Deform"
    bl_order = 1

    @classmethod
    def poll(cls, context: Context) -> bool:
        return handles.result_of(handles.shape_of(context.object)) is not None

    def draw(self, context: Context) -> None:
        layout = self.layout
        if (rig := handles.Rig.of(context.object)) is None:
            return
        if context.object != rig.obj and (notice := session.notices.get(rig.obj.session_uid)):
            paragraph(layout.box(), context, notice, "ERROR")
        if rig.frames:
            paragraph(layout, context, f"Frames {rig.frames[0]} to {rig.frames[-1]} are baked.")
            layout.operator("pim.free_deform_bake", icon="TRASH")
        else:
            binding = live.rebinding and live.rebinding.uid == rig.obj.session_uid
            hint = "Binding to the handles..." if binding else "Move, turn or scale the empties."
            paragraph(layout, context, hint)
            layout.prop(store.settings(rig.obj), "stiffness")
            row = layout.row(align=True)
            row.operator("pim.reset_handles", text="Reset", icon="LOOP_BACK")
            row.operator("pim.bake_deform", text="Bake", icon="RENDER_ANIMATION")
        row = layout.row(align=True)
        row.operator("pim.apply_deform", text="Apply", icon="CHECKMARK")
        row.operator("pim.remove_deform", text="Remove", icon="X")
        if kinds.has_splats(handles.shape_of(context.object)):
            layout.operator("pim.export_splats", icon="EXPORT")


def _draw_export(menu: bpy.types.Menu, context: Context) -> None:
    if kinds.has_splats(handles.shape_of(context.object)):
        menu.layout.operator("pim.export_splats", text="Gaussian Splats (.ply)")


CLASSES = (PIM_PT_handles,)


def register() -> None:
    bpy.types.TOPBAR_MT_file_export.append(_draw_export)


def unregister() -> None:
    bpy.types.TOPBAR_MT_file_export.remove(_draw_export)
