"""Imports run one way, and the mathematics needs no Blender."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter

import checkout
import pytest

#: Each layer may import those before it.
LAYERS = ["core", "worker", "scene", "operators", "ui", "cli"]
#: Inside a package, each folder or module and what it may import besides itself.
BASE = "errors support results"
POINTS = f"{BASE} shape geometry scan cells calibrated nodes"
PARTS = {
    "core": {
        "errors": "",
        "support": "errors",
        "results": "errors support",
        "fields": "errors support",
        "solvers": BASE,
        "shape": "support",
        "geometry": BASE,
        "scan": f"{BASE} geometry",
        "cells": f"{BASE} geometry scan",
        "conditions": f"{BASE} geometry cells",
        "calibrated": f"{BASE} geometry cells solvers conditions",
        "paper": f"{BASE} geometry conditions",
        "nodes": f"{BASE} shape geometry conditions calibrated",
        "discretise": f"{POINTS} paper",
        "mesh": f"{BASE} shape geometry cells calibrated nodes discretise",
        "diagnostics": f"{POINTS} discretise mesh",
        "joining": f"{BASE} geometry calibrated nodes",
        "prepare": f"{POINTS} discretise mesh diagnostics joining",
        "manifold": f"{BASE} geometry nodes mesh joining prepare",
        "materials": f"{BASE} geometry calibrated nodes manifold",
        "poisson": f"{BASE} conditions manifold materials",
        "modes": f"{BASE} conditions manifold materials",
        "analysis": f"{POINTS} solvers conditions mesh diagnostics prepare manifold modes",
        "files": f"{BASE} fields manifold",
    },
    "scene": {
        "data": "",
        "stored": "data",
        "written": "data stored",
        "shown": "data stored written",
    },
}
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


def modules_imported(file):
    """The package's modules that `file` imports, for types too."""
    sources = set(checkout.sources())
    for node in ast.walk(ast.parse((checkout.ROOT / file).read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = file.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            targets = [base, *(base / alias.name for alias in node.names)]
            yield from {t.with_suffix(".py") for t in targets if t.name} & sources


@pytest.mark.parametrize("package", PARTS)
def test_folders_import_one_way(package):
    rules = PARTS[package]
    folders = {file.parent.name for file in (checkout.ROOT / package).glob("*/__init__.py")}
    assert folders <= rules.keys()
    for file in checkout.sources():
        if file.parts[0] == package and (part := file.parts[1].removesuffix(".py")) in rules:
            inside = [other for other in modules_imported(file) if other.parts[0] == package]
            used = {other.parts[1].removesuffix(".py") for other in inside}
            assert used <= {part, *rules[part].split()}, file


def test_no_modules_import_each_other_in_a_circle():
    graph = {file: set(modules_imported(file)) for file in checkout.sources()}
    assert len(list(TopologicalSorter(graph).static_order())) == len(graph)


def test_every_source_file_is_packaged():
    found = {file for layer in LAYERS for file in (checkout.ROOT / layer).rglob("*.py")}
    assert found <= {checkout.ROOT / file for file in checkout.sources()}


def test_importing_the_core_loads_neither_blender_nor_scipy():
    code = (
        "import sys, checkout; checkout.load()\n"
        "from point_integral.core import PIMError\n"
        "from point_integral.core.fields import colormaps, expression\n"
        "print(*sorted({'bpy', 'numpy', 'scipy'} & set(sys.modules)))"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=checkout.ROOT / "tools")
    assert loaded.split() == [b"numpy"]
