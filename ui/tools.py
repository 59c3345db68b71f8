"""The jobs: a button for each common one, a menu for the rest, and the settings of the last."""

from typing import Any

import bpy
from bpy.props import StringProperty
from bpy.types import Context, UILayout

from ..operators import background
from ..scene.stored import store
from .analysis import MODES, TOOLS, draw_settings, tool_button
from .widgets import Panel, button, progress


def gradient_button(layout: UILayout, context: Context) -> None:
    usable = not store.obstacle(context.object, write=False)
    named: dict[str, Any] = (
        {"output": store.settings(context.object).gradient_name} if usable else {}
    )
    button(layout, "pim.solve_poisson", "Solve Gradient", "PLAY", **named)


class PIM_OT_choose_tool(bpy.types.Operator):
    bl_idname = "pim.choose_tool"
    bl_label = "Choose Tool"
    bl_options = {"INTERNAL"}

    tool: StringProperty()

    @classmethod
    def description(cls, context: Context, properties: Any) -> str:
        return TOOLS[properties.tool].hint.removesuffix(".") if properties.tool in TOOLS else ""

    def execute(self, context: Context) -> set[str]:
        state = context.window_manager.point_integral_analysis
        state.tool, state.is_open = self.tool, True
        return {"FINISHED"}


class PIM_MT_more_tools(bpy.types.Menu):
    """Choose another tool, and open its settings"""

    bl_label = "More"

    def draw(self, context: Context) -> None:
        for name, tool in TOOLS.items():
            if not tool.icon:
                button(self.layout, "pim.choose_tool", tool.label, tool=name)


class PIM_PT_tools(Panel):
    bl_label = "Tools"
    bl_order = 2

    def draw(self, context: Context) -> None:
        layout, settings = self.layout, store.settings(context.object)
        background.warm()
        row = layout.row(align=True)
        row.scale_y = 1.3
        # The bar takes a button's place, so that nothing below it jumps.
        if background.running:
            progress(row, background.running)
        else:
            gradient_button(row, context)
        if settings.boundaries or settings.results or settings.auto_update:
            row.prop(settings, "auto_update", text="", icon="FILE_REFRESH")

        grid = layout.grid_flow(row_major=True, columns=2, even_columns=True, align=True)
        for name, tool in TOOLS.items():
            if tool.icon:
                tool_button(grid, context, name, tool.label, tool.icon)
        grid.operator(f"pim.{MODES}", icon="FORCE_HARMONIC")
        grid.menu("PIM_MT_more_tools")

        state = context.window_manager.point_integral_analysis
        header, body = layout.panel_prop(state, "is_open")
        split = header.split(factor=0.36)
        split.label(text="Settings")
        split.prop(state, "tool", text="")
        if body:
            draw_settings(body, context)


CLASSES = (PIM_OT_choose_tool, PIM_MT_more_tools, PIM_PT_tools)
