"""Pieces that the panels share."""

import zlib
from typing import Any

import blf
import bpy
from bpy.types import Context, Object, UILayout

from ..scene.stored import store

#: Pixels, at a UI scale of 1, that the tabs, margins and a box take from a label, and an icon.
_MARGINS, _ICON = 70, 22
#: And what the arrow of a `folded` line takes more.
_ARROW = 8


class Panel(bpy.types.Panel):
    """A panel in our tab, shown for objects that can be solved on."""

    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "Point Integral"

    @classmethod
    def poll(cls, context: Context) -> bool:
        return not store.obstacle(context.object, write=False)


class List(bpy.types.UIList):
    """A list of the active object's entries. Implement `draw_row`."""

    def draw_item(
        self,
        context: Context,
        layout: UILayout,
        data: Any,
        item: Any,
        icon: int,
        active_data: Any,
        active_property: str,
    ) -> None:
        self.draw_row(layout, context.object, item)


def paragraph(layout: UILayout, context: Context, text: str, icon: str = "NONE") -> None:
    """Text broken into lines that fit the sidebar, since Blender would cut a label short."""
    scale = _set_font(context)
    room = context.region.width - scale * (_MARGINS + _ICON * (icon != "NONE"))
    column = layout.column(align=True)
    column.scale_y = 0.8
    for number, line in enumerate(_lines(text, room)):
        column.label(
            text=line, icon="BLANK1" if number and icon != "NONE" else icon, translate=False
        )


def shortened(context: Context, text: str, taken: float) -> str:
    """`text` cut in the middle to fit the sidebar less `taken` pixels. Names differ at the end."""
    room = context.region.width - _set_font(context) * taken
    tail = text[-3:]
    cuts = [text, *(f"{text[:end]}…{tail}" for end in range(len(text) - 4, 0, -1))]
    return next((cut for cut in cuts if blf.dimensions(0, cut)[0] <= room), cuts[-1])


def _set_font(context: Context) -> float:
    """Measure text as the buttons draw it. Returns the UI's scale."""
    scale = context.preferences.system.ui_scale or 1.0
    blf.size(0, context.preferences.ui_styles[0].widget.points * scale)
    return float(scale)


def _lines(text: str, room: float) -> list[str]:
    lines = [""]
    for word in text.split():
        if lines[-1] and blf.dimensions(0, f"{lines[-1]} {word}")[0] > room:
            lines.append("")
        elif lines[-1]:
            lines[-1] += " "
        for letter in word:  # a long name may need more than a line
            if lines[-1] and blf.dimensions(0, lines[-1] + letter)[0] > room:
                lines.append("")
            lines[-1] += letter
    return lines


def labelled(layout: UILayout, label: str) -> UILayout:
    """A row with `label` on its left."""
    split = layout.split(factor=0.36)
    split.label(text=label)
    return split.row(align=True)


def attribute_picker(layout: UILayout, owner: Any, field: str, obj: Object) -> None:
    if store.has_points(obj):
        layout.prop_search(owner, field, obj.data, "attributes", text="", icon="MESH_DATA")
    else:
        layout.prop(owner, field, text="", icon="MESH_DATA")


def value_picker(layout: UILayout, picked: Any, obj: Object, label: str) -> None:
    """A value as a number, attribute, vertex group or expression."""
    row = labelled(layout, label)
    if picked.mode == "ATTRIBUTE":
        attribute_picker(row, picked, "attribute", obj)
    elif picked.mode == "VERTEX_GROUP":
        row.prop_search(picked, "vertex_group", obj, "vertex_groups", text="")
    else:
        row.prop(picked, picked.mode.lower(), text="")
    row.prop_menu_enum(picked, "mode", text="", icon="DOWNARROW_HLT")


def button(
    layout: UILayout, operator: str, text: str, icon: str = "NONE", **arguments: Any
) -> None:
    properties = layout.operator(operator, text=text, icon=icon)
    for name, value in arguments.items():
        setattr(properties, name, value)


def figure(number: float) -> str:
    return f"{number + 0.0:.4g}"


def folded(
    layout: UILayout, context: Context, headline: str, text: str, icon: str = "ERROR"
) -> UILayout | None:
    """One line that opens to `text`. Returns the layout under that, if it is open."""
    header, body = layout.panel(f"pim_{zlib.crc32(headline.encode()):x}", default_closed=True)
    room = context.region.width - _set_font(context) * (_MARGINS + _ICON + _ARROW)
    first, *more = _lines(headline, room)
    header.label(text=first + "…" * bool(more), icon=icon, translate=False)
    if body:
        paragraph(body, context, text)
    return body


def progress(layout: UILayout, task: Any) -> None:
    fraction = task.progress[0]
    layout.progress(factor=fraction, text=f"{task.label}: {fraction:.0%}")
    layout.operator("pim.cancel", text="", icon="X")
