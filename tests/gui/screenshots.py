"""Takes the pictures of docs/walkthrough.md: ``python3 tests/gui/screenshots.py ZIP``."""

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


def shoot(window, name, height=None, smooth=False):
    """The viewport; or with `height`, that much of the sidebar."""
    window.rest()
    time.sleep(SETTLING)
    left, top, width, full = window.ask("box('UI')")
    start = window.ask("sum(box('TOOLS')[::2])")
    box = [left, top, width, height] if height else [start, top, left + width - start, full - 30]
    path = IMAGES / f"{name}.png"
    window.capture(path, box)
    # A palette makes the file a third of the size, but would put bands in a smooth gradient.
    palette = [] if smooth else ["-dither", "None", "-colors", "255"]
    subprocess.run(["convert", path, *palette, "-strip", "-quality", "95", path], check=True)


def run(window, operator):
    window.ask(f"bpy.ops.pim.{operator}")
    window.until("background.running is None")


def begin(window, distance):
    window.reset()
    window.ask(f"""
        bpy.context.preferences.system.viewport_aa = "8"
        space.overlay.show_text = space.overlay.show_object_origins = False
        space.overlay.show_outline_selected = False
        space.region_3d.view_distance = {distance}
        space.region_3d.view_location = (0.3, 0.15, 0)
        None
    """)


def main(window):
    begin(window, 4.6)
    run(window, "add_example(shape='VASE')")
    run(window, "solve_poisson('INVOKE_DEFAULT')")
    shoot(window, "panel-solve", smooth=True)

    begin(window, 4.8)
    run(window, "add_example(shape='CLOUD')")
    run(window, "solve_eigenmodes('INVOKE_DEFAULT')")
    run(window, "colorize(index=8, bands=9)")
    shoot(window, "panel-modes")

    begin(window, 7)
    window.ask("""
        bpy.ops.mesh.primitive_cylinder_add()
        scene.geometry.select(bpy.context.object, np.arange(64) % 2 == 1)
        bpy.ops.object.mode_set(mode="EDIT")
        bpy.ops.pim.mark_boundary(name="Top")
        bpy.ops.pim.set_condition(value="sin(3*x)")
    """)
    shoot(window, "panel-boundaries", 400)

    begin(window, 7)
    window.ask("bpy.ops.mesh.primitive_monkey_add()")
    run(window, "check_points('INVOKE_DEFAULT')")
    left, top, _, _ = window.ask("box('UI')")
    for header in (81, 109, 137, 165):  # close three panels, and open Points
        window.move(left + 90, top + header)
        window.xdotool("click", 1)
        time.sleep(SETTLING)
    shoot(window, "panel-check", 772)


if __name__ == "__main__":
    blender = os.environ.get("BLENDER", "blender")
    with (
        tempfile.TemporaryDirectory() as folder,
        open_window(blender, sys.argv[1], folder) as opened,
    ):
        main(opened)
