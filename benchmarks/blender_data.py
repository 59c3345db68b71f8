"""How long enabling takes, and moving a million points in and out of Blender.

    .venv-test-3.11/bin/python benchmarks/blender_data.py [POINTS]

`python3 tools/dev.py test` makes that environment.
"""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import bpy

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tools"))
import checkout


def timed(label: str, work: Callable[[], Any]) -> float:
    start = time.perf_counter()
    work()
    seconds = time.perf_counter() - start
    print(f"{label:44}{seconds:7.3f} s")
    return seconds


def move_points(count: int) -> None:
    import numpy as np

    from point_integral import scene

    points = np.random.default_rng(0).random((count, 3), np.float32)
    mesh = bpy.data.meshes.new("Cloud")
    mesh.vertices.add(count)
    mesh.attributes["position"].data.foreach_set("vector", points.ravel())
    obj = bpy.data.objects.new("Cloud", mesh)
    bpy.context.collection.objects.link(obj)
    bpy.context.view_layer.objects.active = obj
    bpy.context.view_layer.update()
    for attempt in ("first", "again"):
        total = timed(f"Read {count:,} positions, {attempt}", lambda: scene.points(obj))
        total += timed("Write a result", lambda: scene.write_result(obj, "u", points[:, 0]))
        total += timed("Write its colors", lambda: bpy.ops.pim.colorize(attribute="u"))
        print(f"{'All three':44}{total:7.3f} s")


def main() -> None:
    print(f"Blender {bpy.app.version_string}")
    timed("Import and enable", lambda: checkout.load().register())
    try:
        move_points(int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)
    finally:
        checkout.load().unregister()


if __name__ == "__main__":
    main()
