"""What the points are, and what Check Points found."""

from bpy.types import Context, UILayout

from ..scene.data import session
from ..scene.stored import store
from .widgets import Panel, attribute_picker, button, folded, labelled

#: Each switch, and the attribute that it may read.
_SWITCHES = {
    "fill_faces": "",
    "use_normals": "normals_attribute",
    "keep_parts": "parts_attribute",
    "noisy": "",
}


class PIM_PT_points(Panel):
    bl_label = "Points"
    bl_order = 7
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Context) -> None:
        layout, obj = self.layout, context.object
        options = store.settings(obj).options
        paper = options.method == "PAPER"
        row = labelled(layout, "Use")
        row.active = not paper
        row.prop(options, "mode", text="")
        automatic = options.automatic and not paper
        labelled(layout, "Shape").prop(options, "dimension" + "_choice" * automatic, text="")
        labelled(layout, "Objects").prop(options, "objects_choice", text="")
        labelled(layout, "Positions").prop(options, "positions_choice", text="")
        labelled(layout, "Join pieces").prop(options, "join_choice", text="")
        column = layout.column()
        for name, attribute in _SWITCHES.items():
            if automatic:
                split = column.split(factor=0.68)
                split.label(text=options.bl_rna.properties[name].name)
                split.prop(options, f"{name}_choice", text="")
            else:
                column.prop(options, name)
            if attribute and getattr(options, name):
                attribute_picker(labelled(column, "Attribute"), options, attribute, obj)

        column = layout.column(align=True)
        button(column, "pim.check_points", "Check Points", "VIEWZOOM")
        button(column, "pim.check_points", "Check and Estimate Error", estimate=True)
        report = session.reports.get(obj.session_uid, session.Report([], {}))
        for finding in sorted(report.findings, key=lambda each: not each.problem):
            icon = "ERROR" if finding.problem else "INFO"
            if body := folded(layout, context, finding.title, finding.text, icon):
                select_button(body, report, finding.key)


def select_button(layout: UILayout, report: session.Report | None, key: str) -> None:
    """For a finding that is about particular points."""
    if report and (count := report.count(key)):
        text = f"Select {count:,} Point{'s' * (count > 1)}"
        button(layout, "pim.select_finding", text, "RESTRICT_SELECT_OFF", key=key)


CLASSES = (PIM_PT_points,)
