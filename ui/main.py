"""The top of the tab: what is in the way, what is running, and something to try."""

from bpy.types import Context

from ..operators import background
from ..scene.data import session
from ..scene.stored import handles, store
from .widgets import Panel, paragraph


class PIM_PT_main(Panel):
    bl_label = "Point Integral"
    bl_order = 0

    @classmethod
    def poll(cls, context: Context) -> bool:
        return True

    def draw(self, context: Context) -> None:
        layout, obj = self.layout, context.object
        background.warm()
        row = layout.row(align=True)
        # The bar takes a button's place, so that nothing below it jumps.
        if task := background.running:
            fraction = task.progress[0]
            row.progress(factor=fraction, text=f"{task.label}: {fraction:.0%}")
            row.operator("pim.cancel", text="", icon="X")
        else:
            row.operator("pim.add_example", icon="ADD")
            row.operator_menu_enum("pim.add_example", "shape", text="", icon="DOWNARROW_HLT")
        if problem := session.missing_scipy():
            paragraph(layout.box(), context, problem, "ERROR")
        if reason := store.obstacle(obj):
            if not (obj and (obj.type == "ARMATURE" or handles.is_handle(obj))):  # with own panels
                paragraph(layout.box(), context, reason, "INFO")
            return
        if notice := session.notices.get(obj.session_uid):
            paragraph(layout.box(), context, notice, "ERROR")


CLASSES = (PIM_PT_main,)
