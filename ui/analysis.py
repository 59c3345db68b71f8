"""Every tool with its settings, one at a time. The settings last for the session."""

import json
from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, PointerProperty
from bpy.types import Context, PropertyGroup, UILayout

from .. import operators
from ..operators.base import Tool
from ..operators.tools import intent
from ..operators.tools.tangents import directions
from ..scene.data import session
from ..scene.stored import store
from .widgets import attribute_picker, button, figure, labelled, paragraph

#: Of a Shape-DNA or a ranking, this many rows are listed.
_ROWS = 8
#: What an empty text field means.
_PLACEHOLDERS = {"handles": "All", "landmarks": "All", "names": "All", "output": "Automatic"}
#: The settings that count only with some sources.
_ONLY_FROM = {
    ("transport", "axis"): ("AUTO", "EMPTIES", "EDGES", "SELECTION", "CURSOR"),
    ("transport", "attribute"): ("SLOPE",),
    ("transport", "vectors"): ("ATTRIBUTE",),
}
_AUTOMATIC = ("AUTOMATIC", "Automatic", "Go by the mode, the selection and the boundaries")


_LISTED = [cls for cls in operators.classes() if getattr(cls, "tool", None)]
#: By operator name.
TOOLS = {
    cls.bl_idname.removeprefix("pim."): cls.tool
    for cls in sorted(_LISTED, key=lambda cls: cls.tool.order)
}


def _group(name: str, tool: Tool) -> type:
    """A tool's settings: its operator's, with Automatic for the choices that a button can make."""
    listed: dict[str, Any] = {}
    for base in reversed(tool.inputs.__mro__):
        listed.update(vars(base).get("__annotations__", {}))
    for field in tool.guessed:
        rule = listed[field].keywords
        listed[field] = EnumProperty(**{**rule, "items": (_AUTOMATIC, *rule["items"])})
    return type(f"PIM_PG_{name}", (PropertyGroup,), {"__annotations__": listed})


_GROUPS = {name: _group(name, tool) for name, tool in TOOLS.items()}


#: Its settings are stored on the object, and so it has no `Tool`.
MODES = "solve_eigenmodes"
_CHOICES = [
    *((name, tool.label, tool.hint.removesuffix(".")) for name, tool in TOOLS.items()),
    (MODES, "Find Modes", "The patterns in which the shape would vibrate"),
]
_NAMES = [name for name, *_ in _CHOICES]


class PIM_PG_analysis(PropertyGroup):
    __annotations__ = {
        "tool": EnumProperty(
            name="Tool",
            description="The tool whose settings these are",
            items=_CHOICES,
            get=lambda _: _NAMES.index(session.tool) if session.tool in _NAMES else 0,
            set=lambda _, number: setattr(session, "tool", _NAMES[number]),
        ),
        "is_open": BoolProperty(name="Settings"),
        **{name: PointerProperty(type=group) for name, group in _GROUPS.items()},
    }


def draw_settings(layout: UILayout, context: Context) -> None:
    """The chosen tool's, and its button."""
    state, settings = context.window_manager.point_integral_analysis, store.settings(context.object)
    if state.tool == MODES:
        labelled(layout, "Count").prop(settings, "mode_count", text="")
        labelled(layout, "Name").prop(settings, "mode_output", text="")
        layout.operator(f"pim.{MODES}")
        return
    tool, chosen = TOOLS[state.tool], getattr(state, state.tool)
    paragraph(layout, context, tool.hint)
    for field in (*tool.fields, "output"):
        if hasattr(chosen, field) and _applies(state.tool, chosen, field):
            _draw_field(layout, context, chosen, field)

    column = layout.column(align=True)
    column.scale_y = 1.3
    for name in [state.tool] + ["compare_shapes"] * (state.tool == "shape_dna"):
        label = getattr(bpy.ops.pim, name).get_rna_type().name
        button(column, f"pim.{name}", label, "PLAY", **_arguments(context, state.tool))
    if state.tool == "clean_up":
        layout.operator("pim.delete_outliers", icon="TRASH")
    if state.tool == "shape_dna" and (result := settings.results.get(chosen.output)):
        _draw_dna(layout, json.loads(result.details))


def _applies(name: str, chosen: Any, field: str) -> bool:
    return (name, field) not in _ONLY_FROM or chosen.source in _ONLY_FROM[name, field]


def tool_button(layout: UILayout, context: Context, name: str, text: str, icon: str) -> None:
    """A button that runs a tool with the settings that it has here."""
    button(layout, f"pim.{name}", text, icon, **_arguments(context, name))


def _arguments(context: Context, name: str) -> dict[str, Any]:
    """The settings that differ from their defaults. The button is free to choose the others."""
    chosen = getattr(context.window_manager.point_integral_analysis, name)
    rules = [r for r in chosen.bl_rna.properties if r.is_runtime and r.identifier != "name"]
    values = {rule: getattr(chosen, rule.identifier) for rule in rules}
    found = {rule.identifier: value for rule, value in values.items() if value != rule.default}
    found = {field: value for field, value in found.items() if _applies(name, chosen, field)}
    if found.get("in_place"):
        found.pop("output", None)
    return found


def _draw_field(layout: UILayout, context: Context, chosen: Any, field: str) -> None:
    obj, rule = context.object, chosen.bl_rna.properties[field]
    label = rule.name
    if field == "in_place" and obj.mode in intent.PAINT_MODES and not chosen.attribute:
        paragraph(layout, context, "Works in place, unless you name a copy.")
    elif field == "output" and getattr(chosen, "in_place", False):
        pass
    elif rule.type == "BOOLEAN":
        layout.prop(chosen, field)
    elif field == "other":
        labelled(layout, label).prop_search(chosen, field, context.scene, "objects", text="")
    elif field == "attribute":
        column = layout.column(align=True)
        attribute_picker(labelled(column, label), chosen, field, obj)
        if obj.vertex_groups:
            labelled(column, "or Group").prop_search(chosen, field, obj, "vertex_groups", text="")
        result = store.active_result(obj)
        used = result and store.shown_attribute(result)
        if hasattr(chosen, "in_place") or obj.mode == "WEIGHT_PAINT":
            used = intent.topic(obj, obj.mode)
        if hasattr(chosen, "reverse"):
            used = directions.slope_input(obj, "")
        if used and not chosen.attribute:
            labelled(column, "").label(text=f"Uses {used}", translate=False)
    elif field != "handles" or chosen.source != "SELECTION":
        hint = "" if chosen.bl_rna.properties[field].default else _PLACEHOLDERS.get(field, "")
        labelled(layout, label).prop(chosen, field, text="", placeholder=hint)
    if field == "source" and chosen.source == "ATTRIBUTE":
        attribute_picker(labelled(layout, ""), chosen, "vectors", obj)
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


CLASSES = (*_GROUPS.values(), PIM_PG_analysis)


def register() -> None:
    bpy.types.WindowManager.point_integral_analysis = PointerProperty(type=PIM_PG_analysis)


def unregister() -> None:
    del bpy.types.WindowManager.point_integral_analysis
