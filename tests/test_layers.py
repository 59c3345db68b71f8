"""Imports run one way, and the mathematics needs no Blender."""

import ast
import subprocess
import sys

import checkout
import pytest

#: Each layer may import those before it.
LAYERS = ["core", "worker", "scene", "operators", "ui", "cli"]
NUMERIC = {"numpy", "scipy"}
BLENDER = {"bpy", "bpy_extras", "bmesh", "mathutils", "addon_utils", "blf", "gpu", "gpu_extras"}


def imports(file):
    """The outside packages and the layers that `file` imports, in functions too."""
    outside, layers = set(), set()
    for node in ast.walk(ast.parse((checkout.ROOT / file).read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            outside |= {alias.name.split(".")[0] for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and node.level == 0:
            outside.add(node.module.split(".")[0])
        elif isinstance(node, ast.ImportFrom) and node.level == len(file.parts):
            names = [node.module] if node.module else [alias.name for alias in node.names]
            layers |= {name.split(".")[0] for name in names}
    return outside - sys.stdlib_module_names, layers


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_what_lies_below_it(layer):
    files = [file for file in checkout.sources() if file.parts[0] == layer]
    assert files
    allowed = NUMERIC if layer in ("core", "worker") else NUMERIC | BLENDER
    for file in files:
        outside, layers = imports(file)
        assert outside <= allowed, file
        assert layers <= set(LAYERS[: LAYERS.index(layer) + 1]), file


def test_every_source_file_is_packaged():
    found = {file for layer in LAYERS for file in (checkout.ROOT / layer).rglob("*.py")}
    assert found <= {checkout.ROOT / file for file in checkout.sources()}


def test_importing_the_core_loads_neither_blender_nor_scipy():
    code = (
        "import sys, checkout; checkout.load()\n"
        "from point_integral.core import PIMError, colormaps, expression\n"
        "print(*sorted({'bpy', 'numpy', 'scipy'} & set(sys.modules)))"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=checkout.ROOT / "tools")
    assert loaded.split() == [b"numpy"]
