"""Time and memory from points to answer, beside robust_laplacian and potpourri3d.

    python benchmarks/speed.py [SECTION ...] [--largest N]

Prints the tables of docs/speed.md for the NumPy that it runs with. Needs Linux or macOS, and a
machine that is doing nothing else; the sections peers, poisson, error and modes need the peers.
A run whose peak memory is reported has a process of its own.
"""

import argparse
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import scipy
import scipy.sparse.linalg as sla

ROOT = Path(__file__).resolve().parent.parent
sys.path[:0] = [str(ROOT), str(ROOT / "tests")]
import shapes  # noqa: E402

import core  # noqa: E402

Figures = dict[str, float]
SIZES = (10_000, 30_000, 100_000, 300_000, 1_000_000)
HUGE = 10_000_000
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


def factorise(matrix: Any) -> Callable[[Any], Any]:
    """SuperLU with its fastest settings, for the peer's matrices."""
    options = {"SymmetricMode": True}
    factors = sla.splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)
    solve: Callable[[Any], Any] = factors.solve
    return solve


def poisson_solver(method: str, points: Any, watch: Stopwatch) -> Callable[[Any], Any]:
    """From a source to its solution, on an operator that is built here."""
    if method == "robust_laplacian":
        import robust_laplacian

        watch(0, "cells")
        stiffness, mass = robust_laplacian.point_cloud_laplacian(points)
        watch(0, "solve")
        direct = factorise(stiffness + 1e-8 * mass)
        return lambda source: direct(mass @ source)
    build, solve_poisson = core.Manifold, core.solve_poisson
    watch(0, "cells")
    manifold = build(points, bandwidth=0 if method == "draft" else None, progress=watch)
    watch(0, "solve")
    return lambda source: solve_poisson(manifold, source).values


def sphere_poisson(
    method: str, count: int, sampling: str = "random", more: bool = False
) -> Figures:
    """-laplace u = xy on a sphere; with `more`, then two further sources on the same operator."""
    points, watch = SAMPLINGS[sampling](count), Stopwatch()
    source = points[:, 0] * points[:, 1]
    solve = poisson_solver(method, points, watch)
    answer = solve(source)
    watch(0, "")
    figures = {"GB": peak(), "total": sum(watch.figures.get(s, 0) for s in (*STAGES, "solve"))}
    for axis, name in enumerate(("second", "third") if more else ()):
        figures[name] = timed(partial(solve, points[:, axis]))
    error = shapes.relative_error(answer, source / 6, np.ones(count), up_to_constant=True)
    return {**watch.figures, **figures, "error": error}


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


def timed(job: Callable[[], object]) -> float:
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def peak() -> float:
    """The most memory that this process has held, in GB."""
    most = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return most / (1e9 if sys.platform == "darwin" else 1e9 / 1024)


def _with_peak(job: Callable[..., Figures], *arguments: Any) -> Figures:
    figures = job(*arguments)
    return {"GB": peak(), **figures}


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


def race(task: str, count: int, peer: str, job: Callable[[str], float], rounds: int = 3) -> None:
    """A row with the best of the times that `job` returns for us and for `peer`, taking turns."""
    ours, theirs = np.min([[job("calibrated"), job(peer)] for _ in range(rounds)], axis=0)
    row(task, f"{count:,}", f"{ours:.3g}", peer, f"{theirs:.3g}", f"{ours / theirs:.2f}")


def peers_section(largest: int) -> None:
    """The first answer from bare points, and a further one on the same operator."""
    import potpourri3d

    header("Task", "Points", "Ours, s", "Peer", "Its time, s", "Ours over its")
    sizes, rng = (
        sorted({min(size, largest) for size in (10_000, 100_000)}),
        np.random.default_rng(0),
    )
    for task, job, rounds in [("Poisson", sphere_poisson, 3), ("49 modes", sphere_modes, 2)]:
        for count in sizes:
            race(task, count, METHODS[2], lambda m, job=job, n=count: job(m, n)["total"], rounds)

    few, many = shapes.random_sphere(min(30_000, largest)), shapes.random_sphere(sizes[-1])

    def distances(method: str) -> Callable[[int], object]:
        if method == "potpourri3d":
            return partial(potpourri3d.PointCloudHeatSolver(few).compute_distance)
        return partial(core.geodesic_distance, core.Manifold(few))

    race("Distance", len(few), "potpourri3d", lambda m: timed(lambda: distances(m)(0)))
    solvers = {m: poisson_solver(m, many, Stopwatch()) for m in METHODS[::2]}
    sources = (many[:, 0] + rng.normal() * many[:, 1] for _ in range(10))
    race(
        "Poisson again",
        len(many),
        METHODS[2],
        lambda m: timed(partial(solvers[m], next(sources))),
        5,
    )
    kept = {m: distances(m) for m in ("calibrated", "potpourri3d")}
    race(
        "Distance again",
        len(few),
        "potpourri3d",
        lambda m: timed(partial(kept[m], rng.integers(len(few)))),
        5,
    )


def poisson_rows(runs: list[tuple[int, str]], more: bool) -> None:
    stages, later = (*STAGES, "solve"), ("second", "third") if more else ()
    first, last = ([f"{s.title()}, s" for s in own] for own in (stages, later))
    header("Points", "Method", *first, "Total, s", "GB", "Error", *last)
    for count, method in runs:
        figures = measure(sphere_poisson, method, count, "random", more)
        times = (f"{figures[s]:.2f}" if s in figures else "" for s in stages)
        row(f"{count:,}", method, *times, *outcome(figures), *(f"{figures[s]:.3f}" for s in later))


def poisson_section(largest: int) -> None:
    poisson_rows([(size, method) for size in SIZES if size <= largest for method in METHODS], True)


def huge_section(largest: int) -> None:
    poisson_rows([(min(HUGE, largest), "calibrated")], False)


def columns_section(largest: int) -> None:
    """Harmonic weights on a built operator: a column for each handle."""
    points = shapes.random_sphere(min(100_000, largest))
    header("Points", "Handles", "Total, s", "For each, s")
    for count in (2, 8, 32, 128):
        manifold, handles = core.Manifold(points), np.arange(count)[:, None]
        total = timed(partial(core.harmonic_weights, manifold, handles))
        row(f"{len(points):,}", count, f"{total:.2f}", f"{total / count:.3f}")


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


def versions() -> str:
    built = getattr(np.__config__, "CONFIG", {}).get("Build Dependencies", {})
    blas = f" (BLAS: {built['blas']['name']})" if built else ""
    python = sys.version.split()[0]
    return f"Python {python}, NumPy {np.__version__}{blas}, SciPy {scipy.__version__}"


SECTIONS = {
    "peers": peers_section,
    "poisson": poisson_section,
    "columns": columns_section,
    "error": error_section,
    "modes": modes_section,
    "large": large_section,
    "huge": huge_section,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "sections", nargs="*", help=f"of {', '.join(SECTIONS)}; default: all but huge"
    )
    parser.add_argument("--largest", type=int, default=HUGE, help="the most points to use")
    options = parser.parse_args()
    if unknown := set(options.sections) - set(SECTIONS):
        parser.error(f"there is no section {unknown.pop()}")
    print(versions(), flush=True)
    for section in options.sections or [name for name in SECTIONS if name != "huge"]:
        # A child inherits its parent's peak memory, so this process must stay small.
        with ProcessPoolExecutor(1, get_context("spawn")) as runner:
            runner.submit(SECTIONS[section], options.largest).result()
