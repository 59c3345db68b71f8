"""Renders the README's picture from generated shapes, with the operators that the panel has.

.venv-test-3.11/bin/python tools/gallery.py docs/images/gallery.png
"""

import sys
import tempfile
from pathlib import Path
from typing import Any

import bpy
import demo
import numpy as np
import studio
from demo import pim, scene
from mathutils import Matrix, Vector

#: Pixels of one tile, and the tiles in a row.
WIDTH, HEIGHT, COLUMNS = 400, 330, 3
BACKGROUND = (0.125, 0.135, 0.155)
PAINTS = np.array([[0.9, 0.1, 0.03], [1, 0.65, 0.03], [0.02, 0.5, 0.4], [0.03, 0.15, 0.8]])


def ball(count: int) -> Any:
    z, turn = np.linspace(1, -1, 2 * count + 1)[1::2], 2.399963 * np.arange(count)
    return np.c_[np.sqrt(1 - z * z) * np.cos(turn), np.sqrt(1 - z * z) * np.sin(turn), z]


def add_points(points: Any) -> Any:
    bpy.ops.object.add(type="MESH")
    bpy.context.object.data.from_pydata(points.tolist(), [], [])
    return bpy.context.object


def wear(obj: Any, colors: Any) -> None:
    scene.write_result(obj, "worn", np.c_[colors, np.ones(len(colors))])
    pim.colorize(attribute="worn")
    pim.show_in_renders()


def plain(obj: Any, color: tuple[float, float, float], glowing: bool = False) -> None:
    material = bpy.data.materials.new("Plain")
    material.use_nodes = True
    inputs = material.node_tree.nodes["Principled BSDF"].inputs
    inputs["Base Color"].default_value[:3] = (0, 0, 0) if glowing else color
    inputs["Emission Color"].default_value[:3] = color
    inputs["Emission Strength"].default_value = glowing
    obj.data.materials.append(material)


def gradient() -> None:
    demo.add_knot().data.shade_smooth()
    pim.solve_poisson(source="0", show=True)
    pim.show_in_renders()
    pim.contours_to_curves(count=24, name="Lines")
    bpy.data.objects["Lines"].data.bevel_depth *= 1.5
    plain(bpy.data.objects["Lines"], (1, 1, 1))


def skin() -> None:
    pim.add_example(shape="CHARACTER")
    bones = bpy.context.object.data.bones.keys()
    pim.skin_weights()
    for obj in [each for each in bpy.data.objects if each.type == "MESH"]:
        bpy.context.view_layer.objects.active = obj
        weights = np.array([scene.groups.read(obj, name) for name in bones])
        wear(obj, weights.T @ PAINTS[np.arange(len(bones)) % len(PAINTS)])


def decal() -> None:
    pim.add_example(shape="VASE")
    plain(bpy.context.object, (0.5, 0.14, 0.05))
    bpy.context.scene.cursor.location = 0, -1, -0.25
    x, y = np.meshgrid(*[np.linspace(-1, 1, 256)] * 2)
    reach, turn = np.hypot(x, y), np.arctan2(y, x)
    petals = reach < 0.62 + 0.18 * np.cos(8 * turn)
    colors = np.where((reach < 0.25)[..., None], [1, 0.75, 0.1], [1, 0.97, 0.9])
    image = bpy.data.images.new("Flower", 256, 256, alpha=True)
    image.pixels[:] = np.dstack([colors, petals | (abs(reach - 0.93) < 0.03)]).ravel()
    image.pack()
    pim.log_map(source="CURSOR", radius=0.55)
    pim.decal_image(image=image.name)


def reveal() -> None:
    rays = ball(30_000)
    x, y, z = rays.T
    add_points(rays * (1 + 0.12 * np.sin(5 * x + 1) * np.cos(4 * z + 2 * y))[:, None] * [1.3, 1, 1])
    bpy.context.scene.cursor.location = -2, 0.9, -1
    pim.geodesic_distance(source="CURSOR", show=True)
    pim.show_points()
    pim.reveal(amount=0.68)


