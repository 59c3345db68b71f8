"""These tests run in real bpy, with the checkout registered and an empty scene for each."""

import atexit
import os
import shutil
import sys
from importlib.util import find_spec

import pytest

import point_integral

if find_spec("bpy") is None:
    collect_ignore_glob = ["*"]


def _leave(session, folder):
    """Once its glTF add-on has run under pytest, bpy never finishes its own exit."""
    shutil.rmtree(folder, ignore_errors=True)
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(int(session.exitstatus))


@pytest.fixture(scope="session")
def extension(request):
    import bpy

    point_integral.register()
    yield
    point_integral.unregister()
    atexit.register(_leave, request.session, bpy.app.tempdir)


@pytest.fixture(autouse=True)
def empty_scene(extension):
    import bpy

    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
