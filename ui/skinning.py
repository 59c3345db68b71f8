"""Skin, Transfer and Smooth Weights in the sidebar, the menus and under Ctrl+P."""

from typing import Any

import bpy
from bpy.props import PointerProperty
from bpy.types import Context, UILayout

from ..operators.rigs.skinning import (
    PIM_OT_skin_weights,
    PIM_OT_smooth_weights,
    PIM_OT_transfer_weights,
    rig_in,
    selected_meshes,
)
from ..operators.rigs.skinning_inputs import SkinInputs, SmoothInputs, TransferInputs
from ..scene.data import session
from .widgets import Panel, button, labelled, paragraph

#: What Blender's own Ctrl+P offers for an armature: operator, label and arguments.
_PARENTINGS: tuple[tuple[str, str, dict[str, Any]], ...] = (
    ("parent_set", "Object", {"type": "OBJECT", "keep_transform": False}),
    ("parent_set", "Object (Keep Transform)", {"type": "OBJECT", "keep_transform": True}),
    ("parent_no_inverse_set", "Object (Without Inverse)", {"keep_transform": False}),
    ("parent_no_inverse_set", "Object (Keep Transform Without Inverse)", {"keep_transform": True}),
    ("parent_set", "Armature Deform", {"type": "ARMATURE"}),
    ("parent_set", "   With Empty Groups", {"type": "ARMATURE_NAME"}),
    ("parent_set", "   With Envelope Weights", {"type": "ARMATURE_ENVELOPE"}),
    ("parent_set", "   With Automatic Weights", {"type": "ARMATURE_AUTO"}),
    ("parent_set", "Bone", {"type": "BONE"}),
    ("parent_set", "Bone Relative", {"type": "BONE_RELATIVE"}),
)
_keys: list[tuple[Any, Any]] = []


class PIM_PG_skin(SkinInputs, bpy.types.PropertyGroup):
    """The panel's settings, on the window manager: they last for the session."""


class PIM_PG_transfer(TransferInputs, bpy.types.PropertyGroup):
    pass


class PIM_PG_smooth_weights(SmoothInputs, bpy.types.PropertyGroup):
    pass


def _run(layout: UILayout, operator: Any, settings: Any, icon: str) -> None:
    """A button that passes the settings that differ from their defaults."""
    rules = settings.bl_rna.properties
    values = {name: getattr(settings, name) for name in operator.fields}
    changed = {name: value for name, value in values.items() if value != rules[name].default}
    button(layout, operator.bl_idname, operator.bl_label, icon, **changed)


class PIM_PT_skinning(Panel):
    bl_label = "Armature Weights"
    bl_order = 4

    @classmethod
    def poll(cls, context: Context) -> bool:
        """Only for a character: an armature, a mesh that has one, or meshes with groups to copy."""
        selected = any(obj.type == "ARMATURE" for obj in context.selected_objects)
        return bool(selected or rig_in(context) or not PIM_OT_transfer_weights.obstacle(context))

    def draw(self, context: Context) -> None:
        layout, manager, obj = self.layout, context.window_manager, context.object
        if obj and obj.type == "ARMATURE":
            said = [session.notices.get(each.session_uid) for each in selected_meshes(context)[:1]]
            for notice in filter(None, {session.notices.get(obj.session_uid), *said}):
                paragraph(layout.box(), context, notice, "ERROR")
        usable = [
            (PIM_OT_skin_weights, manager.pim_skin, "ARMATURE_DATA", rig_in(context)),
            (PIM_OT_smooth_weights, manager.pim_smooth_weights, "MOD_SMOOTH", False),
            (PIM_OT_transfer_weights, manager.pim_transfer, "MOD_DATA_TRANSFER", False),
        ]
        usable = [each for each in usable if each[3] or not each[0].obstacle(context)]
        column = layout.column(align=True)
        for operator, settings, icon, _ in usable:
            _run(column, operator, settings, icon)
        if rig_in(context) and (reason := PIM_OT_skin_weights.obstacle(context)):
            paragraph(layout, context, reason, "INFO")
        if usable:
            header, body = layout.panel("pim_weights", default_closed=True)
            header.label(text="Settings")
            for operator, settings, *_ in usable if body else ():
                body.label(text=f"{operator.bl_label}:")
                _settings(body, context, operator, settings)


