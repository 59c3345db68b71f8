"""A camera and lights for the demo's picture."""

from pathlib import Path
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

WIDTH, HEIGHT = 800, 640
MARGIN = 1.1


def _view(points: Any, values: Any) -> Any:
    """Rows: the camera's right, up and back. It faces the broad side, with `values` rising."""
    if values is None:
        return np.array([[1.0, 0, 0], [0, 0, 1], [0, -1, 0]])
    centred = points - points.mean(axis=0)
    spread, rise = centred.T @ centred, centred.T @ values
    # On a round shape, which has no axes of its own, the values' direction decides.
    spread += np.outer(rise, rise) * 0.1 * spread.trace() / (rise @ rise or 1)
    thin, _, long = np.linalg.eigh(spread)[1].T
    up = long * np.copysign(1, long @ rise)
    frame = np.array([np.cross(up, thin), up, thin])
    # A little from the side and above, so that a box does not look like a square.
    return np.array(Matrix.Rotation(0.15, 3, "X") @ Matrix.Rotation(0.35, 3, "Y")) @ frame


def _add(name: str, data: Any, rotation: Any, location: Any = (0, 0, 0)) -> Any:
    obj = bpy.data.objects.new(name, data)
    obj.rotation_euler, obj.location = Matrix(rotation.tolist()).to_euler(), location
    bpy.context.scene.collection.objects.link(obj)
    return obj


def arrange(points: Any, values: Any) -> None:
    """Frame `points`, and light them so that their colors stay true."""
    scene, view = bpy.context.scene, _view(points, values)
    # A few far outliers should not shrink the shape to a dot.
    low, high = np.quantile(points @ view.T, [0.0005, 0.9995], axis=0)
    size = float(np.linalg.norm(high - low))
    camera = bpy.data.cameras.new("Camera")
    camera.type, camera.clip_start, camera.clip_end = "ORTHO", size / 100, 4 * size
    camera.ortho_scale = MARGIN * max((high - low)[:2] * [1, WIDTH / HEIGHT])
    scene.camera = _add("Camera", camera, view.T, ((low + high) / 2 + [0, 0, 2 * size]) @ view)

    sun = bpy.data.lights.new("Sun", "SUN")
    sun.energy, sun.angle = 2.0, 0.6
    slant = Matrix.Rotation(-0.6, 3, "X") @ Matrix.Rotation(-0.5, 3, "Y")
    _add("Sun", sun, view.T @ np.array(slant))
    scene.world = bpy.data.worlds.new("World")
    scene.world.color = (0.55, 0.55, 0.55)
    if scene.world.node_tree is not None:
        scene.world.node_tree.nodes["Background"].inputs["Color"].default_value[:3] = [0.55] * 3

    scene.render.engine, scene.cycles.device, scene.cycles.samples = "CYCLES", "CPU", 16
    # The denoiser would take longer than everything else together.
    scene.cycles.use_denoising, scene.cycles.max_bounces = False, 1
    scene.render.resolution_x, scene.render.resolution_y = WIDTH, HEIGHT
    scene.render.resolution_percentage, scene.render.film_transparent = 100, True
    scene.view_settings.view_transform = "Standard"


def render(path: Path) -> None:
    settings = bpy.context.scene.render
    settings.filepath, settings.image_settings.file_format = str(path), "PNG"
    bpy.ops.render.render(write_still=True)
