"""Our entries in the viewport's menus, which are also what Blender's search finds."""

from typing import Any

import bpy
from bpy.types import Context

from .. import operators
from ..operators import background
from .analysis import TOOLS, tool_button
from .tools import gradient_button
from .widgets import button

#: The menus of the modes that we work in. Older versions of Blender lack the last.
_HOSTS = (
    "VIEW3D_MT_object",
    "VIEW3D_MT_edit_mesh",
    "VIEW3D_MT_paint_weight",
    "VIEW3D_MT_paint_vertex",
    "VIEW3D_MT_sculpt",
    "VIEW3D_MT_edit_pointcloud",
)
#: The entries that come first.
_FIRST = ("pim.solve_poisson", "pim.solve_eigenmodes")


def _is_listed(cls: Any) -> bool:
    """Files have their entries in the File menu."""
    inherited = [vars(base).get("__annotations__", {}) for base in cls.__mro__]
    on_files = any("filepath" in names for names in inherited)
    return getattr(cls, "listed", False) and "INTERNAL" not in cls.bl_options and not on_files


#: What is neither a tool nor among the first.
OTHERS = [
    cls.bl_idname
    for cls in operators.classes()
    if _is_listed(cls) and not cls.tool and cls.bl_idname not in _FIRST
]


class PIM_MT_others(bpy.types.Menu):
    bl_label = "More"

    def draw(self, context: Context) -> None:
        self.layout.operator_context = "INVOKE_DEFAULT"
        for name in OTHERS:
            self.layout.operator(name)


class PIM_MT_viewport(bpy.types.Menu):
    bl_label = "Point Integral"

    def draw(self, context: Context) -> None:
        background.warm()
        layout = self.layout
        layout.operator_context = "INVOKE_DEFAULT"
        button(layout, "pim.mark_boundary", "Mark Selected as Boundary", source="SELECTION")
        layout.menu("PIM_MT_add_boundary")
        gradient_button(layout, context)
        layout.operator("pim.solve_eigenmodes", icon="FORCE_HARMONIC")
        for common in (True, False):
            layout.separator()
            for name, tool in TOOLS.items():
                if bool(tool.icon) == common:
                    tool_button(layout, context, name, tool.label, tool.icon or "NONE")
        layout.separator()
        layout.menu("PIM_MT_others")


def _draw_entry(menu: bpy.types.Menu, context: Context) -> None:
    menu.layout.separator()
    menu.layout.menu("PIM_MT_viewport")


def _hosts() -> list[Any]:
    return [getattr(bpy.types, name) for name in _HOSTS if hasattr(bpy.types, name)]


CLASSES = (PIM_MT_others, PIM_MT_viewport)


def register() -> None:
    for host in _hosts():
        host.append(_draw_entry)


def unregister() -> None:
    for host in _hosts():
        host.remove(_draw_entry)
