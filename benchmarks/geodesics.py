"""Prints the tables of "Distances and paths" in docs/accuracy.md.

    pip install numpy scipy potpourri3d
    python3 benchmarks/geodesics.py [MESH.npz ...]

A mesh holds `points` and `faces`, and the exact `distance` from the vertex `start`.
Times are CPU seconds, so set OPENBLAS_NUM_THREADS=1.
"""

import sys
import time
from pathlib import Path

import numpy as np
import potpourri3d as peer
from scipy.spatial import ConvexHull, Delaunay

ROOT = Path(__file__).resolve().parents[1]
sys.path[:0] = [str(ROOT), str(ROOT / "tests")]
import shapes  # noqa: E402

import core  # noqa: E402

COUNT, PATHS = 10_000, 10


def row(*cells):
    print("| " + " | ".join(cells) + " |", flush=True)


def header(*cells):
    print()
    row("", *cells)
    print("|---" * (len(cells) + 1) + "|")


def percent(shares):
    return ["fails" if np.isnan(share) else f"{100 * share:.2g}" for share in shares]


def length(path):
    return np.linalg.norm(np.diff(path, axis=0), axis=1).sum()


def hull(rays):
    faces = ConvexHull(rays).simplices
    return np.where(np.linalg.det(rays[faces])[:, None] < 0, faces[:, ::-1], faces)


def noisy(rays, noise):
    jitter = np.random.default_rng(1).normal(size=(len(rays), 1))
    return rays * (1 + noise * (4 * np.pi / len(rays)) ** 0.5 * jitter)


def sphere(rays, noise=0.0):
    """Points, faces, a source, and the exact distance from it."""
    return noisy(rays, noise), hull(rays), 1234, np.arccos((rays @ rays[1234]).clip(-1, 1))


def fold():
    flat = np.random.default_rng(0).uniform(-1, 1, (COUNT, 2))
    flat[:100] = np.c_[np.zeros(100), np.linspace(-1, 1, 100)]
    start = np.linalg.norm(flat - [-0.5, 0], axis=1).argmin()
    points = np.c_[np.minimum(flat[:, 0], 0), flat[:, 1], np.maximum(flat[:, 0], 0)]
    return points, Delaunay(flat).simplices, start, np.linalg.norm(flat - flat[start], axis=1)


def ring():
    """Between radii 1 and 2. Behind the hole, a way is two tangents and an arc."""
    points = np.vstack([r * shapes.circle(2 * round(100 * r)) for r in np.linspace(2, 1, 33)])
    faces, radius = Delaunay(points[:, :2]).simplices, np.linalg.norm(points, axis=1)
    arc = np.abs(np.arctan2(points[:, 1], points[:, 0])) - np.pi / 3
    arc -= np.arccos((1 / radius).clip(0, 1))
    around = 3**0.5 + arc + np.sqrt((radius**2 - 1).clip(0))
    exact = np.where(arc < 0, np.linalg.norm(points - points[0], axis=1), around)
    return points, faces[radius[faces].max(axis=1) > 1.01], 0, exact


def attempt(function):
    try:
        return function()
    except RuntimeError:
        return np.nan


def errors(points, faces, start, exact, with_faces=False):
    """Of the distance and of paths: ours, and then the peer's."""
    m = core.Manifold(points, faces=faces if with_faces else None)
    far = np.flatnonzero(exact > 0.1 * exact.max())
    ends = np.random.default_rng(0).choice(far, PATHS)

    def flipped():
        solver = peer.EdgeFlipGeodesicSolver(points, faces)
        return np.array([length(solver.find_geodesic_path(start, end)) for end in ends])

    fields = [
        lambda: core.geodesic_distance(m, [start]),
        lambda: peer.PointCloudHeatSolver(points).compute_distance(start),
        lambda: peer.MeshHeatMethodDistanceSolver(points, faces).compute_distance(start),
        lambda: peer.MeshFastMarchingDistanceSolver(points, faces).compute_distance(
            [[(start, [])]]
        ),
    ]
    paths = [
        np.array([length(core.geodesic_path(m, [start, end])) for end in ends]),
        attempt(flipped),
    ]
    found = [np.abs(attempt(field) - exact).mean() / exact.max() for field in fields]
    return found + [np.abs(lengths / exact[ends] - 1).mean() for lengths in paths]


