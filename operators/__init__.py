"""The ``bpy.ops.pim`` operators: gather through scene, compute in a task, write through scene.

These modules load when the extension is enabled, so they import numpy only inside functions.
May import `scene`, `worker` and `core`.
"""

from collections.abc import Sequence
from importlib import import_module
from pkgutil import iter_modules
from types import ModuleType
from typing import Any

import bpy


def modules_of(package: str) -> list[ModuleType]:
    """Every module in `package` and its folders, in the order of their names."""
    found = []
    for entry in iter_modules(import_module(package).__path__):
        name = f"{package}.{entry.name}"
        found += modules_of(name) if entry.ispkg else [import_module(name)]
    return found


def classes() -> list[Any]:
    """Every operator, for the command and the panel to list those that ask for it."""
    listed = [cls for module in modules_of(__name__) for cls in getattr(module, "CLASSES", ())]
    return [cls for cls in listed if issubclass(cls, bpy.types.Operator)]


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
    register_modules(modules_of(__name__))


def unregister() -> None:
    unregister_modules(modules_of(__name__))
