"""Time and memory from points to answer, beside robust_laplacian.

    python benchmarks/speed.py [SECTION ...] [--largest N]

Prints Markdown tables. Needs numpy, scipy and robust_laplacian, Linux or macOS, and a machine
that is doing nothing else. A run whose peak memory is reported has a process of its own.
"""

import argparse
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse.linalg as sla

ROOT = Path(__file__).resolve().parent.parent
sys.path[:0] = [str(ROOT), str(ROOT / "tests")]
import shapes  # noqa: E402

import core  # noqa: E402
from core.solvers.direct import factorise  # noqa: E402

Figures = dict[str, float]
SIZES = (10_000, 30_000, 100_000, 300_000, 1_000_000)
METHODS = ("calibrated", "draft", "robust_laplacian")
STAGES = {
    "cells": ("Merging duplicates", "Finding neighbours", "Building cells"),
    "calibration": ("Weighing pairs", "Calibrating"),
}
SAMPLINGS = {"random": shapes.random_sphere, "even": shapes.even_sphere}


class Stopwatch:
    """A progress callback that charges the time since its last call to the stage last named."""

    def __init__(self) -> None:
        self.figures: Figures = {}
        self.stage, self.last = "", time.perf_counter()

    def __call__(self, _: float, stage: str) -> None:
        now = time.perf_counter()
        self.figures[self.stage] = self.figures.get(self.stage, 0) + now - self.last
        self.stage = next((name for name, own in STAGES.items() if stage in own), stage)
        self.last = now


def sphere_poisson(method: str, count: int, sampling: str = "random") -> Figures:
    """-laplace u = xy on a sphere, then a second source on the same operator."""
    points, watch = SAMPLINGS[sampling](count), Stopwatch()
    source = points[:, 0] * points[:, 1]
    solve: Callable[[Any], Any]
    if method == "robust_laplacian":
        import robust_laplacian

        watch(0, "cells")
        stiffness, mass = robust_laplacian.point_cloud_laplacian(points)
        watch(0, "solve")
        direct = factorise(stiffness + 1e-8 * mass)

        def solve(values: Any) -> Any:
            return direct(mass @ values)
    else:
        build, solve_poisson = core.Manifold, core.solve_poisson
        watch(0, "cells")
        manifold = build(points, bandwidth=0 if method == "draft" else None, progress=watch)
        watch(0, "solve")

        def solve(values: Any) -> Any:
            return solve_poisson(manifold, values).values

    answer = solve(source)
    watch(0, "again")
    solve(points[:, 2])
    watch(0, "")
    total = sum(watch.figures.get(stage, 0) for stage in (*STAGES, "solve"))
    error = shapes.relative_error(answer, source / 6, np.ones(count), up_to_constant=True)
    return {**watch.figures, "total": total, "error": error}


def sphere_modes(method: str, count: int) -> Figures:
    """The 49 lowest modes of a random sphere."""
    points, start = shapes.random_sphere(count), time.perf_counter()
    if method == "robust_laplacian":
        import robust_laplacian

        stiffness, mass = robust_laplacian.point_cloud_laplacian(points)
        inverse = sla.LinearOperator(mass.shape, factorise(stiffness + 1e-2 * mass), dtype=float)
        values = np.sort(sla.eigsh(stiffness, 49, mass, sigma=-1e-2, OPinv=inverse, tol=1e-6)[0])
    else:
        manifold = core.Manifold(points, bandwidth=0 if method == "draft" else None)
        values = core.eigenpairs(manifold, 49).values
    error = np.abs(values[1:] / shapes.sphere_spectrum(49)[1:] - 1).mean()
    return {"total": time.perf_counter() - start, "error": float(error)}


