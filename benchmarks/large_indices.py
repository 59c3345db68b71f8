"""Every dimension, method and tool on so many points that their pairs outnumber 2^31.

    python benchmarks/large_indices.py [CASE...]

NumPy 1.x's default integer has 32 bits on Windows, and wraps round without a word. Run this there.
Each line gives an error against the exact answer, and the exit code is 1 if one is too large.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.spatial import ConvexHull

ROOT = Path(__file__).resolve().parent.parent
sys.path[:0] = [str(ROOT / "tools"), str(ROOT / "tests")]
import checkout  # noqa: E402
import meshes  # noqa: E402
import shapes  # noqa: E402

checkout.load()
from point_integral import core  # noqa: E402

COUNT = 60_000
#: What was measured, its error, and the limit.
Errors = Iterator[tuple[str, np.ndarray | float, float]]


def sphere() -> np.ndarray:
    return np.random.default_rng(0).permutation(shapes.even_sphere(COUNT))


def height_error(m: core.Manifold, eigenvalue: float) -> np.ndarray:
    """On the unit circle and sphere, x is a mode."""
    x = m.points[:, 0]
    return core.solve_poisson(m, eigenvalue * x).values - x


def curve() -> Errors:
    angle = np.random.default_rng(0).permutation(COUNT) * 2 * np.pi / COUNT
    points = np.c_[np.cos(angle), np.sin(angle)]
    for method in ("calibrated", "paper"):
        yield method, height_error(core.Manifold(points, dim=1, method=method), 1), 0.01


def border() -> Errors:
    side = np.linspace(0, 1, round(COUNT**0.5))
    points = np.random.default_rng(0).permutation(np.reshape(np.meshgrid(side, side), (2, -1)).T)
    rim, x = np.flatnonzero((points % 1 == 0).any(axis=1)), points[:, 0]
    for label, options in [("calibrated", {}), ("draft", {"bandwidth": 0}), ("paper", {})]:
        m = core.Manifold(points, rim, method=label.replace("draft", "calibrated"), **options)
        yield label, core.solve_poisson(m, 0, [core.Dirichlet(rim, x[rim])]).values - x, 0.02
        if label == "calibrated":
            yield "points missed", len(np.setxor1d(core.detect_boundary(points), rim)), 0


def volume() -> Errors:
    points = np.random.default_rng(0).permutation(shapes.ball_points(COUNT)[0])
    rim, x = np.flatnonzero((points**2).sum(axis=1) > 1 - 1e-9), points[:, 0]
    for method, limit in [("calibrated", 0.01), ("paper", 0.2)]:
        m = core.Manifold(points, rim, dim=3, method=method)
        yield method, core.solve_poisson(m, 0, [core.Dirichlet(rim, x[rim])]).values - x, limit


def tools() -> Errors:
    m = core.Manifold(points := sphere())
    z = points[:, 2]
    top, bottom, north = z.argmax(), z.argmin(), z > 0
    spectrum, arc = core.eigenpairs(m, 9), np.arccos(np.clip(points @ points[top], -1, 1))
    yield "modes", spectrum.values - shapes.sphere_spectrum(9), 0.01
    yield "materials", core.solve_poisson(m, 5 * z, conductivity=2, absorption=1).values - z, 0.01
    yield "distance", core.geodesic_distance(m, [top]) - arc, 0.03
    path = core.geodesic_path(m, [top, bottom])
    yield "path", np.linalg.norm(np.diff(path, axis=0), axis=1).sum() - arc[bottom], 0.003
    ring = (points @ shapes.circle(12).T).argmax(axis=0)
    yield "signed", core.signed_distance(m, [np.r_[ring, ring[0]]]) - np.arcsin(z), 0.03
    yield "smooth", core.smooth(m, z, 0.2) - np.exp(-0.04) * z, 0.01
    yield "gradient", core.gradient(m, z) - ([0, 0, 1] - z[:, None] * points), 0.01
    yield "weights", core.harmonic_weights(m, [[top], [bottom]])[abs(z) < 0.01] - 0.5, 0.03
    yield "low pass", core.low_pass(m, spectrum) - points, 0.01
    yield "segments", np.bincount(core.segment(m, spectrum, 2)) / COUNT - 0.5, 0.1
    yield "curvature", core.curvature(m).mean - 1, 0.02
    yield "log map", (np.linalg.norm(core.log_map(m, top), axis=1) - arc)[north], 0.03
    x, y, _ = points.T
    carried = np.c_[1 + z - x * x, -x * y, -x * (1 + z)] / (1 + z[:, None])
    yield "transport", (core.transport(m, [top], [[1, 0, 0]]) - carried)[north], 0.05
    yield "problems found", sum(found.problem for found in core.check_points(points)), 0


def scan() -> Errors:
    rng = np.random.default_rng(0)
    points = np.r_[sphere() + rng.normal(0, 0.007, (COUNT, 3)), rng.uniform(-1, 1, (600, 3))]
    yield "Poisson", height_error(core.Manifold(points), 2)[:COUNT], 0.06
    radii = np.linalg.norm(core.clean_up(points).points[:COUNT], axis=1)
    yield "clean up", np.std(radii), 0.004


def mesh() -> Errors:
    points = sphere()
    whole = (points, ConvexHull(points).simplices.astype(np.int32))
    for label, (vertices, faces) in [("welded", whole), ("soup", meshes.soup(whole, 0.3)[0])]:
        faces = faces.astype(np.int32)  # as Blender gives them
        yield label, height_error(core.Manifold(vertices, faces=faces).refined, 2), 0.01


def match() -> Errors:
    points = sphere()
    x, y, z = points.T
    points = (
        points * (1 + 0.3 * x * x + 0.2 * y**3 + 0.25 * z**3 + 0.1 * x * y + 0.2 * x**3)[:, None]
    )
    partners = core.match_shapes(core.Manifold(points), core.Manifold(points[::-1, [1, 2, 0]]))
    yield "partners", points[partners] - points[::-1], 0.05


def skin() -> Errors:
    points = sphere()
    faces, joints = ConvexHull(points).simplices, [[0, 0, -3], [0, 0, 0], [0, 0, 3]]
    weights = core.skin_weights(points * [1, 1, 4], joints[:2], joints[1:], faces=faces)
    yield "far from the joint", (weights[:, 1] - (points[:, 2] > 0))[abs(points[:, 2]) > 0.6], 0.05


def main() -> None:
    cases = {f.__name__: f for f in (curve, border, volume, tools, scan, mesh, match, skin)}
    print(f"{sys.platform}, NumPy {np.__version__}, default integer {np.arange(1).dtype}")
    failed = 0
    for name in sys.argv[1:] or cases:
        for label, errors, limit in cases[name]():
            error = np.abs(errors).max()
            failed += not error <= limit
            print(f"{name:8}{label:20}{error:10.2g}  limit {limit}", flush=True)
    print(f"{failed} failed")
    sys.exit(failed > 0)


if __name__ == "__main__":
    main()
