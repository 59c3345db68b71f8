"""Renders the pictures of the pages on Deform, Flatten and Fair, from generated shapes.

.venv-test-3.11/bin/python tools/shaping_pictures.py docs/images
"""

import sys
from functools import partial
from pathlib import Path
from typing import Any

import bpy
import demo
import gallery
import numpy as np
from demo import pim, scene
from gallery import PAINTS

_GREY = np.array([0.6, 0.6, 0.6])


def mark(obj: Any, name: str, chosen: Any) -> None:
    scene.geometry.select(obj, chosen)
    pim.mark_boundary(name=name, source="SELECTION")


def dress(obj: Any, colors: Any) -> None:
    scene.write_result(obj, "worn", np.c_[colors, np.ones(len(colors))])
    pim.colorize(attribute="worn")
    pim.show_points()


def ribbed(**pose: Any) -> None:
    x, y, z = (ball := gallery.ball(30_000)).T
    width = 0.5 + 0.05 * np.sin(30 * z) + 0.03 * np.sin(8 * np.arctan2(y, x))
    obj = gallery.add_points(ball * np.c_[width, width, 1.7 + 0 * z])
    mark(obj, "Foot", z < -0.75)
    mark(obj, "Top", z > 0.75)
    pim.deform(apply=True, **pose)
    dress(obj, np.where(np.abs(z[:, None]) > 0.75, PAINTS[3 * (z < 0)], _GREY))


def vase(shown: str) -> None:
    turn, z = np.random.default_rng(0).uniform([-1.9, -1], [1.9, 1], (40_000, 2)).T
    radius = 0.7 - 0.16 * np.sin(2.4 * z)
    obj = gallery.add_points(np.c_[radius * np.sin(turn), -radius * np.cos(turn), z])
    pim.flatten()
    flat, stretch = scene.result(obj, "flat"), scene.result(obj, "flat_stretch")
    if shown != "wrapped":
        obj.data.vertices.foreach_set("co", np.c_[flat[:, 0], 0 * z, flat[:, 1]].ravel())
    dress(obj, np.where(np.floor(4 * flat).sum(axis=1)[:, None] % 2, PAINTS[2], 0.9))
    if shown == "stretch":
        scene.write_result(obj, "stretch", stretch)
        pim.colorize(attribute="stretch", colormap="COOLWARM")


def scar(faired: bool) -> None:
    bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=6)
    obj = bpy.context.object
    x, y, z = (points := scene.points(obj)).T
    away = np.hypot((x - 0.3 - 0.15 * np.sin(5 * z)) * 4, z) + (y > 0)
    points = points * (1 + 0.15 * np.exp(-((away / 0.4) ** 4)))[:, None]
    obj.data.vertices.foreach_set("co", points.ravel())
    obj.data.shade_smooth()
    scene.geometry.select(obj, away < 0.75)
    if faired:
        pim.fair(apply=True)
    gallery.wear(obj, np.where(away[:, None] < 0.75, PAINTS[1], _GREY))


PICTURES: dict[str, dict[str, Any]] = {
    "deform": {
        "Bare points, two handles": ribbed,
        "Moved and turned": partial(ribbed, move="Top: 1.4 0 -0.9", turn="Top: 0 100 0"),
        "Moved and twisted": partial(ribbed, move="Top: -1 0 -0.2", turn="Top: 0 0 90"),
    },
    "flatten": {
        "A checker, by the map": partial(vase, "wrapped"),
        "Laid flat": partial(vase, "flat"),
        "Its stretch": partial(vase, "stretch"),
    },
    "fair": {"A selected scar": partial(scar, False), "Faired": partial(scar, True)},
}


if __name__ == "__main__":
    demo.extension.register()
    try:
        for name, tiles in PICTURES.items():
            gallery.main(Path(sys.argv[1], f"{name}.png"), tiles)
    finally:
        demo.extension.unregister()
