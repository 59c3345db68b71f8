"""A first answer on meshes, beside robust_laplacian's operator on their faces.

    python3 benchmarks/mesh_speed.py FILE.npz ...

Prints the table of docs/speed.md. A file holds `points` and triangles as `faces`. If it holds the
true eigenvalues as `spectrum`, from 0 up, the errors of both are given too.
"""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import robust_laplacian
from scipy.sparse.linalg import eigsh, splu

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tools"))
import checkout

checkout.load()
from point_integral import core  # noqa: E402

ROUNDS = 2


def ours(points: np.ndarray, faces: np.ndarray) -> Any:
    manifold = core.Manifold(points, faces=faces)
    core.solve_poisson(manifold, points.sum(axis=1))
    return manifold


def peer(points: np.ndarray, faces: np.ndarray) -> Any:
    stiffness, mass = robust_laplacian.mesh_laplacian(points, faces)
    matrix, options = (stiffness + 1e-6 * mass).tocsc(), {"SymmetricMode": True}
    factor = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)
    factor.solve(mass @ points.sum(axis=1))
    return stiffness, mass


def timed(job: Callable[..., Any], *mesh: np.ndarray) -> tuple[float, Any]:
    start = time.perf_counter()
    found = job(*mesh)
    return time.perf_counter() - start, found


def errors(manifold: Any, stiffness: Any, mass: Any, right: np.ndarray) -> list[str]:
    """The mean relative ones of the non-zero eigenvalues."""
    count = len(right)
    shifted = eigsh(stiffness, count, mass, sigma=-right[1], return_eigenvectors=False)
    both = core.eigenpairs(manifold, count).values, np.sort(shifted)
    return [f"{np.abs(values[1:] / right[1:] - 1).mean():.1%}" for values in both]


def main() -> None:
    print("| Mesh | Vertices | Samples | Ours, s | Peer, s | Our error | Peer's error |")
    print("|---|---|---|---|---|---|---|")
    totals = np.zeros(2)
    for path in map(Path, sys.argv[1:]):
        file = np.load(path)
        mesh = file["points"].astype(float), file["faces"]
        runs = [[timed(job, *mesh) for job in (ours, peer)] for _ in range(ROUNDS)]
        times = np.min([[seconds for seconds, _ in run] for run in runs], axis=0)
        (_, manifold), (_, matrices) = runs[0]
        totals += times
        known = errors(manifold, *matrices, file["spectrum"]) if "spectrum" in file else ["", ""]
        counts = [f"{len(mesh[0]):,}", f"{len(manifold.refined.points) - len(mesh[0]):,}"]
        cells = [path.stem, *counts, f"{times[0]:.2f}", f"{times[1]:.3f}", *known]
        print(f"| {' | '.join(cells)} |", flush=True)
    print(f"In all {totals[0]:.1f} s and {totals[1]:.2f} s: {totals[0] / totals[1]:.1f} times")


if __name__ == "__main__":
    main()
