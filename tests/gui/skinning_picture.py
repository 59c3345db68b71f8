"""Takes the picture of docs/skinning.md: ``python3 tests/gui/skinning_picture.py ZIP``."""

import os
import subprocess
import sys
import tempfile

from screenshots import IMAGES
from window import open_window

with (
    tempfile.TemporaryDirectory() as folder,
    open_window(os.environ.get("BLENDER", "blender"), sys.argv[1], folder) as window,
):
    window.reset()
    window.ask("bpy.ops.pim.add_example(shape='CHARACTER')")
    window.ask("""
        from mathutils import Euler
        space.show_region_ui, space.shading.color_type = False, "OBJECT"
        bpy.context.preferences.system.viewport_aa = "8"
        space.overlay.show_object_origins = space.overlay.show_outline_selected = False
        space.overlay.show_relationship_lines = space.overlay.show_text = False
        space.region_3d.view_distance, space.region_3d.view_location = 3.4, (0, 0, 0.05)
        space.region_3d.view_rotation = Euler((1.5, 0, 0.6)).to_quaternion()
        colors = {"Body": (0.9, 0.7, 0.55), "Skirt": (0.2, 0.4, 0.8), "Gear": (0.8, 0.6, 0.15)}
        for name, color in colors.items():
            bpy.data.objects[name].color = (*color, 1)
        None
    """)
    left, top, width, height = window.ask("box('WINDOW')")
    box = [left + width // 2 - 310, top + height // 2 - 370, 620, 740]
    halves = [f"{folder}/before.png", f"{folder}/after.png"]
    window.capture(halves[0], box)
    window.ask("bpy.ops.pim.skin_weights()")
    window.capture(halves[1], box)
    joined = ["+append", "-resize", "70%", "-strip", IMAGES / "skinning.png"]
    subprocess.run(["convert", *halves, *joined], check=True)
