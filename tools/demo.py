"""Marks, solves and colors a shape, then saves a .blend and a picture. Run it through dev.py.

python demo.py FOLDER [FILE]
"""

import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import bpy
import checkout
import numpy as np
import studio

extension = checkout.load()

from point_integral import scene  # noqa: E402
from point_integral.cli import console, steps  # noqa: E402
from point_integral.core import PIMError  # noqa: E402

pim = bpy.ops.pim
#: A shape without a border is held on this share of its points at each end.
END_SHARE = 0.04


def add_knot(rings: int = 420, around: int = 60) -> Any:
    """A fluted tube along a trefoil knot, with a ring held at 0 and the farthest ring at 1."""
    t = np.arange(rings)[:, None] * 2 * np.pi / rings
    spine = np.hstack(
        [np.sin(t) + 2 * np.sin(2 * t), -np.sin(3 * t), np.cos(t) - 2 * np.cos(2 * t)]
    )
    along = np.roll(spine, -1, axis=0) - np.roll(spine, 1, axis=0)
    side = np.cross(along, [0, 1, 0])
    side, up = (v / np.linalg.norm(v, axis=1)[:, None] for v in (side, np.cross(along, side)))
    angle = np.arange(around) * 2 * np.pi / around
    radius = 0.45 + 0.055 * np.cos(5 * angle + 14 * t)
    across = np.cos(angle)[:, None] * side[:, None] + np.sin(angle)[:, None] * up[:, None]
    points = spine[:, None] + radius[..., None] * across
    number = np.arange(rings * around).reshape(rings, around)
    corners = [np.roll(number, shift, (0, 1)) for shift in [(0, 0), (0, 1), (1, 1), (1, 0)]]

    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    bpy.ops.object.add(type="MESH")
    obj = bpy.context.object
    obj.name = "Knot"
    quads = np.stack(corners, axis=-1).reshape(-1, 4)
    obj.data.from_pydata(points.reshape(-1, 3).tolist(), [], quads.tolist())
    hold(obj, "Cold", number[0], "0")
    hold(obj, "Hot", number[rings // 2], "1")
    return obj


def hold(obj: Any, name: str, points: Any, value: str) -> None:
    obj.vertex_groups.new(name=f"{name} Points").add(points.tolist(), 1.0, "REPLACE")
    group = obj.vertex_groups[-1].name
    steps.call(pim.mark_boundary, name=name, source="VERTEX_GROUP", vertex_group=group)
    steps.call(pim.set_condition, boundary=name, kind="DIRICHLET", value=value)


def hold_somewhere(obj: Any) -> str:
    """Hold the open edges at 0, or failing them the two ends at 0 and 1. Returns the source."""
    with suppress(PIMError), console.silence():
        steps.call(pim.mark_boundary, name="Border", source="OPEN_EDGES")
        return "1"
    points = scene.points(obj)
    length = points[:, np.ptp(points, axis=0).argmax()]
    low, high = np.quantile(length, [END_SHARE, 1 - END_SHARE])
    hold(obj, "Cold", np.flatnonzero(length <= low), "0")
    hold(obj, "Hot", np.flatnonzero(length >= high), "1")
    return "0"


def main(folder: Path, file: Path | None) -> None:
    if file is None:
        obj, arguments = add_knot(), {"source": "0"}
    else:
        obj = steps.load(file)
        arguments = {} if scene.boundaries(obj) else {"source": hold_somewhere(obj)}
    steps.call(pim.solve_poisson, output="u", **arguments)
    steps.call(pim.colorize, attribute="u", colormap="VIRIDIS")
    if scene.store.has_faces(obj.data):
        obj.data.shade_smooth()
        obj.data.set_sharp_from_angle(angle=np.radians(70))
        steps.call(pim.show_in_renders)
    else:
        steps.call(pim.show_points)

    folder.mkdir(parents=True, exist_ok=True)
    stem = folder / (f"{file.stem}-demo" if file else "demo")
    blend, picture = Path(f"{stem}.blend"), Path(f"{stem}.png")
    studio.arrange(scene.points(obj), scene.result(obj, "u") if file else None)
    with console.silence():
        steps.save(blend)
        studio.render(picture)
    print(f"Wrote {blend}\nWrote {picture}")


if __name__ == "__main__":
    extension.register()
    try:
        main(Path(sys.argv[1]), Path(sys.argv[2]) if sys.argv[2:] else None)
    except PIMError as error:
        sys.exit(f"The demo stopped: {error}")
    finally:
        extension.unregister()
