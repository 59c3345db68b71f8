"""Self Test, and copying its report."""

from typing import TYPE_CHECKING

from bpy.types import Context

from ..core.errors import PIMError
from .base import Operator

if TYPE_CHECKING:
    from ..scene.self_test import Report

#: The last run's, which the preferences show.
report: "Report | None" = None


class PIM_OT_self_test(Operator):
    """Check this installation with a small solve, modes, the child process and an export"""

    bl_idname = "pim.self_test"
    bl_label = "Self Test"
    bl_options = set()

    @classmethod
    def obstacle(cls, context: Context) -> str:
        return ""

    def execute(self, context: Context) -> set[str]:
        return self.attempt(None, lambda: self.run(context))

    def run(self, context: Context) -> str:
        global report
        from ..scene import self_test

        if context.window:
            context.window.cursor_set("WAIT")
        report = self_test.run()
        if failed := [f"{check.name}: {check.detail}" for check in report.checks if not check.ok]:
            raise PIMError(f"Self Test failed. {failed[0]}")
        return "Self Test passed."


class PIM_OT_copy_self_test(Operator):
    """Copy the report of Self Test, to paste into a message to the maintainers"""

    bl_idname = "pim.copy_self_test"
    bl_label = "Copy Report"
    bl_options = {"INTERNAL"}

    @classmethod
    def obstacle(cls, context: Context) -> str:
        return "" if report else "Run Self Test first."

    def execute(self, context: Context) -> set[str]:
        assert report is not None
        context.window_manager.clipboard = report.text()
        self.report({"INFO"}, "Copied the report.")
        return {"FINISHED"}


CLASSES = (PIM_OT_self_test, PIM_OT_copy_self_test)
