"""What the points are, and what Check Points found."""

from bpy.types import Context

from ..scene.data import session
from ..scene.stored import store
from .widgets import Panel, attribute_picker, button, labelled, paragraph


class PIM_PT_points(Panel):
    bl_label = "Points"
    bl_order = 4
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Context) -> None:
        layout, obj = self.layout, context.object
        options = store.settings(obj).options
        labelled(layout, "Shape").prop(options, "dimension", text="")
        labelled(layout, "Positions").prop(options, "positions", text="")
        column = layout.column()
        column.prop(options, "fill_faces")
        column.prop(options, "noisy")
        column.prop(options, "use_normals")
        if options.use_normals:
            attribute_picker(labelled(column, "Attribute"), options, "normals_attribute", obj)
        column.prop(options, "keep_parts")
        if options.keep_parts:
            attribute_picker(labelled(column, "Attribute"), options, "parts_attribute", obj)

        layout.operator("pim.check_points", icon="VIEWZOOM")
        report = session.reports.get(obj.session_uid)
        for finding in report.findings if report else ():
            box = layout.box().column(align=True)
            paragraph(box, context, finding.title, "ERROR" if finding.problem else "INFO")
            paragraph(box, context, f"{finding.message} {finding.remedy}")
            if count := len(finding.indices):
                box.separator()
                text = f"Select {count:,}"
                button(box, "pim.select_finding", text, "RESTRICT_SELECT_OFF", key=finding.key)


CLASSES = (PIM_PT_points,)
