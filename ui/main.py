"""The top of the tab, there only to say what is in the way; and something to start from."""

from bpy.types import Context

from ..operators import background
from ..scene.data import session
from ..scene.data.modifiers import display_modifier
from ..scene.stored import handles, store
from .widgets import Panel, paragraph, progress


def _messages(context: Context) -> list[tuple[str, str]]:
    """Each with its icon."""
    obj, found = context.object, [(session.missing_scipy(), "ERROR")]
    if not (reason := store.obstacle(obj)):
        found.append((session.notices.get(obj.session_uid, ""), "ERROR"))
    elif not (obj and (obj.type == "ARMATURE" or handles.is_handle(obj))):  # with own panels
        found.append((reason, "INFO"))
    return [each for each in found if each[0]]


class PIM_PT_main(Panel):
    bl_label = "Point Integral"
    bl_order = 0

    @classmethod
    def poll(cls, context: Context) -> bool:
        return bool(_messages(context) or background.running and not super().poll(context))

    def draw(self, context: Context) -> None:
        if background.running and not super().poll(context):  # else Tools shows it
            progress(self.layout.row(align=True), background.running)
        for text, icon in _messages(context):
            paragraph(self.layout.box(), context, text, icon)


class PIM_PT_start(Panel):
    bl_label = "Something to Try"
    bl_order = 5

    @classmethod
    def poll(cls, context: Context) -> bool:
        obj = context.object
        settings = store.settings(obj) if super().poll(context) else None
        begun = settings and (
            settings.results or settings.boundaries or display_modifier.style(obj)
        )
        return context.mode == "OBJECT" and not begun

    def draw(self, context: Context) -> None:
        background.warm()
        row = self.layout.row(align=True)
        row.operator("pim.add_example", icon="ADD")
        row.operator_menu_enum("pim.add_example", "shape", text="", icon="DOWNARROW_HLT")
        self.layout.operator("pim.import_points", icon="IMPORT")


CLASSES = (PIM_PT_main, PIM_PT_start)
