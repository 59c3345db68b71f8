"""The sidebar and the legend. They draw what is stored, and never compute."""

import bpy

from . import boundaries, legend, main, points, results, solve

#: In the order of the panels.
_MODULES = (main, boundaries, solve, results, points)


def register() -> None:
    for module in _MODULES:
        for cls in module.CLASSES:
            bpy.utils.register_class(cls)
    legend.register()


def unregister() -> None:
    legend.unregister()
    for module in reversed(_MODULES):
        for cls in reversed(module.CLASSES):
            bpy.utils.unregister_class(cls)
