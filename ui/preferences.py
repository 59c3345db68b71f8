"""The extension's entry in the preferences."""

import bpy
from bpy.types import Context

from ..operators import self_test
from .widgets import paragraph


class PIM_AP_preferences(bpy.types.AddonPreferences):
    bl_idname = str(__package__).rpartition(".")[0]

    def draw(self, context: Context) -> None:
        row = self.layout.row()
        row.operator("pim.self_test", icon="CHECKMARK")
        row.operator("pim.copy_self_test", icon="COPYDOWN")
        if self_test.report is None:
            self.layout.label(text="Takes a few seconds, and leaves your scene as it is.")
            return
        column = self.layout.box().column(align=True)
        for line in self_test.report.text().splitlines():
            paragraph(column, context, line, "ERROR" if "FAILED" in line else "NONE")


CLASSES = (PIM_AP_preferences,)
