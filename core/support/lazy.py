"""Packages whose names load on first use."""

import ast
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any


def declared(file: str) -> dict[str, str]:
    """Each name that `file` imports under ``if TYPE_CHECKING``, and its relative module."""
    tree = ast.parse(Path(file).read_text(encoding="utf-8"))
    lines = [line for block in tree.body if isinstance(block, ast.If) for line in block.body]
    imports = [line for line in lines if isinstance(line, ast.ImportFrom)]
    return {alias.name: f".{line.module or ''}" for line in imports for alias in line.names}


def loader(package: str, names: dict[str, str]) -> Callable[[str], Any]:
    """A module's ``__getattr__`` that makes the `declared` imports when they are asked for."""

    def load(name: str) -> Any:
        if name not in names:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        module = import_module(names[name], package)
        if hasattr(module, "__path__"):
            return import_module(f".{name}", module.__name__)
        return getattr(module, name)

    return load
