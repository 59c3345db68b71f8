"""The ``bpy.ops.pim`` operators: gather through scene, compute in a task, write through scene.

These modules load when the extension is enabled, so they import numpy only inside functions.
"""

import bpy

from . import background, boundaries, points, results, solve

_MODULES = (background, boundaries, solve, results, points)


def register() -> None:
    for module in _MODULES:
        for cls in module.CLASSES:
            bpy.utils.register_class(cls)
    background.register()


def unregister() -> None:
    background.unregister()
    for module in reversed(_MODULES):
        for cls in reversed(module.CLASSES):
            bpy.utils.unregister_class(cls)
