"""Prints the tables of "Directions and matching" in docs/accuracy.md.

    pip install numpy scipy potpourri3d pyfmaps
    python3 benchmarks/surface_tools.py [--no-directions] [--no-peer] [RIG.npz ...]

A rig holds `points`, `faces` and skin `weights`, and the bones' `heads` and `parents`.
Times are CPU seconds, so set OPENBLAS_NUM_THREADS=1.
"""

import argparse
import sys
import time
from pathlib import Path

import numpy as np
from scipy.spatial import ConvexHull, Delaunay, cKDTree
from scipy.spatial.transform import Rotation

ROOT = Path(__file__).resolve().parents[1]
sys.path[:0] = [str(ROOT), str(ROOT / "tests")]
import shapes  # noqa: E402

import core  # noqa: E402
from core.support.graphs import components  # noqa: E402

COUNT, MATCHED, DEGREES, LANDMARKS = 10_000, 15_000, 25, 6


def row(*cells):
    print("| " + " | ".join(f"{c:.2g}" if isinstance(c, float) else c for c in cells) + " |")


def header(*cells):
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def timed(function, *arguments):
    start = time.process_time()
    return function(*arguments), time.process_time() - start


def sphere(rays, noise=0.0):
    """Points, faces, source, the points that count, the exact map, and an exact unit field."""
    start = 1234
    centre, axes = rays[start], np.linalg.svd(rays[start][None])[2][1:]
    angle, flat = np.arccos((rays @ centre).clip(-1, 1)), rays @ axes.T
    flat *= (angle / (np.linalg.norm(flat, axis=1) + 1e-12))[:, None]
    field = axes[0] - (rays @ axes[0] / (1 + rays @ centre + 1e-12))[:, None] * (rays + centre)
    faces = ConvexHull(rays).simplices
    faces = np.where(np.linalg.det(rays[faces])[:, None] < 0, faces[:, ::-1], faces)
    jitter = np.random.default_rng(1).normal(size=(len(rays), 1))
    points = rays * (1 + noise * (4 * np.pi / len(rays)) ** 0.5 * jitter)
    return points, faces, start, angle < np.pi / 2, flat, field


def sheet(curve):
    """The same for a 2 by 2 sheet whose x axis is bent along `curve`."""
    flat = shapes.grid(100).points[:, :2] * 2 - 1
    flat += np.random.default_rng(0).uniform(-0.006, 0.006, flat.shape) * (np.abs(flat) < 1)
    start = np.linalg.norm(flat - [-0.3, 0], axis=1).argmin()
    (x, z), (ahead_x, ahead_z) = curve(flat[:, 0]), curve(flat[:, 0] + 1e-7)
    field = np.c_[ahead_x - x, 0 * x, ahead_z - z] / 1e-7
    every = np.ones(len(flat), bool)
    return (
        np.c_[x, flat[:, 1], z],
        Delaunay(flat).simplices,
        start,
        every,
        flat - flat[start],
        field,
    )


def ours(points, faces, start, vector):
    m = core.Manifold(points)
    return core.log_map(m, start), core.transport(m, [start], [vector])


def heat(solver, start, vector):
    x, y, _ = solver.get_tangent_frames()
    carried = solver.transport_tangent_vector(start, [vector @ x[start], vector @ y[start]])
    return solver.compute_log_map(start), carried[:, :1] * x + carried[:, 1:] * y


def directions():
    import potpourri3d

    methods = [
        ours,
        lambda points, faces, *rest: heat(potpourri3d.PointCloudHeatSolver(points), *rest),
        lambda points, faces, *rest: heat(potpourri3d.MeshVectorHeatSolver(points, faces), *rest),
    ]
    cases = {
        "Even sphere": sphere(shapes.even_sphere(COUNT)),
        "Random sphere": sphere(shapes.random_sphere(COUNT)),
        "The same, with noise of half a spacing": sphere(shapes.random_sphere(COUNT), 0.5),
        "Rolled sheet": sheet(lambda s: (np.sin(2 * s) / 2, np.cos(2 * s) / 2)),
        "Sheet folded at a right angle": sheet(lambda s: (np.minimum(s, 0), np.maximum(s, 0))),
    }
    names = "ours", "potpourri3d, points", "potpourri3d, mesh"
    header("", *(f"{what}: {name}" for what in ("Log map", "Transport") for name in names))
    seconds = np.zeros(3)
    for name, (points, faces, start, near, flat, field) in cases.items():
        maps, fields = [], []
        for number, method in enumerate(methods):
            (found, carried), spent = timed(method, points, faces, start, field[start])
            left, _, right = np.linalg.svd(found[near].T @ flat[near])
            maps.append(np.linalg.norm(found @ left @ right - flat, axis=1)[near].mean())
            fields.append(np.linalg.norm(carried - field, axis=1)[near].mean())
            seconds[number] += spent / len(cases)
        row(name, *maps, *fields)
    print("\nSeconds for both, with the setup:", dict(zip(names, seconds.round(2).tolist())))


