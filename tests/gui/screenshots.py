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
#: Pixels below the sidebar's top: the pictures' lower edge.
HEIGHT = 790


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
    begin(window, 4.8, "pim.add_example(shape='VASE')")
    press(window, "solve_poisson", "output='gradient'")
    press(window, "colorize", "contours=9")


def reveal(window):
    begin(window, 4.8, "pim.add_example(shape='VASE')")
    window.ask("space.region_3d.view_rotation = 0.84, 0.543, 0, 0\nNone")
    press(window, "solve_poisson", "output='gradient'")
    press(window, "reveal", "amount=0.45")


def decal(window):
    begin(window, 4.8, "pim.add_example(shape='VASE')")
    window.ask("""
        bpy.ops.pim.remove_boundary(), bpy.ops.pim.remove_boundary()
        obj.data.materials.append(bpy.data.materials.new("Clay"))
        obj.data.materials[0].diffuse_color = 0.55, 0.2, 0.1, 1
        bpy.data.images.new("Label", 512, 512).generated_type = "COLOR_GRID"
        bpy.context.scene.cursor.location = 0, -1, -0.2
        state = bpy.context.window_manager.point_integral_analysis
        state.is_open, state.log_map.radius = True, 0.45
        None
    """)
    press(window, "log_map", "radius=0.45")
    press(window, "decal_image", "image='Label'")


def scan(window):
    begin(window, 5.0, "pim.add_example(shape='CLOUD')")
    window.ask("""
        bpy.ops.pim.remove_boundary(), bpy.ops.pim.remove_boundary()
        bpy.context.scene.cursor.location = -0.5, -1, 0.6
        None
    """)
    press(window, "geodesic_distance")
    press(window, "colorize", "contours=11")


def main(window, names):
    for job in (gradient, reveal, scan, decal):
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
