"""The list of results, and how the active one is colored."""

import json
from typing import Any

from bpy.types import Context, Object, UILayout

from ..scene.data import remedies, session
from ..scene.data.modifiers import display_modifier
from ..scene.shown import display, shading, watch
from ..scene.stored import store
from . import uses
from .points import select_button
from .widgets import List, Panel, button, figure, folded, labelled, paragraph

_ICONS = {"FIELD": "COLOR", "SERIES": "FORCE_HARMONIC", "VIEW": "MESH_DATA"}
#: Of a long ALM history, this many steps are listed from each end.
_HISTORY_ENDS = 5


def caption(result: Any) -> str:
    """The number that goes with the shown member of a series, such as its eigenvalue."""
    details = json.loads(result.details)
    if result.kind != "SERIES":
        return ""
    if "handles" in details:
        return str(details["handles"][min(result.index, len(details["handles"]) - 1)])
    numbers = details["numbers"]
    number = numbers[min(result.index, len(numbers) - 1)]
    is_rounding = details["label"] == "Eigenvalue" and abs(number) < 1e-8 * numbers[-1]
    return f"{details['label']} {figure(0 if is_rounding else number)}"


class PIM_UL_results(List):
    def draw_row(self, layout: UILayout, obj: Object, item: Any) -> None:
        icon = "ERROR" if _trouble(obj, item) else _ICONS[item.kind]
        layout.label(text=item.name, icon=icon, translate=False)
        if item.group:
            count = layout.row()
            count.ui_units_x = 2
            count.label(text=str(len(json.loads(item.members))), icon="OBJECT_DATA")
        eye = "HIDE_OFF" if store.is_shown(obj, item) else "HIDE_ON"
        layout.operator("pim.colorize", text="", icon=eye, emboss=False).attribute = item.name


class PIM_PT_results(Panel):
    bl_label = "Results"
    bl_order = 3

    @classmethod
    def poll(cls, context: Context) -> bool:
        if not super().poll(context):
            return False
        obj = context.object
        to_show = display_modifier.last_ones(obj) or not store.draws_faces(obj)
        return bool(store.settings(obj).results or to_show or warnings(obj, None))

    def draw(self, context: Context) -> None:
        layout, obj = self.layout, context.object
        settings, result = store.settings(obj), store.active_result(obj)
        if settings.results:
            listing = settings, "results", settings, "result_index"
            layout.template_list("PIM_UL_results", "", *listing, rows=2, maxrows=4)
        for key, headline, text in warnings(obj, result):
            if body := folded(layout, context, headline, text):
                select_button(body, session.problems.get(obj.session_uid), key)
        if result is not None:
            self._draw_result(context, obj, result)
        uses.draw_uses(layout, context)
        if display.style(obj) in display_modifier.OF_POINTS:
            row = layout.row(align=True)
            for name in store.own_colors(obj)[:1] if result else ():
                button(row, "pim.colorize", "Own Colors", "GROUP_VCOL", attribute=name)
            button(row, "pim.remove_display", "Hide Points", "X")
        elif not store.draws_faces(obj):
            layout.operator("pim.show_points", icon="OUTLINER_OB_POINTCLOUD")

    def _draw_result(self, context: Context, obj: Object, result: Any) -> None:
        layout, decal = self.layout, store.decal_of(obj, result)
        if decal:
            uses.draw_image_picker(layout, obj, decal)
        if _is_hidden(context.space_data.shading, obj, result):
            layout.operator("pim.colorize", icon="SHADING_SOLID")
        if result.kind == "SERIES":
            text = "Mode" if store.is_modes(result) else "Number"
            split = layout.split(factor=0.45)
            split.prop(result, "step", text=text)
            split.label(text=caption(result), translate=False)
        if result.layer != result.name:
            row = layout.row(align=True)
            row.prop(result, "colormap", text="")
            row.prop(result, "contours")
        row = layout.row(align=True)
        row.scale_y = 1.3
        row.menu("PIM_MT_use_result")
        row.operator("pim.remove_result", text="", icon="TRASH")


class PIM_PT_details(Panel):
    bl_label = "Range and Details"
    bl_parent_id = "PIM_PT_results"
    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        return super().poll(context) and store.active_result(context.object) is not None

    def draw(self, context: Context) -> None:
        result = store.active_result(context.object)
        details = json.loads(result.details)
        if result.layer != result.name:
            self._draw_range(context, result)
        for note in details.get("notes", ()):
            paragraph(self.layout, context, note)
        report = session.problems.get(context.object.session_uid, session.Report([], {}))
        for finding in (each for each in report.findings if not each.problem):
            self.layout.label(text=finding.title, icon="INFO")
            select_button(self.layout, report, finding.key)
        colors = f', and its colors as "{result.layer}"' if result.layer else ""
        name = store.shown_attribute(result)
        paragraph(self.layout, context, f'{result.title}. Nodes read it as "{name}"{colors}.')
        rows = [(key.title(), details[key]) for key in ("residual", "iterations") if key in details]
        column = self.layout.column(align=True)
        for label, number in rows:
            labelled(column, label).label(text=figure(number))
        steps = list(enumerate(details.get("history", ()), 1))
        if steps:
            column.label(text="Boundary error by ALM step:")
        for step, error in steps:
            if step <= _HISTORY_ENDS or step > len(steps) - _HISTORY_ENDS:
                labelled(column, str(step)).label(text=figure(error))

    def _draw_range(self, context: Context, result: Any) -> None:
        row = self.layout.row()
        row.prop(result, "auto_range")
        row.prop(store.settings(context.object), "show_legend")
        column = self.layout.column(align=True)
        column.enabled = not result.auto_range
        column.prop(result, "low")
        column.prop(result, "high")
        labelled(self.layout, "Bands").prop(result, "bands", text="")


def warnings(obj: Object, result: Any) -> list[tuple[str, str, str]]:
    """Each one's key, headline and text, the worst first. With no result, the last job's."""
    if result is None:
        found = session.problems.get(obj.session_uid, session.Report([], {})).findings
        said = {each.key: remedies.worded(each).text for each in found if each.problem}
        return remedies.ranked([*said.values()], [*said])
    details, trouble = json.loads(result.details), _trouble(obj, result)
    listed = remedies.ranked(details.get("warnings", []), details.get("warning_keys", []))
    return [("", *trouble), *listed] if trouble else listed


def _trouble(obj: Object, result: Any) -> tuple[str, str] | None:
    if not store.has_values(obj, result):
        return "Its attribute is gone", "It was renamed or deleted. Solve again, or remove it."
    if result.name in watch.status(obj).moved:
        return "Out of date", "The shape has changed since this was solved. Solve again."
    return None


def _is_hidden(view: Any, obj: Object, result: Any) -> bool:
    """Whether the viewport's shading keeps the result from being seen."""
    if display_modifier.decal_image(obj, store.decal_of(obj, result)) and store.draws_faces(obj):
        return not shading.shows_images(view)
    return not shading.shows_colors(view, obj, result.layer)


CLASSES = (PIM_UL_results, PIM_PT_results, PIM_PT_details)