def comb() -> None:
    bpy.ops.mesh.primitive_torus_add(
        major_segments=120, minor_segments=50, minor_radius=0.45, rotation=(0.9, 0.3, 0)
    )
    obj = bpy.context.object
    obj.data.shade_smooth()
    for place, turn in [((-1, -0.4, 0.3), 0.9), ((1, -0.4, -0.3), 0.2)]:
        bpy.ops.object.empty_add(location=place, rotation=(0, turn, 0))
    bpy.context.view_layer.objects.active = obj
    pim.transport(source="EMPTIES")
    plain(obj, (0.12, 0.03, 0.01))
    along = scene.result(obj, "direction")[:, None]
    roots, out = (
        np.array([getattr(v, key) for v in obj.data.vertices])[:, None] for key in ("co", "normal")
    )
    step, rng = np.linspace(0, 1, 4)[:, None], np.random.default_rng(0)
    strands = roots + 0.24 * step * along + 0.05 * np.sqrt(step) * out
    strands += 0.012 * rng.normal(size=roots.shape)
    bpy.ops.object.add(type="CURVE")
    fur = bpy.context.object
    fur.matrix_world, fur.data.dimensions = obj.matrix_world, "3D"
    fur.data.bevel_depth, fur.data.bevel_resolution = 0.012, 0
    for strand in strands[rng.random(len(strands)) < 0.6]:
        spline = fur.data.splines.new("POLY")
        spline.points.add(len(step) - 1)
        spline.points.foreach_set("co", np.c_[strand, np.ones(len(step))].ravel())
        spline.points.foreach_set("radius", 1.1 - step.ravel())
    plain(fur, (0.95, 0.5, 0.12))


def modes() -> None:
    pim.add_example(shape="CLOUD")
    pim.solve_eigenmodes(count=40, free=True)
    pim.colorize(attribute="mode", index=31)


TILES = {
    "Gradients and contours": gradient,
    "Armature weights": skin,
    "A decal, with no unwrapping": decal,
    "A growth on bare points": reveal,
    "Combed directions": comb,
    "Vibration modes": modes,
}


def render(caption: str, path: Path) -> Any:
    """The open scene's pixels, from the bottom up, over its caption."""
    graph, here = bpy.context.evaluated_depsgraph_get(), bpy.context.scene
    meshes = [obj.evaluated_get(graph) for obj in here.objects if obj.type == "MESH"]
    places = [o.matrix_world @ v.co for o in meshes for v in o.data.vertices]
    studio.arrange(np.array(places), None)
    camera = here.camera
    camera.data.ortho_scale *= 1.14
    size = camera.data.ortho_scale
    camera.location.z -= 0.04 * size
    bpy.ops.object.text_add()
    text = bpy.context.object
    text.data.body, text.data.align_x, text.data.size = caption, "CENTER", 0.062 * size
    place = camera.location + Vector((0, 0.1, -0.375)) * size
    text.matrix_world = Matrix.Translation(place) @ Matrix.Rotation(np.pi / 2, 4, "X")
    text.visible_shadow = text.visible_diffuse = text.visible_glossy = False
    plain(text, (0.8, 0.8, 0.8), glowing=True)
    here.render.resolution_x, here.render.resolution_y, here.cycles.samples = WIDTH, HEIGHT, 48
    studio.render(path)
    return np.array(bpy.data.images.load(str(path)).pixels[:]).reshape(HEIGHT, WIDTH, 4)


def main(path: Path, scenes: dict[str, Any] = TILES) -> None:
    tiles = []
    with tempfile.TemporaryDirectory() as folder:
        for caption, make in scenes.items():
            bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
            make()
            tiles.append(render(caption, Path(folder, "tile.png")))
    rows = [np.hstack(tiles[first : first + COLUMNS]) for first in range(0, len(tiles), COLUMNS)]
    pixels = np.vstack(rows[::-1])
    pixels[..., :3] = pixels[..., :3] * pixels[..., 3:] + (1 - pixels[..., 3:]) * BACKGROUND
    pixels[..., 3] = 1
    image = bpy.data.images.new("Gallery", pixels.shape[1], pixels.shape[0])
    image.pixels[:], image.file_format = pixels.ravel(), "PNG"
    image.save(filepath=str(path.absolute()))


if __name__ == "__main__":
    demo.extension.register()
    try:
        main(Path(sys.argv[1]))
    finally:
        demo.extension.unregister()
