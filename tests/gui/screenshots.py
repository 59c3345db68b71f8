"""Takes the pictures of docs/walkthrough.md: ``python3 tests/gui/screenshots.py ZIP [JOB]``."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from window import open_window

IMAGES = Path(__file__).resolve().parents[2] / "docs" / "images"
#: Seconds for the panels to slide into place.
SETTLING = 3
#: Pixels below the sidebar's top: the pictures' lower edge, and the header of More Tools at first.
HEIGHT, MORE_TOOLS = 790, 382


def shoot(window, name):
    """The viewport with the sidebar."""
    window.rest()
    time.sleep(SETTLING)
    left, top, width, height = window.ask("box('UI')")
    start = window.ask("sum(box('TOOLS')[::2])")
    path = IMAGES / f"panel-{name}.png"
    window.capture(path, [start, top, left + width - start, min(height, HEIGHT)])
    subprocess.run(["convert", path, "-strip", "-quality", "95", path], check=True)


def press(window, name, arguments=""):
    window.ask(f"bpy.ops.pim.{name}('INVOKE_DEFAULT', {arguments})")
    window.until("background.running is None")
    assert not window.ask("notice()")


def begin(window, distance, shape):
    window.reset()
    window.ask(f"""
        bpy.context.preferences.system.viewport_aa = "8"
        space.overlay.show_text = space.overlay.show_object_origins = False
        space.overlay.show_outline_selected = False
        space.region_3d.view_distance, space.region_3d.view_location = {distance}, (0.35, 0, -0.1)
        space.region_3d.view_rotation = (0.77, 0.638, 0, 0)
        bpy.ops.{shape}
        obj = bpy.context.object
        settings, (x, y, z) = obj.data.point_integral, scene.points(obj).T
        None
    """)


def gradient(window):
    begin(window, 4.6, "mesh.primitive_monkey_add()")
    for side in ("x < -1.2", "x > 1.2"):
        window.ask(f"scene.geometry.select(obj, {side})")
        press(window, "mark_boundary")
    press(window, "solve_poisson")
    press(window, "colorize", "contours=19")


def paint(window):
    begin(window, 4.8, "pim.add_example(shape='VASE')")
    window.ask("""
        bpy.ops.pim.remove_boundary(), bpy.ops.pim.remove_boundary()
        obj.vertex_groups.new(name="Paint").add(np.flatnonzero(z > 0.5 * x).tolist(), 1, "ADD")
        bpy.ops.paint.weight_paint_toggle()
        scene.geometry.select(obj, x > 0)
        obj.data.use_paint_mask = True
        None
    """)
    press(window, "smooth_attribute", "distance=0.25")


def scan(window):
    begin(window, 5.0, "pim.add_example(shape='CLOUD')")
    window.ask("""
        bpy.ops.pim.remove_boundary(), bpy.ops.pim.remove_boundary()
        bpy.context.scene.cursor.location = -0.5, -1, 0.6
        None
    """)
    press(window, "geodesic_distance")
    press(window, "colorize", "contours=11")


def comb(window):
    begin(window, 4.8, "mesh.primitive_torus_add(major_segments=96, minor_segments=40)")
    window.ask("""
        obj.rotation_euler.x, bpy.context.scene.cursor.location = 0.9, (0, -1, -0.5)
        bpy.context.window_manager.point_integral_analysis.tool = "transport"
        bpy.context.window_manager.point_integral_analysis.transport.axis = "X"
        obj.data.shade_smooth()
    """)
    left, top, _, _ = window.ask("box('UI')")
    window.move(left + 90, top + MORE_TOOLS)
    window.xdotool("click", 1)
    press(window, "transport", "axis='X'")


def modes(window):
    begin(window, 5.2, "pim.add_example(shape='DRUM')")
    window.ask("obj.rotation_euler.x = 1.1\nNone")
    press(window, "solve_eigenmodes")
    press(window, "colorize", "index=5, contours=8")


def main(window, names):
    for job in (gradient, paint, scan, modes, comb):
        if job.__name__ in names or not names:
            job(window)
            shoot(window, job.__name__)


if __name__ == "__main__":
    blender = os.environ.get("BLENDER", "blender")
    with (
        tempfile.TemporaryDirectory() as folder,
        open_window(blender, sys.argv[1], folder) as opened,
    ):
        main(opened, sys.argv[2:])
