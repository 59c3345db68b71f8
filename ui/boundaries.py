"""The list of boundaries, and the active one's condition."""

from typing import Any

import bpy
from bpy.types import Context, Object, UILayout

from ..operators.boundaries import SOURCES
from ..scene.shown import watch
from ..scene.stored import fellows, store
from .viewport import overlay
from .widgets import List, Panel, button, paragraph, shortened, value_picker

#: In Blender's units of 20 pixels.
_VALUE_WIDTH, _COUNT_WIDTH = 1.9, 1.7
#: Pixels at a UI scale of 1: what a row leaves no name, without and with the value and the count.
_MARGINS, _BESIDE_NAME = 118, 190
#: In a narrower sidebar "Boundary.001" has no room beside them, so they get a line of their own.
_NARROW = 265
#: Boundaries of other objects that are listed.
_MOST_OTHERS = 6


def row_texts(context: Context, obj: Object, item: Any) -> list[list[str]]:
    """The lines of a boundary's row, which hold its name, its value and its count."""
    marker = watch.status(obj).markers.get(item.name)
    figures = [_value(item.value), _count(marker.points if marker else item.marked_count)]
    if context.region.width < _NARROW * context.preferences.system.ui_scale:
        return [[shortened(context, item.name, _MARGINS)], figures]
    return [[shortened(context, item.name, _BESIDE_NAME), *figures]]


class PIM_UL_boundaries(List):
    def draw_row(self, layout: UILayout, obj: Object, item: Any) -> None:
        (name, *figures), *below = row_texts(bpy.context, obj, item)
        column = layout.column(align=True)
        line = column.row(align=True)
        row = line.row(align=True)
        row.active = item.enabled
        if store.boundary_fault(obj, item):
            row.label(text="", icon="ERROR")
        else:
            _dot(row, list(fellows.boundaries(obj)).index(item.name))
        if name == item.name:
            row.prop(item, "name", text="", emboss=False)
        else:
            row.label(text=name, translate=False)
        for text, width in zip(figures, (_VALUE_WIDTH, _COUNT_WIDTH)):
            cell = row.row()
            cell.ui_units_x, cell.alignment = width, "RIGHT"
            cell.label(text=text, translate=False)
        line.prop(item, "enabled", text="")
        for texts in below:
            column.label(text="  ".join(texts), icon="BLANK1", translate=False)


def _dot(layout: UILayout, place: int) -> None:
    dot = layout.row()
    dot.ui_units_x = 0.6
    dot.template_node_socket(color=(*overlay.color_of(place), 1))


def _draw_others(layout: UILayout, context: Context) -> None:
    """The boundaries of the objects that are solved with the active one."""
    obj, rows = context.object, []
    for place, parts in enumerate(fellows.boundaries(obj).values()):
        seen = {boundary.group for each, boundary in parts if each == obj}
        for each, boundary in parts:
            if each != obj and not (boundary.group in seen - {""} and each.select_get()):
                rows.append((place, each, boundary))
                seen.add(boundary.group)
    for place, each, boundary in rows[:_MOST_OTHERS]:
        column = layout.column(align=True)
        column.context_pointer_set("object", each)
        row = column.row(align=True)
        _dot(row, place)
        row.label(text=shortened(context, f"{boundary.name} on {each.name}", 90), translate=False)
        row.prop(boundary, "enabled", text="")
        row = column.row(align=True)
        row.active = boundary.enabled
        value_picker(row, boundary.value, each, row.enum_item_name(boundary, "kind", boundary.kind))
        button(row, "pim.remove_boundary", "", "TRASH", boundary=boundary.name)
    if len(rows) > _MOST_OTHERS:
        layout.label(text=f"and {len(rows) - _MOST_OTHERS} more on other objects")


def _value(picked: Any) -> str:
    return f"= {picked.number + 0.0:.3g}" if picked.mode == "NUMBER" else "varies"


def _count(points: int) -> str:
    return f"({points})" if points < 1000 else f"({points / 1000:.0f}k)"


class PIM_MT_from_group(bpy.types.Menu):
    bl_label = "Vertex Group"

    def draw(self, context: Context) -> None:
        self.layout.operator_context = "INVOKE_DEFAULT"
        names = getattr(context.object, "vertex_groups", {}).keys()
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
                text = "Detected Border with Pinholes"
                button(layout, "pim.mark_boundary", text, source="DETECT", pinholes=True)
                layout.separator()
                layout.label(text="One for Each Loop")
            for source, label, _ in SOURCES:
                if source == "CURSOR" and split:
                    continue
                if source != "VERTEX_GROUP":
                    button(layout, "pim.mark_boundary", label, source=source, split=split)
                elif not split:
                    layout.menu("PIM_MT_from_group")
                elif getattr(context.object, "vertex_groups", None):
                    text = "Active Vertex Group"
                    button(layout, "pim.mark_boundary", text, source=source, split=True)


class PIM_PT_boundaries(Panel):
    bl_label = "Boundaries"
    bl_order = 1

    def draw_header_preset(self, context: Context) -> None:
        settings = store.settings(context.object)
        if settings.boundaries:
            icon = "HIDE_OFF" if settings.show_boundaries else "HIDE_ON"
            self.layout.prop(settings, "show_boundaries", text="", icon=icon, emboss=False)

    def draw(self, context: Context) -> None:
        layout, obj = self.layout, context.object
        settings = store.settings(obj)
        row = layout.row(align=True)
        button(row, "pim.mark_boundary", "Mark Selected", source="SELECTION")
        border = (
            "OPEN_EDGES"
            if len(getattr(obj.data, "edges", ())) or store.draws_faces(obj)
            else "DETECT"
        )
        button(row, "pim.mark_boundary", "Mark Border", source=border)
        row.menu("PIM_MT_add_boundary", text="", icon="DOWNARROW_HLT")
        if settings.boundaries:
            self._draw_own(context, obj)
        elif not settings.results and not fellows.boundaries(obj):
            paragraph(
                layout,
                context,
                "For a gradient, select and mark where it starts, then where it ends.",
            )
        _draw_others(layout, context)

    def _draw_own(self, context: Context, obj: Object) -> None:
        layout, settings = self.layout, store.settings(obj)
        layout.template_list(
            "PIM_UL_boundaries",
            "",
            settings,
            "boundaries",
            settings,
            "boundary_index",
            rows=2,
            maxrows=4,
        )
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
        row, kind = layout.row(), layout.enum_item_name(boundary, "kind", boundary.kind)
        value_picker(row, boundary.value, obj, "Value" if boundary.kind == "DIRICHLET" else kind)
        row.operator("pim.remove_boundary", text="", icon="TRASH")


CLASSES = (PIM_UL_boundaries, PIM_MT_from_group, PIM_MT_add_boundary, PIM_PT_boundaries)
