"""For researchers: the equation that a gradient solves, and the paper's parameters."""

from bpy.types import Context

from ..scene.stored import store
from .widgets import Panel, attribute_picker, labelled, value_picker


class PIM_PT_equation(Panel):
    bl_label = "Equation and Barriers"
    bl_order = 6
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Context) -> None:
        layout, obj = self.layout, context.object
        settings = store.settings(obj)
        row = layout.row()
        row.alignment = "CENTER"
        row.label(text="\N{MINUS SIGN}div(k ∇u) + a u = f", translate=False)
        value_picker(layout, settings.source, obj, "Source")
        value_picker(layout, settings.conductivity, obj, "Conductivity")
        if settings.conductivity.mode == "VERTEX_GROUP":
            labelled(layout, "").prop(settings.conductivity, "invert")
        value_picker(layout, settings.absorption, obj, "Absorption")
        labelled(layout, "Result Name").prop(settings, "gradient_name", text="")
        if (boundary := store.active_boundary(obj)) is not None:
            layout.label(text=f"On {boundary.name}:", translate=False)
            labelled(layout, "Condition").prop(boundary, "kind", text="")
            if boundary.kind == "ROBIN":
                labelled(layout, "Resistance").prop(boundary, "beta", text="")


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
        layout.operator("pim.export_matrices", icon="EXPORT")


CLASSES = (PIM_PT_equation, PIM_PT_advanced)
