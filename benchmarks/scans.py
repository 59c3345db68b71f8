"""Accuracy and time on simulated scans of shapes whose spectra are known.

    python benchmarks/scans.py [errors] [thin] [cleaning] [time] [limits]

Prints the tables of docs/scans.md. Times are CPU seconds, the best of three.
"""

import argparse
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

ROOT = Path(__file__).resolve().parent.parent
sys.path[:0] = [str(ROOT / "tools"), str(ROOT / "tests")]
import checkout  # noqa: E402

checkout.load()
import characters  # noqa: E402
import meshes  # noqa: E402
import shapes  # noqa: E402

from point_integral import core  # noqa: E402
from point_integral.core.geometry.inputs import as_cloud  # noqa: E402
from point_integral.core.scan.denoising import denoise  # noqa: E402

Floats = NDArray[np.float64]
SPHERE = np.repeat([0.0, 2, 6, 12], [1, 3, 5, 7])
SQUARE = np.pi**2 * np.array([0, 1, 1, 2, 4, 4, 5, 5, 8])


def sphere(count: int, noise: float, shift: float = 0, growing: bool = False) -> Floats:
    """Random points. The noise, and the shift of every other point, are in spacings."""
    points: Floats = shapes.random_sphere(count)
    step, level = (4 * np.pi / count) ** 0.5, ((1 + points[:, 2:]) / 2) ** (2 * growing)
    points[::2] += shift * step * np.array([0.6, 0.48, 0.64])
    return np.asarray(points + np.random.default_rng(1).normal(0, noise * step, (count, 3)) * level)


def lines(ratio: int, noise: float, along_view: bool = False) -> Floats:
    """The unit square in 31 lines, `ratio` times as dense along them. Noise is in short steps."""
    x, y = np.meshgrid(np.linspace(0, 1, 30 * ratio + 1), np.linspace(0, 1, 31))
    error = np.random.default_rng(1).normal(0, noise / (30 * ratio), (x.size, 3))
    error = error[:, :1] * [0.36, 0.48, 0.8] if along_view else error
    return np.asarray(np.c_[x.ravel(), y.ravel(), np.zeros(x.size)] + error)


def rings(count: int, ratio: int, noise: float) -> Floats:
    """A sphere as a scanner that spins at its centre sees it. Noise is in the equator's steps."""
    polar = (np.arange(count)[:, None, None] + 0.5) * np.pi / count
    rays = np.sin(polar) * shapes.circle(2 * count * ratio) + np.cos(polar) * [0, 0, 1]
    ranges = np.random.default_rng(1).normal(1, noise * np.pi / count / ratio, rays.shape[:2])
    return np.asarray(rays * ranges[..., None]).reshape(-1, 3)


def terraces(step: float) -> Floats:
    """A tilted unit square whose depth is rounded to `step` spacings."""
    points: Floats = Rotation.from_rotvec([0.4, 0.3, 0]).apply(shapes.grid(150).points.copy())
    points[:, 2] = np.round(points[:, 2] * 149 / step) * step / 149
    return points


def scans() -> Iterator[tuple[str, Floats, Floats]]:
    outliers = np.random.default_rng(2).uniform(-1.2, 1.2, (1500, 3))
    yield "Sphere, clean", sphere(30_000, 0), SPHERE
    yield "Noise of half a spacing", sphere(30_000, 0.5), SPHERE
    yield "Noise of two spacings", sphere(60_000, 2), SPHERE
    yield "Noise growing from 0 to 2", sphere(30_000, 2, growing=True), SPHERE
    yield "Two passes, 2 spacings apart, noise 0.1", sphere(30_000, 0.1, shift=2), SPHERE
    yield "5% outliers, noise 0.25", np.r_[sphere(30_000, 0.25), outliers], SPHERE
    yield "Spinning scanner, 8 to 1, depth noise 0.5", rings(40, 8, 0.5), SPHERE
    yield "Square in lines, 32 to 1, noise 0.3", lines(32, 0.3), SQUARE
    yield "Lines, 24 to 1, depth noise 4", lines(24, 4, along_view=True), SQUARE
    yield "Square, depth in steps of 3 spacings", terraces(3), SQUARE


def error(points: Floats, exact: Floats, noisy: bool | None) -> str:
    try:
        spectrum = core.eigenpairs(core.Manifold(points, noisy=noisy), len(exact))
    except core.PIMError:
        return "refused"
    mean = np.abs(spectrum.values[1:] / exact[1:] - 1).mean()
    return f"{mean:.2%}" + " !" * bool(spectrum.warnings)


def errors() -> None:
    print("| Scan | Points | Auto | Off | On |\n|---|---|---|---|---|")
    for label, points, exact in scans():
        figures = " | ".join(error(points, exact, noisy) for noisy in (None, False, True))
        print(f"| {label} | {len(points):,} | {figures} |", flush=True)


def cup(wall: float) -> tuple[Floats, NDArray[np.intp]]:
    profile = [(0, 0), (1, 0), (1, 2), (1 - wall, 2), (1 - wall, wall), (0, wall)]
    return meshes.lathe(profile, 64)


