"""Runs inside Blender's window, and answers the tests' questions: ``--python remote.py -- FOLDER``.

The tests act with real clicks and keys. They come here to set a scene up, to find a button, and
to read the outcome.
"""

import importlib
import json
import os
import signal
import sys
import time
import traceback
from pathlib import Path

import bpy
import numpy as np

FOLDER = Path(sys.argv[-1])
PACKAGE = "bl_ext.user_default.point_integral"
scene = importlib.import_module(f"{PACKAGE}.scene")
background = importlib.import_module(f"{PACKAGE}.operators.background")
pointer = None
frozen = None
#: The longest time between two turns of Blender's event loop, since it was last set to 0.
longest_gap = 0.0
_last_turn = time.monotonic()


class TEST_OT_track(bpy.types.Operator):
    """Notes where Blender believes the pointer is, so that no test guesses how long to wait"""

    bl_idname = "test.track"
    bl_label = "Track"

    def invoke(self, context, event):
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context, event):
        global pointer
        if event.type == "MOUSEMOVE":
            pointer = to_screen(event.mouse_x, event.mouse_y)
        return {"PASS_THROUGH"}


def window():
    return bpy.context.window_manager.windows[0]


def viewport():
    return next(area for area in window().screen.areas if area.type == "VIEW_3D")


def region(kind):
    return next(each for each in viewport().regions if each.type == kind)


def inside(kind="WINDOW"):
    return bpy.context.temp_override(window=window(), area=viewport(), region=region(kind))


def to_screen(x, y):
    return [x, window().height - 1 - y]


def box(kind):
    """A region's left, top, width and height on the screen."""
    found = region(kind)
    return [*to_screen(found.x, found.y + found.height - 1), found.width, found.height]


def hovered():
    """The operator call or the property of the sidebar's button under the pointer."""
    with inside("UI"):
        if bpy.ops.ui.copy_python_command_button.poll():
            bpy.ops.ui.copy_python_command_button()
            return bpy.context.window_manager.clipboard
        found = bpy.context.property
        return found[1] if found else ""


def running():
    return [operator.bl_idname for operator in window().modal_operators]


def values(obj, name):
    with scene.subject.read([obj]) as subject:
        return subject.values(name)


def notice():
    return " ".join(scene.session.notices.values()).strip()


def serve():
    global longest_gap, _last_turn
    longest_gap = max(longest_gap, time.monotonic() - _last_turn)
    request = FOLDER / "request"
    if request.exists():
        *statements, last = request.read_text().splitlines()
        request.unlink()
        try:
            with inside():
                exec("\n".join(statements), globals())
                reply = {"value": eval(last, globals())}
            text = json.dumps(reply, default=lambda v: v.tolist() if hasattr(v, "tolist") else None)
        except Exception:
            text = json.dumps({"error": traceback.format_exc()})
        (FOLDER / "draft").write_text(text)
        (FOLDER / "draft").replace(FOLDER / "reply")
    _last_turn = time.monotonic()
    return 0.01


def freeze_next_child():
    """Suspend the child process as soon as it has work. `frozen` is then its number."""
    global frozen
    frozen = None

    def look():
        global frozen
        if background.running is None:
            return 0.0
        os.kill(background.worker.pid, signal.SIGSTOP)
        frozen = background.worker.pid

    bpy.app.timers.register(look)


def add_cloud(count):
    """A bare cloud on the unit sphere, held at its cap."""
    points = np.random.default_rng(0).normal(size=(count, 3))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    mesh = bpy.data.meshes.new("Cloud")
    mesh.vertices.add(count)
    mesh.attributes["position"].data.foreach_set("vector", points.astype(np.float32).ravel())
    obj = bpy.data.objects.new("Cloud", mesh)
    bpy.context.collection.objects.link(obj)
    obj.select_set(True)
    bpy.context.view_layer.objects.active = obj
    scene.geometry.select(obj, points[:, 2] > 0.95)
    bpy.ops.pim.mark_boundary(name="Cap")


bpy.utils.register_class(TEST_OT_track)
bpy.app.timers.register(serve, first_interval=0.1, persistent=True)