def distances(files):
    peers = "Heat, points", "Heat, mesh", "Marching, mesh"
    header("Distance: ours", *peers, "Paths: ours", "Edge flips, mesh")
    for name, shape in [
        ("Even sphere", sphere(shapes.even_sphere(COUNT))),
        ("Random sphere", sphere(shapes.random_sphere(COUNT))),
        ("The same, with noise of half a spacing", sphere(shapes.random_sphere(COUNT), 0.5)),
        ("Sheet folded at a right angle", fold()),
        ("Flat ring, round its hole", ring()),
    ]:
        row(name, *percent(errors(*shape)))
    meshes = [each for each in map(np.load, files) if np.isfinite(each["distance"]).all()]
    found = [
        errors(m["points"].astype(float), m["faces"], int(m["start"]), m["distance"], True)
        for m in meshes
    ]
    if found:
        row(f"{len(found)} meshes, the median", *percent(np.nanmedian(found, axis=0)))
        row("The worst of them", *percent(np.nanmax(found, axis=0)))
        print("Failures:", np.isnan(found).sum(axis=0))
        print(
            "Meshes on which we lose:",
            (np.array(found) < np.array(found)[:, [0] * 4 + [4] * 2]).sum(0),
        )


def signed():
    header("Ours", "Signed heat, points and normals", "Signed heat, mesh")
    circle = shapes.circle(160) * np.cos(0.4) + [0, 0, np.sin(0.4)]
    pieces = {"whole": [np.r_[:160, 0]], "30% missing": np.arange(160).reshape(4, 40)[:, :29]}
    for name, rays, noise in [
        ("Even sphere", shapes.even_sphere(COUNT), 0),
        ("Random sphere", shapes.random_sphere(COUNT), 0),
        ("With noise of half a spacing", shapes.random_sphere(COUNT), 0.5),
    ]:
        # The peer's mesh needs an edge under each step of the curve.
        rays = np.r_[circle, rays[np.abs(np.arcsin(rays[:, 2]) - 0.4) > 0.018]]
        points, exact = noisy(rays, noise), np.arcsin(rays[:, 2]) - 0.4
        on_points, m = peer.PointCloudHeatSolver(points), core.Manifold(points)
        on_mesh = peer.MeshSignedHeatSolver(points, hull(rays))
        for kind, curves in pieces.items():
            lists = [curve.tolist() for curve in curves]
            found = [
                core.signed_distance(m, lists),
                on_points.compute_signed_distance(lists, rays),
                on_mesh.compute_distance([[(k, []) for k in curve] for curve in lists]),
            ]
            # Each may have its own idea of which side is positive.
            off = [min(np.abs(sign * u - exact).mean() for sign in (1, -1)) for u in found]
            row(f"{name}, {kind}", *percent(np.array(off) / np.abs(exact).max()))


def seconds():
    def best(function):
        times = []
        for end in range(1, 6):
            start = time.process_time()
            function(end)
            times.append(time.process_time() - start)
        return f"{np.median(times):.2g}"

    points = np.r_[shapes.circle(300), shapes.random_sphere(29_700)]
    m, loop = core.Manifold(points), [[*range(300), 0]]
    heat, flips = (
        peer.PointCloudHeatSolver(points),
        peer.EdgeFlipGeodesicSolver(points, hull(points)),
    )
    header("Ours", "potpourri3d")
    for name, ours, theirs in [
        ("Distance", lambda k: core.geodesic_distance(m, [k]), heat.compute_distance),
        (
            "Path",
            lambda k: core.geodesic_path(m, [0, 999 + k]),
            lambda k: flips.find_geodesic_path(0, 999 + k),
        ),
        (
            "Signed distance",
            lambda _: core.signed_distance(m, loop),
            lambda _: heat.compute_signed_distance(loop, points),
        ),
    ]:
        row(name, best(ours), best(theirs))


if __name__ == "__main__":
    distances(sys.argv[1:])
    signed()
    seconds()