def posed(rig):
    """The rig's points with each bone but the roots turned by up to `DEGREES`."""
    rng, parents, heads = np.random.default_rng(0), rig["parents"], rig["heads"]
    turns = rng.normal(size=heads.shape)
    turns *= (rng.random(len(heads)) * (parents >= 0) / np.linalg.norm(turns, axis=1))[:, None]
    turns, points = Rotation.from_rotvec(turns * DEGREES, degrees=True), rig["points"].astype(float)
    weights = rig["weights"].astype(float)
    weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1e-9)
    result = points.copy()
    for first, share in enumerate(weights.T):
        moved, bone = points, first
        while bone >= 0:
            moved, bone = turns[bone].apply(moved - heads[bone]) + heads[bone], parents[bone]
        result += share[:, None] * (moved - points)
    return result


def one_piece(rest, bent, faces):
    """The largest welded part, as pyFM needs one connected mesh."""
    _, first, place = np.unique(rest, axis=0, return_index=True, return_inverse=True)
    faces = first[place.ravel()][faces]
    faces = faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]
    part = components(faces.ravel(), np.roll(faces, 1, axis=1).ravel(), len(rest))[faces[:, 0]]
    used, faces = np.unique(faces[part == np.bincount(part).argmax()], return_inverse=True)
    return rest[used], bent[used], faces.reshape(-1, 3)


def scatter(points, faces, rng):
    """Random points of the faces with their normals, and a function that places them on a pose."""
    corners = points[faces]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    areas = np.linalg.norm(normals, axis=1)
    chosen = rng.choice(len(faces), MATCHED, p=areas / areas.sum())
    mix = rng.dirichlet(np.ones(3), MATCHED)
    return normals[chosen], lambda pose: np.einsum("nc,ncd->nd", mix, pose[faces[chosen]])


def pyfm(rest, bent, faces, marks):
    from pyFM.functional import FunctionalMapping
    from pyFM.mesh import TriMesh

    model = FunctionalMapping(TriMesh(rest, faces), TriMesh(bent, faces))
    model.preprocess(landmarks=np.c_[marks, marks], subsample_step=5, k_process=128)
    model.fit(K=(30, 30))
    return model.get_p2p(model.zoomout_refine(nit=14, step=5, subsample=2000))


def matching(path, peer):
    rig, rng = np.load(path), np.random.default_rng(0)
    rest, bent, faces = one_piece(rig["points"].astype(float), posed(rig), rig["faces"])
    areas = shapes.mesh_weights(rest, faces)
    size, marks = areas.sum() ** 0.5, [rest[:, 0].argmax()]
    while len(marks) < LANDMARKS:
        marks.append(cKDTree(rest[marks]).query(rest)[0].argmax())
    (first_normals, first), (second_normals, second) = (
        scatter(p, faces, rng) for p in (rest, bent)
    )
    points, home = first(rest), second(rest)
    landmarks = np.c_[cKDTree(points).query(rest[marks])[1], cKDTree(home).query(rest[marks])[1]]

    def match(landmarks):
        a, b = (points, first_normals), (second(bent), second_normals)
        return core.find_match(*(core.Manifold(p, normals=n) for p, n in (a, b)), landmarks)

    cells = []
    for given in (landmarks, ()):
        found, seconds = timed(match, given)
        error = np.linalg.norm(points[found.partners] - home, axis=1).mean() / size
        cells += [error, f"{found.quality:.0%}", f"{seconds:.0f}"]
    if peer:
        bare = core.find_match(core.Manifold(rest), core.Manifold(bent), np.c_[marks, marks])
        theirs, seconds = timed(pyfm, rest, bent, faces, marks)
        for partners in (bare.partners, theirs):
            misses = np.linalg.norm(rest[partners] - rest, axis=1)
            cells.append(np.average(misses, weights=areas) / size)
        cells.append(f"{seconds:.0f}")
    row(Path(path).stem, *cells)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rigs", nargs="*")
    for flag in ("--directions", "--peer"):
        parser.add_argument(flag, action=argparse.BooleanOptionalAction, default=True)
    options = parser.parse_args()
    if options.directions:
        directions()
    if options.rigs:
        theirs = ["Vertices: ours", "Mesh: pyFM", "s"] * options.peer
        header("", "Samples: ours", "Quality", "s", "No landmarks", "Quality", "s", *theirs)
    for rig in options.rigs:
        matching(rig, options.peer)
