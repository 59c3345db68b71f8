"""Import and export, in the File menu."""

import bpy
from bpy.types import Context


def _draw_imports(menu: bpy.types.Menu, context: Context) -> None:
    menu.layout.operator("pim.import_points", text="Points (.ply, .las, .pcd, .xyz, .csv, ...)")


def _draw_exports(menu: bpy.types.Menu, context: Context) -> None:
    menu.layout.operator(
        "pim.export_results", text="Point Integral Results (.ply, .npz, .csv, .vtu)"
    )
    menu.layout.operator("pim.export_matrices", text="Point Integral Matrices (.npz, .mat)")


def register() -> None:
    bpy.types.TOPBAR_MT_file_import.append(_draw_imports)
    bpy.types.TOPBAR_MT_file_export.append(_draw_exports)


def unregister() -> None:
    bpy.types.TOPBAR_MT_file_export.remove(_draw_exports)
    bpy.types.TOPBAR_MT_file_import.remove(_draw_imports)
