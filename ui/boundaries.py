"""The list of boundaries, and the active one's condition."""

from typing import Any

import bpy
from bpy.types import Context, Object, UILayout

from ..operators.boundaries import SOURCES
from ..scene.stored import store
from .widgets import List, Panel, button, labelled, paragraph, value_picker

_ICONS = {"DIRICHLET": "PINNED", "NEUMANN": "FORWARD", "ROBIN": "ARROW_LEFTRIGHT"}


class PIM_UL_boundaries(List):
    def draw_row(self, layout: UILayout, obj: Object, item: Any) -> None:
        icon = "ERROR" if store.boundary_fault(obj, item) else _ICONS[item.kind]
        row = layout.row()
        row.active = item.enabled
        row.prop(item, "name", text="", emboss=False, icon=icon)
        layout.prop(item, "enabled", text="")


class PIM_MT_from_group(bpy.types.Menu):
    bl_label = "Vertex Group"

    def draw(self, context: Context) -> None:
        self.layout.operator_context = "INVOKE_DEFAULT"
        names = context.object.vertex_groups.keys()
        for name in names:
            button(self.layout, "pim.mark_boundary", name, source="VERTEX_GROUP", vertex_group=name)
        if not names:
            self.layout.label(text="This object has none")


class PIM_MT_add_boundary(bpy.types.Menu):
    """Mark a new boundary"""

    bl_label = "Add Boundary"

    def draw(self, context: Context) -> None:
        layout = self.layout
        layout.operator_context = "INVOKE_DEFAULT"
        for split in (False, True):
            if split:
                layout.separator()
                layout.label(text="One for Each Loop")
            for source, label, _ in SOURCES:
                if source != "VERTEX_GROUP":
                    button(layout, "pim.mark_boundary", label, source=source, split=split)
                elif not split:
                    layout.menu("PIM_MT_from_group")
                elif context.object.vertex_groups:
                    text = "Active Vertex Group"
                    button(layout, "pim.mark_boundary", text, source=source, split=True)


class PIM_PT_boundaries(Panel):
    bl_label = "Boundaries"
    bl_order = 1

    def draw(self, context: Context) -> None:
        layout, obj = self.layout, context.object
        settings = store.settings(obj)
        row = layout.row(align=True)
        button(row, "pim.mark_boundary", "Mark Selected", source="SELECTION")
        border = "OPEN_EDGES" if len(getattr(obj.data, "edges", ())) else "DETECT"
        button(row, "pim.mark_boundary", "Mark Border", source=border)

        row = layout.row()
        row.template_list(
            "PIM_UL_boundaries", "", settings, "boundaries", settings, "boundary_index", rows=2
        )
        column = row.column(align=True)
        column.menu("PIM_MT_add_boundary", text="", icon="ADD")
        column.operator("pim.remove_boundary", text="", icon="REMOVE")
        boundary = store.active_boundary(obj)
        if boundary is None:
            return
        if fault := store.boundary_fault(obj, boundary):
            paragraph(layout.box(), context, fault, "ERROR")
        if obj.mode == "EDIT":
            grid = layout.grid_flow(row_major=True, columns=2, even_columns=True, align=True)
            button(grid, "pim.assign_boundary", "Assign")
            button(grid, "pim.assign_boundary", "Remove", remove=True)
            button(grid, "pim.select_boundary", "Select")
            button(grid, "pim.select_boundary", "Deselect", deselect=True)
        labelled(layout, "Condition").prop(boundary, "kind", text="")
        value_picker(layout, boundary.value, obj, "Value")
        if boundary.kind == "ROBIN":
            labelled(layout, "Resistance").prop(boundary, "beta", text="")


CLASSES = (PIM_UL_boundaries, PIM_MT_from_group, PIM_MT_add_boundary, PIM_PT_boundaries)
