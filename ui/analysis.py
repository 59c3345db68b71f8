"""The analysis tools, one at a time. Their settings last for the session and are not saved."""

import json
from typing import Any

import bpy
from bpy.props import EnumProperty, PointerProperty
from bpy.types import Context, Object, PropertyGroup, UILayout

from .. import operators
from ..scene.stored import store
from .widgets import Panel, button, figure, labelled, paragraph

#: Of a Shape-DNA or a ranking, this many rows are listed.
_ROWS = 8
#: What an empty text field means.
_PLACEHOLDERS = {"handles": "All", "output": "Automatic"}


_LISTED = [cls for cls in operators.classes() if getattr(cls, "tool", None)]
#: By operator name.
TOOLS = {
    cls.bl_idname.removeprefix("pim."): cls.tool
    for cls in sorted(_LISTED, key=lambda cls: cls.tool.order)
}
_GROUPS = {
    name: type(f"PIM_PG_{name}", (tool.inputs, PropertyGroup), {}) for name, tool in TOOLS.items()
}


class PIM_PG_analysis(PropertyGroup):
    __annotations__ = {
        "tool": EnumProperty(
            name="Tool",
            items=[(name, tool.label, tool.hint.removesuffix(".")) for name, tool in TOOLS.items()],
        ),
        **{name: PointerProperty(type=group) for name, group in _GROUPS.items()},
    }


class PIM_PT_analysis(Panel):
    bl_label = "Analyze"
    bl_order = 5
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Context) -> None:
        layout, obj = self.layout, context.object
        state = context.window_manager.point_integral_analysis
        tool, chosen = TOOLS[state.tool], getattr(state, state.tool)
        layout.prop(state, "tool", text="")
        paragraph(layout, context, tool.hint)
        for field in (*tool.fields, "output"):
            _draw_field(layout, obj, chosen, field)

        names = [item.identifier for item in chosen.bl_rna.properties if item.is_runtime]
        arguments = {name: getattr(chosen, name) for name in names if name != "name"}
        column = layout.column(align=True)
        column.scale_y = 1.3
        for name in [state.tool] + ["compare_shapes"] * (state.tool == "shape_dna"):
            label = getattr(bpy.ops.pim, name).get_rna_type().name
            button(column, f"pim.{name}", label, **arguments)
        if state.tool == "shape_dna" and (result := store.settings(obj).results.get(chosen.output)):
            _draw_dna(layout, json.loads(result.details))


def _draw_field(layout: UILayout, obj: Object, chosen: Any, field: str) -> None:
    label = chosen.bl_rna.properties[field].name
    if field == "make_groups":
        layout.prop(chosen, field)
    elif field == "attribute":
        column = layout.column(align=True)
        labelled(column, label).prop_search(chosen, field, obj.data, "attributes", text="")
        if obj.vertex_groups:
            labelled(column, "or Group").prop_search(chosen, field, obj, "vertex_groups", text="")
        if not chosen.attribute and (result := store.active_result(obj)):
            labelled(column, "").label(
                text=f"Uses {store.shown_attribute(result)}", translate=False
            )
    elif field != "handles" or chosen.source != "SELECTION":
        hint = "" if chosen.bl_rna.properties[field].default else _PLACEHOLDERS.get(field, "")
        labelled(layout, label).prop(chosen, field, text="", placeholder=hint)
    if field == "source" and hasattr(chosen, "boundary"):
        if chosen.source == "BOUNDARY":
            settings = store.settings(obj)
            labelled(layout, "").prop_search(chosen, "boundary", settings, "boundaries", text="")
        elif chosen.source == "VERTEX_GROUP":
            labelled(layout, "").prop_search(chosen, "vertex_group", obj, "vertex_groups", text="")


def _draw_dna(layout: UILayout, details: dict[str, Any]) -> None:
    if "distances" in details:
        title = "Most alike first:"
        rows = sorted(zip(details["distances"][0][1:], details["objects"][1:]))
    elif "dna" in details:
        title = "Scaled eigenvalues:"
        rows = [(number, str(place)) for place, number in enumerate(details["dna"], 1)]
    else:
        return
    column = layout.box().column(align=True)
    column.label(text=title)
    for number, name in rows[:_ROWS]:
        split = column.split(factor=0.6)
        split.label(text=name, translate=False)
        split.label(text=figure(round(number, 4)))
    if len(rows) > _ROWS:
        column.label(text=f"and {len(rows) - _ROWS} more")


CLASSES = (*_GROUPS.values(), PIM_PG_analysis, PIM_PT_analysis)


def register() -> None:
    bpy.types.WindowManager.point_integral_analysis = PointerProperty(type=PIM_PG_analysis)


def unregister() -> None:
    del bpy.types.WindowManager.point_integral_analysis