def thin() -> None:
    """20,000 random points of some meshes, against the eigenvalues on their faces."""
    figure, bird = characters.guard(0.02, dressed=False), characters.bird(0.012)
    print("| Shape | Error | `estimate_error` |\n|---|---|---|")
    for label, mesh in [
        ("Cube", meshes.box(1, 1, 1)),
        ("Lens with a rim of 28°", meshes.lathe([(0, -0.25), (1, 0), (0, 0.25)], 96)),
        ("Plate, 2 spacings thick", meshes.box(1, 1, 0.02)),
        ("Plate, 1 spacing thick", meshes.box(1, 1, 0.01)),
        ("Plate, 0.3 spacings thick", meshes.box(1, 1, 0.003)),
        ("Cup, with a wall of 2 spacings", cup(0.08)),
        ("Cup, with a wall of 1 spacing", cup(0.04)),
        ("Figure with fingers", (figure.points, figure.faces)),
        ("Bird with thin wings", (bird.points, bird.faces)),
    ]:
        right = core.eigenpairs(core.Manifold(mesh[0], faces=mesh[1]), 21).values
        points = meshes.scatter(mesh, 20_000)[0]
        estimate = core.estimate_error(core.Manifold(points))
        print(f"| {label} | {error(points, right, None)} | {estimate:.2%} |", flush=True)


def limits() -> None:
    """What can be wrong without a warning."""
    step, seeds = 20_000**-0.5, range(10)
    for width in (4, 5, 6, 7, 8, 10):
        bridged = 0
        for seed in seeds:
            points = np.random.default_rng(seed).random((20_000, 2))
            points = points[np.abs(points[:, 0] - 0.5) > width * step / 2]
            bridged += not core.Manifold(points).parts.any()
        print(f"A slit {width} spacings wide is bridged in {bridged} of {len(seeds)} samplings")
    for gap in (0, 0.3, 0.6, 1):
        ball = shapes.random_sphere(20_000)
        shift = [2 + gap * (4 * np.pi) ** 0.5 * step, 0, 0]
        m = core.Manifold(np.r_[ball, shapes.random_sphere(20_000, 1) + shift])
        print(f"Balls {gap} spacings apart: {m.parts.max() + 1} parts, warned: {bool(m.warnings)}")
    for deviations in (2, 3, 4, 6):
        points, area = meshes.scatter(meshes.box(1, 1, 0.003 * deviations), 20_000, 0.3)
        m = core.Manifold(points)
        share = m.weights.sum() / area
        print(f"A wall of {deviations} deviations: area {share:.0%}, warned: {bool(m.warnings)}")
    grid = shapes.grid(100).points
    for period in (3, 4, 5, 6, 8):
        relief = np.sin(2 * np.pi * 99 * grid[:, :2] / period).prod(axis=1) * period / 990
        m = core.Manifold(np.c_[grid[:, :2], relief])
        print(f"Relief every {period} spacings: taken for noise: {m.noisy}")


def cleaning() -> None:
    print("| Noise | Left on faces | Left at edges | Normals on faces | Normals at edges |")
    print("|---|---|---|---|---|")
    rng, count = np.random.default_rng(0), 40_000
    normals = np.eye(3)[rng.integers(3, size=count)] * rng.choice([-1, 1], (count, 1))
    points, step = np.where(normals, normals, rng.uniform(-1, 1, (count, 3))), (24 / count) ** 0.5
    edge = np.sort(np.abs(points))[:, 1] > 1 - 2 * step
    for noise in (0.1, 0.3, 1):
        cleaned = core.clean_up(points + rng.normal(0, noise * step, points.shape))
        left = (np.abs(cleaned.points).max(1) - 1) / (noise * step)
        angle = np.degrees(np.arccos((cleaned.normals * normals).sum(1).clip(-1, 1)))
        figures = [f"{np.sqrt(np.mean(left[where] ** 2)):.0%}" for where in (~edge, edge)]
        figures += [f"{np.median(angle[where]):.1f}°" for where in (~edge, edge)]
        print(f"| {noise} | {' | '.join(figures)} |", flush=True)


def seconds(job: Callable[[], object]) -> float:
    best = np.inf
    for _ in range(3):
        start = time.process_time()
        job()
        best = min(best, time.process_time() - start)
    return best


def times() -> None:
    count = 120_000
    clean, half, dense = (sphere(count, noise) for noise in (0, 0.5, 2))
    merged, cloud = as_cloud(clean, 2, False, None, None)
    build = seconds(lambda: core.Manifold(clean))
    print(f"| Work on {count:,} points | Time over a clean build's ({build:.1f} s) |\n|---|---|")
    for label, job in [
        ("Finding that they are clean", lambda: denoise(merged, cloud, True, lambda *_: None)),
        ("A build with noise of half a spacing", lambda: core.Manifold(half)),
        ("A build with noise of two spacings", lambda: core.Manifold(dense)),
    ]:
        print(f"| {label} | {seconds(job) / build:.2f} |", flush=True)


def main() -> None:
    sections = {
        "errors": errors,
        "thin": thin,
        "limits": limits,
        "cleaning": cleaning,
        "time": times,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"of {', '.join(sections)}; default: all")
    chosen = parser.parse_args().sections or list(sections)
    if unknown := set(chosen) - set(sections):
        parser.error(f"no section {', '.join(sorted(unknown))}")
    for name in chosen:
        sections[name]()
        print()


if __name__ == "__main__":
    main()
