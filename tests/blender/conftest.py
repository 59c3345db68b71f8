"""These tests run in real bpy, with the checkout registered and an empty scene for each."""

from importlib.util import find_spec

import pytest

import point_integral

if find_spec("bpy") is None:
    collect_ignore_glob = ["*"]


@pytest.fixture(scope="session")
def extension():
    point_integral.register()
    yield
    point_integral.unregister()


@pytest.fixture(autouse=True)
def empty_scene(extension):
    import bpy

    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
