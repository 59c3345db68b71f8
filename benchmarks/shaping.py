"""Prints the tables of docs/deform.md and docs/flatten.md.

    pip install bpy scipy libigl
    python3 benchmarks/shaping.py deform|flatten [MESH.npz ...]
    python3 benchmarks/shaping.py speed

A mesh holds `points` and `faces`. Times are CPU seconds, so set OPENBLAS_NUM_THREADS=1.
"""

import sys
import time
from pathlib import Path

import bpy
import igl
import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import Delaunay
from scipy.spatial.transform import Rotation

ROOT = Path(__file__).resolve().parents[1]
sys.path[:0] = [str(ROOT / "tools"), str(ROOT / "tests")]
import checkout  # noqa: E402
import meshes  # noqa: E402
import shapes  # noqa: E402

package = checkout.load()
from point_integral import core, scene  # noqa: E402

#: Steps that the others get, far more than their defaults of 10 and 1.
LIBIGL_STEPS, BLENDER_STEPS = 300, 50


def row(*cells):
    print("| " + " | ".join(cells) + " |", flush=True)


def header(*cells):
    print()
    row("", *cells)
    print("|---" * (len(cells) + 1) + "|")


def scored(score, method, *arguments):
    try:
        found = method(*arguments)
    except (RuntimeError, core.PIMError):
        return "fails"
    return f"{100 * score(found):.2g}" if np.isfinite(found).all() else "fails"


def add(points, faces=()):
    bpy.ops.wm.read_homefile(use_empty=True)
    mesh = bpy.data.meshes.new("Shape")
    mesh.from_pydata(points.tolist(), [], np.asarray(faces).tolist())
    obj = bpy.data.objects.new("Shape", mesh)
    bpy.context.collection.objects.link(obj)
    bpy.context.view_layer.objects.active = obj
    return obj


def sheet(side=60):
    """A mesh of the rectangle 2 by 1, a little uneven."""
    flat = shapes.grid(2 * side, side, (2.0, 1.0)).points.copy()
    inner = (flat[:, :2] % [2, 1] > 0).all(axis=1)
    flat[inner, :2] += np.random.default_rng(0).uniform(-0.3, 0.3, (inner.sum(), 2)) / side
    return flat, Delaunay(flat[:, :2]).simplices.astype(np.int64)


def damaged(points, faces):
    """Each kind of damage, with the mesh and the vertex of the clean one that each point is."""
    rng, every = np.random.default_rng(0), np.arange(len(points))
    yield "clean", points, faces, every
    vertex, kept = np.unique(faces[rng.random(len(faces)) > 0.1], return_inverse=True)
    yield "a tenth of the faces missing", points[vertex], kept.reshape(-1, 3), vertex
    (loose, own), vertex = meshes.soup((points, faces))
    yield "a soup", loose, own, vertex


def rolled(flat):
    angle, radius = flat[:, 0] * np.pi / 2, 2 / np.pi - flat[:, 2]
    return np.c_[radius * np.sin(angle), flat[:, 1], 2 / np.pi - radius * np.cos(angle)]


def apart(found, exact):
    return np.linalg.norm(found - exact, axis=1).mean() / np.linalg.norm(np.ptp(exact, axis=0))


def stretch(found, points, faces):
    """The mean change in the lengths of edges."""
    new, old = (np.linalg.norm(p[faces] - p[np.roll(faces, 1, 1)], axis=2) for p in (found, points))
    return np.abs(new - old).sum() / old.sum()


def libigl_arap(points, faces, held, targets, start=None):
    data, start = igl.ARAPData(), points if start is None else start
    data.max_iter = LIBIGL_STEPS
    igl.arap_precomputation(points, faces, start.shape[1], held.astype(np.int32), data)
    return igl.arap_solve(targets, data, start)


def laplacian_deform(points, faces, held, targets):
    obj, moved = add(points, faces), points.copy()
    obj.vertex_groups.new(name="Anchors").add(held.tolist(), 1, "REPLACE")
    modifier = obj.modifiers.new("Deform", "LAPLACIANDEFORM")
    modifier.vertex_group, modifier.iterations = "Anchors", BLENDER_STEPS
    obj.shape_key_add(name="Basis")
    key, moved[held] = obj.shape_key_add(name="Anchors"), targets
    key.value = 0
    key.data.foreach_set("co", moved.ravel())
    bpy.ops.object.laplaciandeform_bind(modifier="Deform")
    bpy.context.view_layer.update()
    key.value = 1
    with scene.geometry.evaluated(obj) as data:
        found = scene.geometry.local_positions(data)
    # Without a solution it leaves the points as they came.
    return found * np.nan if np.allclose(found, moved, atol=1e-6) else found


DEFORMERS = {
    "Ours, with faces": lambda p, f, *pose: core.deform(core.Manifold(p, faces=f), *pose),
    "Ours, points alone": lambda p, f, *pose: core.deform(core.Manifold(p), *pose),
    "libigl": libigl_arap,
    "Laplacian Deform": laplacian_deform,
}


