"""The ``bpy.ops.pim`` operators: gather through scene, compute in a task, write through scene.

These modules load when the extension is enabled, so they import numpy only inside functions.
"""

from collections.abc import Sequence
from types import ModuleType

import bpy

from . import analysis, analysis_modes, background, boundaries, files, points, results, solve

_MODULES = (background, boundaries, solve, results, points, files, analysis, analysis_modes)


def register_modules(modules: Sequence[ModuleType]) -> None:
    """Register each module's `CLASSES`, then call its `register`. Both are optional."""
    for module in modules:
        for cls in getattr(module, "CLASSES", ()):
            bpy.utils.register_class(cls)
        if hasattr(module, "register"):
            module.register()


def unregister_modules(modules: Sequence[ModuleType]) -> None:
    for module in reversed(modules):
        if hasattr(module, "unregister"):
            module.unregister()
        for cls in reversed(getattr(module, "CLASSES", ())):
            bpy.utils.unregister_class(cls)


def register() -> None:
    register_modules(_MODULES)


def unregister() -> None:
    unregister_modules(_MODULES)
