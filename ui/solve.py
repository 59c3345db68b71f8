"""The solves and the common tools, and the paper's parameters."""

from bpy.types import Context, Object

from ..scene.stored import store
from .analysis import TOOLS, tool_button
from .widgets import Panel, attribute_picker, labelled, value_picker


def _has_begun(obj: Object) -> bool:
    """Whether anything is marked, solved or set. Until then the finer controls stay away."""
    settings = store.settings(obj)
    numbers = [(settings.conductivity, 1), (settings.absorption, 0)]
    changed = any(picked.mode != "NUMBER" or picked.number != plain for picked, plain in numbers)
    return bool(settings.boundaries or settings.results or settings.auto_update or changed)


class PIM_PT_solve(Panel):
    bl_label = "Solve"
    bl_order = 2

    def draw(self, context: Context) -> None:
        layout, obj = self.layout, context.object
        settings = store.settings(obj)
        value_picker(layout, settings.source, obj, "Source")
        row = layout.row(align=True)
        row.scale_y = 1.3
        row.operator("pim.solve_poisson", icon="PLAY")
        if _has_begun(obj):
            row.prop(settings, "auto_update", text="", icon="FILE_REFRESH")
        grid = layout.grid_flow(row_major=True, columns=2, even_columns=True, align=True)
        for name, tool in TOOLS.items():
            if tool.icon:
                tool_button(grid, context, name, tool.label, tool.icon)
        split = layout.split(factor=0.64, align=True)
        split.operator("pim.solve_eigenmodes", icon="FORCE_HARMONIC")
        split.prop(settings, "mode_count", text="")


class PIM_PT_material(Panel):
    bl_label = "Barriers and Fading"
    bl_parent_id = "PIM_PT_solve"
    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        return super().poll(context) and _has_begun(context.object)

    def draw(self, context: Context) -> None:
        layout, obj = self.layout, context.object
        settings = store.settings(obj)
        value_picker(layout, settings.conductivity, obj, "Conductivity")
        if settings.conductivity.mode == "VERTEX_GROUP":
            labelled(layout, "").prop(settings.conductivity, "invert")
        value_picker(layout, settings.absorption, obj, "Absorption")


class PIM_PT_advanced(Panel):
    bl_label = "Advanced"
    bl_order = 9
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Context) -> None:
        layout, obj = self.layout, context.object
        settings = store.settings(obj)
        options = settings.options
        paper = options.method == "PAPER"
        labelled(layout, "Method").prop(options, "method", text="")
        if paper:
            labelled(layout, "Kernel").prop(options, "kernel", text="")
            labelled(layout, "t").prop(options, "t", text="")
        else:
            labelled(layout, "").prop(options, "draft")
        row = labelled(layout, "Bandwidth")
        row.active = not (options.t if paper else options.draft)
        row.prop(options, "use_bandwidth", text="")
        number = row.row()
        number.active = options.use_bandwidth
        number.prop(options, "bandwidth", text="")

        labelled(layout, "Weights").prop(options, "weights", text="")
        if options.weights == "GIVEN":
            attribute_picker(labelled(layout, "V"), options, "weights_attribute", obj)
            attribute_picker(labelled(layout, "A"), options, "boundary_weights_attribute", obj)

        layout.separator()
        if paper:
            labelled(layout, "β").prop(options, "beta", text="")
            labelled(layout, "").prop(options, "alm")
        labelled(layout, "Tolerance").prop(options, "tolerance", text="")
        labelled(layout, "Max Steps").prop(options, "max_iterations", text="")
        labelled(layout, "Result Name").prop(settings, "output", text="")
        labelled(layout, "Mode Name").prop(settings, "mode_output", text="")


CLASSES = (PIM_PT_solve, PIM_PT_material, PIM_PT_advanced)
