"""The list of results, and how the active one is colored."""

import json
from typing import Any

import bpy
from bpy.types import Context, Object, UILayout

from ..scene.data import session
from ..scene.shown import display, watch
from ..scene.stored import store
from .widgets import List, Panel, button, figure, labelled, paragraph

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
        eye = "HIDE_OFF" if store.is_shown(obj, item) else "HIDE_ON"
        layout.operator("pim.colorize", text="", icon=eye, emboss=False).attribute = item.name


class PIM_MT_use_result(bpy.types.Menu):
    """Make something of the result"""

    bl_label = "Use As"

    def draw(self, context: Context) -> None:
        layout, obj = self.layout, context.object
        layout.operator_context = "INVOKE_DEFAULT"
        button(layout, "pim.to_vertex_group", "Vertex Group", "GROUP_VERTEX")
        button(layout, "pim.bake_image", "Bake to Image: Mask", "IMAGE_ALPHA", kind="MASK")
        button(layout, "pim.bake_image", "Bake to Image: Colors", "IMAGE_RGB", kind="COLORS")
        layout.operator("pim.contours_to_curves", icon="OUTLINER_OB_CURVE")
        layout.separator()
        if display.style(obj) == "SURFACE":
            button(layout, "pim.remove_display", "Hide in Renders", "X")
        elif not display.style(obj):
            layout.operator("pim.show_in_renders", icon="RESTRICT_RENDER_OFF")
        layout.operator("pim.export_gltf", icon="EXPORT")


class PIM_PT_results(Panel):
    bl_label = "Results"
    bl_order = 3

    def draw(self, context: Context) -> None:
        layout, obj = self.layout, context.object
        settings = store.settings(obj)
        self._draw_points(context, obj)
        if not settings.results:
            layout.label(text="Nothing is solved yet.")
            if display.style(obj) == "SURFACE":
                button(layout, "pim.remove_display", "Hide in Renders", "X")
        else:
            layout.template_list(
                "PIM_UL_results", "", settings, "results", settings, "result_index", rows=2
            )
        if (result := store.active_result(obj)) is not None:
            self._draw_result(context, obj, result)
        self._draw_remarks(context, obj, json.loads(result.details) if result else {})
        if image := bpy.data.images.get(session.baked.get(obj.session_uid, "")):
            box = layout.box().column(align=True)
            box.template_icon(box.icon(image), scale=5)
            paragraph(box, context, f'Choose "{image.name}" in an Image Texture node or editor.')

    def _draw_result(self, context: Context, obj: Object, result: Any) -> None:
        layout = self.layout
        if trouble := _trouble(obj, result):
            paragraph(layout.box(), context, trouble, "ERROR")
        if result.group:
            count = len(json.loads(result.members))
            layout.label(text=f"On {count} objects as one shape", icon="LINKED")
        if result.kind == "SERIES":
            text = "Mode" if result.title == "Modes" else "Number"
            column = layout.column(align=True)
            column.prop(result, "step", text=text)
            row = column.row()
            row.alignment = "CENTER"
            row.label(text=caption(result), translate=False)
        if result.layer != result.name:
            labelled(layout, "Colors").prop(result, "colormap", text="")
            labelled(layout, "Contours").prop(result, "contours", text="")
        row = layout.row(align=True)
        row.menu("PIM_MT_use_result")
        row.operator("pim.remove_result", text="", icon="TRASH")

    def _draw_remarks(self, context: Context, obj: Object, details: dict[str, Any]) -> None:
        """The result's warnings, and the points that the last job joined or was in doubt about."""
        for warning in details.get("warnings", ()):
            paragraph(self.layout.box(), context, warning, "ERROR")
        report = session.problems.get(obj.session_uid, session.Report([], {}))
        for finding in report.findings:
            if not finding.problem:
                paragraph(self.layout, context, finding.message, "INFO")
            if count := report.count(finding.key):
                text = f"Select {count:,}: {finding.title}"
                icon = "RESTRICT_SELECT_OFF"
                button(self.layout, "pim.select_finding", text, icon, key=finding.key)

    def _draw_points(self, context: Context, obj: Object) -> None:
        if display.style(obj) not in ("", "SURFACE"):
            button(self.layout, "pim.remove_display", "Hide Points", "X")
        elif not store.draws_faces(obj):
            self.layout.operator("pim.show_points", icon="OUTLINER_OB_POINTCLOUD")
            if store.settings(obj).results:
                paragraph(self.layout, context, "Bare points need this to show color.", "INFO")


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


def _trouble(obj: Object, result: Any) -> str:
    if not store.has_values(obj, result):
        return "Its attribute was renamed or deleted. Solve again, or remove it."
    if result.name in watch.status(obj).moved:
        return "The shape has changed since this was solved. Solve again."
    return ""


CLASSES = (PIM_UL_results, PIM_MT_use_result, PIM_PT_results, PIM_PT_details)