def _settings(layout: UILayout, context: Context, operator: Any, settings: Any) -> None:
    meshes = selected_meshes(context)
    for name in operator.fields:
        if name != "rigid_group":
            layout.prop(settings, name)
        elif meshes:
            row = labelled(layout, "Also Rigid")
            row.prop_search(settings, name, meshes[0], "vertex_groups", text="")


class PIM_MT_parent(bpy.types.Menu):
    """Blender builds its Ctrl+P menu in C, where nothing can be added, so this stands in for it."""

    bl_label = "Set Parent To"

    @classmethod
    def poll(cls, context: Context) -> bool:
        """Where this fails, the key goes on to Blender's own menu."""
        return bool(
            context.object and context.object.type == "ARMATURE" and selected_meshes(context)
        )

    def draw(self, context: Context) -> None:
        for operator, label, arguments in _PARENTINGS:
            self.layout.operator_context = "EXEC_DEFAULT"
            button(self.layout, f"object.{operator}", label, **arguments)
            if arguments.get("type") == "ARMATURE_AUTO":
                self.layout.operator_context = "INVOKE_DEFAULT"
                self.layout.operator("pim.skin_weights", text="   With Skin Weights")


def _parent_entries(menu: Any, context: Context) -> None:
    menu.layout.separator()
    menu.layout.operator_context = "INVOKE_DEFAULT"
    menu.layout.operator("pim.skin_weights", text="Armature Deform With Skin Weights")


def _weights_entries(menu: Any, context: Context) -> None:
    layout = menu.layout
    layout.separator()
    layout.operator_context = "INVOKE_DEFAULT"
    layout.operator("pim.skin_weights", icon="ARMATURE_DATA")
    button(layout, "pim.skin_weights", "Skin Weights for Selected Bones", selected_bones=True)
    layout.operator("pim.smooth_weights")
    # Blender's own entry above has our label, and copies the other way.
    layout.operator("pim.transfer_weights", text="Transfer Weights to Selected")


def _link_entries(menu: Any, context: Context) -> None:
    menu.layout.operator_context = "INVOKE_DEFAULT"
    menu.layout.operator("pim.transfer_weights")


CLASSES = (PIM_PG_skin, PIM_PG_transfer, PIM_PG_smooth_weights, PIM_PT_skinning, PIM_MT_parent)
_ENTRIES = {
    "VIEW3D_MT_object_parent": _parent_entries,
    "VIEW3D_MT_paint_weight": _weights_entries,
    "VIEW3D_MT_edit_mesh_weights": _weights_entries,
    "VIEW3D_MT_make_links": _link_entries,
}


def register() -> None:
    bpy.types.WindowManager.pim_skin = PointerProperty(type=PIM_PG_skin)
    bpy.types.WindowManager.pim_transfer = PointerProperty(type=PIM_PG_transfer)
    bpy.types.WindowManager.pim_smooth_weights = PointerProperty(type=PIM_PG_smooth_weights)
    for menu, entries in _ENTRIES.items():
        getattr(bpy.types, menu).append(entries)
    configuration = bpy.context.window_manager.keyconfigs.addon
    for mode in ("Object Mode", "Pose") if configuration else ():
        keymap = configuration.keymaps.new(name=mode)
        item = keymap.keymap_items.new("wm.call_menu", "P", "PRESS", ctrl=True)
        item.properties.name = PIM_MT_parent.__name__
        _keys.append((keymap, item))


def unregister() -> None:
    while _keys:
        keymap, item = _keys.pop()
        keymap.keymap_items.remove(item)
    for menu, entries in _ENTRIES.items():
        getattr(bpy.types, menu).remove(entries)
    del bpy.types.WindowManager.pim_skin, bpy.types.WindowManager.pim_transfer
    del bpy.types.WindowManager.pim_smooth_weights
