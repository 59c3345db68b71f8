"""Import and export, in the File menu and the sidebar."""

import bpy
from bpy.types import Context

from .widgets import Panel


class PIM_PT_files(Panel):
    bl_label = "Files"
    bl_order = 8
    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        return True

    def draw(self, context: Context) -> None:
        self.layout.operator("pim.import_points", icon="IMPORT")
        column = self.layout.column(align=True)
        column.operator("pim.export_results", icon="EXPORT")
        column.operator("pim.export_matrices", icon="EXPORT")


def _draw_imports(menu: bpy.types.Menu, context: Context) -> None:
    menu.layout.operator("pim.import_points", text="Points (.ply, .las, .pcd, .xyz, .csv, ...)")


def _draw_exports(menu: bpy.types.Menu, context: Context) -> None:
    menu.layout.operator(
        "pim.export_results", text="Point Integral Results (.ply, .npz, .csv, .vtu)"
    )
    menu.layout.operator("pim.export_matrices", text="Point Integral Matrices (.npz, .mat)")


CLASSES = (PIM_PT_files,)


def register() -> None:
    bpy.types.TOPBAR_MT_file_import.append(_draw_imports)
    bpy.types.TOPBAR_MT_file_export.append(_draw_exports)


def unregister() -> None:
    bpy.types.TOPBAR_MT_file_export.remove(_draw_exports)
    bpy.types.TOPBAR_MT_file_import.remove(_draw_imports)