def ripple(method: str, dim: int, bandwidth: float | None, held: bool) -> Figures:
    """u = cos 2 pi r on the paper's largest disk or ball."""
    if dim == 2:
        points, border = shapes.disk(3).points, shapes.disk(3).border
    else:
        points, border = shapes.ball_points(196_000 if method == "paper" else 200_000)
    (exact, source, _), start = shapes.ripple(points, dim), time.perf_counter()
    manifold = core.Manifold(points, border, dim, method, bandwidth)
    answer = core.solve_poisson(manifold, source, [core.Dirichlet(border, 1.0)] if held else [])
    error = shapes.relative_error(answer.values, exact, manifold.weights, not held)
    return {"total": time.perf_counter() - start, "error": error, "points": len(points)}


def _with_peak(job: Callable[..., Figures], *arguments: Any) -> Figures:
    figures = job(*arguments)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {**figures, "GB": peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024)}


def measure(job: Callable[..., Figures], *arguments: Any) -> Figures:
    """A job's figures and peak memory, from a fresh process."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_with_peak, job, *arguments).result()


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*titles: str) -> None:
    print()
    row(*titles)
    row(*["---"] * len(titles))


def outcome(figures: Figures) -> tuple[str, str, str]:
    return f"{figures['total']:.2f}", f"{figures['GB']:.2f}", f"{figures['error']:.1e}"


def poisson_section(largest: int) -> None:
    stages = (*STAGES, "solve", "again")
    header("Points", "Method", *(f"{s.title()}, s" for s in stages), "Total, s", "GB", "Error")
    for count in (size for size in SIZES if size <= largest):
        for method in METHODS:
            figures = measure(sphere_poisson, method, count)
            times = (f"{figures[s]:.2f}" if s in figures else "" for s in stages)
            row(f"{count:,}", method, *times, *outcome(figures))


def error_section(largest: int) -> None:
    """The least time, and the points, with which each method gets under an error."""
    counts = [250 * 2**k for k in range(8) if 250 * 2**k <= largest]
    header("Sampling", "Error at most", *METHODS)
    for sampling in SAMPLINGS:
        runs = [[(sphere_poisson(m, n, sampling), n) for n in counts] for m in METHODS]
        for target in (1e-1, 1e-2, 1e-3, 2e-4):
            best = [
                min(((f["total"], n) for f, n in own if f["error"] <= target), default=None)
                for own in runs
            ]
            cells = (f"{b[0]:.3f} s ({b[1]:,})" if b else "not reached" for b in best)
            row(sampling, f"{target:.0e}", *cells)


def modes_section(largest: int) -> None:
    header("Points", "Method", "Total, s", "GB", "Error")
    for count in (size for size in (10_000, 100_000) if size <= largest):
        for method in METHODS:
            row(f"{count:,}", method, *outcome(measure(sphere_modes, method, count)))


def large_section(_: int) -> None:
    header("Shape", "Points", "Method", "Border", "Total, s", "GB", "Error")
    for method, dim, bandwidth, held in [
        ("calibrated", 3, None, False),
        ("calibrated", 3, None, True),
        ("paper", 2, 0.5, False),
        ("paper", 2, 0.75, True),
        ("paper", 3, 0.375, False),
        ("paper", 3, 0.75, True),
    ]:
        figures = measure(ripple, method, dim, bandwidth, held)
        shape, border = "disk" if dim == 2 else "ball", "Dirichlet" if held else "Neumann"
        row(shape, f"{figures['points']:,}", method, border, *outcome(figures))


SECTIONS = {
    "poisson": poisson_section,
    "error": error_section,
    "modes": modes_section,
    "large": large_section,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"of {', '.join(SECTIONS)}; default: all")
    parser.add_argument("--largest", type=int, default=SIZES[-1], help="the most points to use")
    options = parser.parse_args()
    if unknown := set(options.sections) - set(SECTIONS):
        parser.error(f"there is no section {unknown.pop()}")
    for section in options.sections or SECTIONS:
        # A child inherits its parent's peak memory, so this process must stay small.
        with ProcessPoolExecutor(1, get_context("spawn")) as runner:
            runner.submit(SECTIONS[section], options.largest).result()
