"""The lengths that were measured on the object, and what to make of a signed distance."""

from bpy.types import Context

from ..operators.tools.measuring.loops import TITLE
from ..scene.shown import tapes
from ..scene.stored import store
from .widgets import Panel, button, folded, paragraph

#: The newest this many paths are listed, and this many legs of the last.
_ROWS, _LEGS = 8, 6


class PIM_PT_tapes(Panel):
    bl_label = "Measurements"
    bl_order = 3

    @classmethod
    def poll(cls, context: Context) -> bool:
        return super().poll(context) and bool(tapes.of(context.object))

    def draw(self, context: Context) -> None:
        layout, listed = self.layout, tapes.of(context.object)
        column = layout.column(align=True)
        for tape in listed[-_ROWS:]:
            icon = "CURVE_NCIRCLE" if tapes.is_closed(tape) else "CURVE_PATH"
            row = column.row(align=True)
            row.label(
                text=tape.name,
                icon="ERROR" if tapes.details(tape)["warnings"] else icon,
                translate=False,
            )
            row.label(text=tapes.in_units(tapes.length(tape)), translate=False)
            button(row, "pim.remove_path", "", "X", name=tape.name)
        last = tapes.details(listed[-1])
        if 1 < len(last["legs"]) <= _LEGS:
            scale = tapes.length(listed[-1]) / sum(last["legs"])
            paragraph(
                layout,
                context,
                " + ".join(tapes.in_units(scale * leg).replace(" ", "") for leg in last["legs"]),
            )
        for warning in last["warnings"]:
            folded(layout, context, warning, warning)
        for note in last["notes"]:
            paragraph(layout, context, note, "INFO")
        if tapes.is_closed(listed[-1]) and listed[-1] != context.object:
            text = f"Signed Distance to {listed[-1].name}"
            button(layout, "pim.signed_distance", text, other=listed[-1].name)


class PIM_PT_inside(Panel):
    bl_label = "Inside"
    bl_parent_id = "PIM_PT_results"
    bl_options = {"HIDE_HEADER"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        result = store.active_result(context.object) if super().poll(context) else None
        return result is not None and bool(result.title == TITLE)

    def draw(self, context: Context) -> None:
        self.layout.label(text="Take the inside as:")
        row = self.layout.row(align=True)
        button(row, "pim.take_inside", "Selection", kind="SELECTION")
        if store.has_faces(context.object.data):
            button(row, "pim.take_inside", "Mask", kind="MASK")
        if context.object.type == "MESH":
            button(row, "pim.take_inside", "Group", kind="VERTEX_GROUP")


CLASSES = (PIM_PT_tapes, PIM_PT_inside)
