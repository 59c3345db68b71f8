"""Everyday meshes with no option set, and on their vertices alone, against finite elements.

    .venv-test-3.11/bin/python benchmarks/meshes.py [FILE.obj ...]

Prints the table of docs/meshes.md. A file's mesh must be one welded piece.
"""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import bpy
import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import eigsh

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tools"))
import checkout

MODES = 21
#: The reference has sides of at most this share of the root of the area.
SIDE = 0.012


def modified(kind: str, **settings: Any) -> None:
    modifier = bpy.context.object.modifiers.new(kind, kind)
    for name, value in settings.items():
        setattr(modifier, name, value)


def drilled() -> None:
    bpy.ops.mesh.primitive_cylinder_add(radius=0.03)
    drill = bpy.context.object
    bpy.ops.mesh.primitive_cube_add(scale=(1, 0.6, 0.03))
    modified("BOOLEAN", object=drill)


def letter() -> None:
    bpy.ops.object.text_add()
    bpy.context.object.data.body, bpy.context.object.data.extrude = "B", 0.1


def spring() -> None:
    bpy.ops.mesh.primitive_circle_add(vertices=12, radius=0.1, rotation=(np.pi / 2, 0, 0))
    bpy.context.object.location.x = 1
    bpy.ops.object.transform_apply()
    modified("SCREW", screw_offset=0.23, iterations=4, steps=24)


add = bpy.ops.mesh
SHAPES: dict[str, Callable[[], Any]] = {
    "Cube": add.primitive_cube_add,
    "Bevelled cube": lambda: (add.primitive_cube_add(), modified("BEVEL", segments=3)),
    "Cylinder": add.primitive_cylinder_add,
    "Extruded letter": letter,
    "Drilled plate": drilled,
    "Spring": spring,
    "Wireframe cube": lambda: (add.primitive_cube_add(), modified("WIREFRAME", thickness=0.1)),
    "Remeshed Suzanne": lambda: (add.primitive_monkey_add(), modified("REMESH", voxel_size=0.04)),
}


def bisected(points: np.ndarray, faces: np.ndarray, side: float) -> tuple[np.ndarray, np.ndarray]:
    """With each side halved that is the longest of all its triangles, until none is over `side`."""
    rng = np.random.default_rng(0)
    while True:
        ends = np.sort([faces, np.roll(faces, -1, axis=1)], axis=0).astype(np.int64)
        keys, number = np.unique(ends[0] * len(points) + ends[1], return_inverse=True)
        number, (a, b) = number.reshape(-1, 3), np.divmod(keys, len(points))
        lengths = np.linalg.norm(points[a] - points[b], axis=1) * (1 + 1e-9 * rng.random(len(a)))
        rows, corner = np.arange(len(faces)), lengths[number].argmax(axis=1)
        longest = number[rows, corner]
        agreed = np.bincount(longest, minlength=len(a)) == np.bincount(number.ravel())
        halved = agreed & (lengths > side)
        if not halved.any():
            return points, faces
        split, middle = halved[longest], (len(points) + np.cumsum(halved) - 1)[longest]
        start, end, top = (faces[rows, (corner + k) % 3] for k in range(3))
        halves = np.c_[start, middle, top][split], np.c_[middle, end, top][split]
        points = np.vstack([points, (points[a] + points[b])[halved] / 2])
        faces = np.vstack([faces[~split], *halves])


def reference(points: np.ndarray, faces: np.ndarray) -> np.ndarray:
    """The non-zero eigenvalues by linear finite elements."""

    def opposite_sides() -> tuple[np.ndarray, np.ndarray]:
        sides = points[np.roll(faces, 1, axis=1)] - points[np.roll(faces, -1, axis=1)]
        return sides, np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1)[:, None, None] / 2

    area = opposite_sides()[1].sum()
    points, faces = bisected(points, faces, SIDE * np.sqrt(area))
    sides, areas = opposite_sides()
    slots = faces.repeat(3, axis=1).ravel(), np.tile(faces, 3).ravel()
    blocks = np.einsum("fad,fbd->fab", sides, sides) / (4 * areas), areas * (1 + np.eye(3)) / 12
    stiffness, mass = (sp.csc_matrix((block.ravel(), slots)) for block in blocks)
    # Asked for just enough, ARPACK can miss a copy of a repeated eigenvalue.
    return np.sort(eigsh(stiffness, 2 * MODES, mass, sigma=-1 / area, tol=1e-6)[0])[1:MODES]


def row(name: str) -> str:
    from point_integral import scene

    bpy.ops.object.convert(target="MESH")
    obj = bpy.context.object
    obj.data.calc_loop_triangles()
    welded, number = np.unique(scene.points(obj).round(6), axis=0, return_inverse=True)
    right = reference(welded, number.ravel()[[t.vertices[:] for t in obj.data.loop_triangles]])
    cells = [name, f"{len(obj.data.vertices):,}"]
    for automatic in (False, True):
        start = time.perf_counter()
        try:
            bpy.ops.pim.solve_eigenmodes(count=MODES, automatic=automatic)
        except RuntimeError:
            cells.append("refused")
        else:
            cells.append(f"{np.abs(scene.eigenvalues(obj, 'mode')[1:] / right - 1).mean():.1%}")
    return f"| {' | '.join(cells)} | {time.perf_counter() - start:.1f} s |"


def main() -> None:
    files = {name: lambda name=name: bpy.ops.wm.obj_import(filepath=name) for name in sys.argv[1:]}
    rows = ["| Mesh | Vertices | Vertices only | Automatic | Its time |", "|---|---|---|---|---|"]
    checkout.load().register()
    try:
        for name, make in (files or SHAPES).items():
            bpy.ops.wm.read_homefile(use_empty=True)
            make()
            rows.append(row(name))
    finally:
        checkout.load().unregister()
    print("\n".join(rows))


if __name__ == "__main__":
    main()