def deform(files):
    header(*DEFORMERS)
    for label, points, faces, _ in damaged(*sheet()):
        held, exact = np.flatnonzero(abs(points[:, 0] - 1) > 0.9), rolled(points)
        given = points, faces, held, exact[held]
        row(label, *(scored(lambda x, e=exact: apart(x, e), m, *given) for m in DEFORMERS.values()))
    header(*DEFORMERS)
    for name, whole, triangles in files:
        axis, middle = np.ptp(whole, axis=0).argmax(), (whole.min(0) + whole.max(0)) / 2
        turn = Rotation.from_rotvec(np.roll([0, np.pi / 3, 0], axis))
        for label, points, faces, _ in damaged(whole, triangles):
            along = (points[:, axis] - middle[axis]) / np.ptp(whole[:, axis]) + 0.5
            held = np.flatnonzero((along < 0.2) | (along > 0.85))
            targets = np.where(along[:, None] > 0.5, turn.apply(points - middle) + middle, points)
            given = points, faces, held, targets[held]

            def score(found, given=given):
                return stretch(found, *given[:2])

            row(f"{name}, {label}", *(scored(score, m, *given) for m in DEFORMERS.values()))


def libigl_flat(points, faces, lengths):
    """The least-squares conformal map at true size, and from there the rigid one."""
    if not len(rim := igl.boundary_loop(faces)):
        raise RuntimeError
    pins = rim[[0, len(rim) // 2]]
    flat = igl.lscm(points, faces, pins, np.array([[0.0, 0], [1, 0]]))[0]
    flat *= np.sqrt(igl.doublearea(points, faces).sum() / np.abs(igl.doublearea(flat, faces)).sum())
    return libigl_arap(points, faces, pins[:1], flat[pins[:1]], flat) if lengths else flat


def flatteners(keep):
    return {
        f"{keep}: ours": lambda p, f: core.flatten(core.Manifold(p, faces=f), keep=keep),
        "points alone": lambda p, f: core.flatten(core.Manifold(p), keep=keep),
        "libigl": lambda p, f: libigl_flat(p, f, keep == "lengths"),
    }


def aligned(flat, exact):
    flat, exact = flat - flat.mean(0), exact - exact.mean(0)
    left, _, right = np.linalg.svd(flat.T @ exact)
    return apart(flat @ left @ right, exact)


def shear(found, points, faces):
    """The mean change of the faces' angles, over 60 degrees."""
    flat = np.pad(found, [(0, 0), (0, 1)])
    return (
        np.abs(igl.internal_angles(flat, faces) - igl.internal_angles(points, faces)).mean()
        * 3
        / np.pi
    )


def front(points, faces):
    """The largest piece of the mesh's front third."""
    depth = points[:, np.ptp(points, axis=0).argmin()]
    faces = faces[(depth > depth.max() - np.ptp(depth) / 3)[faces].all(axis=1)]
    links = coo_matrix(
        (np.ones(faces.size), (faces.ravel(), np.roll(faces, 1, 1).ravel())), (len(points),) * 2
    )
    piece = connected_components(links, directed=False)[1][faces[:, 0]]
    vertex, kept = np.unique(faces[piece == np.bincount(piece).argmax()], return_inverse=True)
    return points[vertex], kept.reshape(-1, 3)


def flatten(files):
    lengths, angles = flatteners("lengths"), flatteners("angles")
    header(*lengths, *angles)
    flat, triangles = sheet()
    noise = np.random.default_rng(0).normal(size=flat.shape) * 0.3 / 60
    cases = [
        *damaged(rolled(flat), triangles),
        ("noise of 0.3 edges", rolled(flat) + noise, triangles, ...),
    ]
    for label, points, faces, vertex in cases:
        methods, exact = [*lengths.values(), *angles.values()], flat[vertex, :2]
        row(label, *(scored(lambda x, e=exact: aligned(x, e), m, points, faces) for m in methods))
    header(*lengths, *angles)
    for name, *whole in files:
        for label, *mesh, _ in damaged(*front(*whole)):
            scores = [(stretch, m) for m in lengths.values()] + [
                (shear, m) for m in angles.values()
            ]
            cells = (scored(lambda x, s=s, g=mesh: s(x, *g), m, *mesh) for s, m in scores)
            row(f"{name}, {label}", *cells)


def speed(_):
    """From the operator to the written shape key. A pose is the slowest of three."""
    package.register()
    header("Binding", "A pose", "With normals")
    for count in (30_000, 1_000_000):
        ball = shapes.random_sphere(count)
        points = ball * [1, 1, 3] * (1 + 0.1 * np.sin(5 * ball[:, :1]))
        times = []
        for normals in (False, True):
            obj = add(points)
            if normals:
                scene.attributes.write(obj.data, "normal", "FLOAT_VECTOR", ball)
            for name, side in (("Top", 1), ("Foot", -1)):
                scene.geometry.select(obj, side * ball[:, 2] > 0.8)
                bpy.ops.pim.mark_boundary(name=name, source="SELECTION")
            start = time.process_time()
            bpy.ops.pim.deform()
            bound, poses, top = time.process_time() - start, [], bpy.data.objects["Shape Top"]
            for share in (0.3, 0.6, 1):
                top.location, top.rotation_euler.y = (3 * share, 0, -2 * share), 1.5 * share
                bpy.context.view_layer.update()
                start = time.process_time()
                bpy.ops.pim.update_deform()
                poses.append(time.process_time() - start)
            times += [max(poses)] if normals else [bound, max(poses)]
        row(f"{count:,} points", *(f"{each:.2f} s" for each in times))
    package.unregister()


if __name__ == "__main__":
    loaded = [(Path(path).stem, np.load(path)) for path in sys.argv[2:]]
    given = [(n, d["points"].astype(float), d["faces"].astype(np.int64)) for n, d in loaded]
    {"deform": deform, "flatten": flatten, "speed": speed}[sys.argv[1]](given)
