"""Where the project's files are, and how to import them without installing."""

import importlib.util
import sys
import tomllib
from pathlib import Path
from types import ModuleType
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
PACKAGE = "point_integral"


def read_toml(name: str) -> dict[str, Any]:
    return tomllib.loads((ROOT / name).read_text(encoding="utf-8"))


def sources() -> list[Path]:
    """The package's Python files, relative to the root: those of every folder that is a package."""
    tops = [file.parent for file in ROOT.glob("*/__init__.py")]
    files = [ROOT / "__init__.py", *(file for top in tops for file in top.rglob("*.py"))]
    return sorted(file.relative_to(ROOT) for file in files)


def packages() -> list[str]:
    """The dotted names of the package and all its sub-packages."""
    return sorted({".".join([PACKAGE, *file.parent.parts]) for file in sources()})


def load() -> ModuleType:
    """Import the checkout as `point_integral`, whatever its folder is called."""
    if PACKAGE not in sys.modules:
        spec = importlib.util.spec_from_file_location(PACKAGE, ROOT / "__init__.py")
        assert spec is not None and spec.loader is not None
        sys.modules[PACKAGE] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules[PACKAGE])
    return sys.modules[PACKAGE]
