"""The lowest eigenpairs of a symmetric pencil (stiffness, mass) on one connected part."""

import numpy as np
import scipy.linalg
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from .arrays import Floats, Sparse
from .errors import SolverError
from .linear import LinearSolver
from .progress import Progress
from .results import Spectrum

DENSE_SIZE = 300


def lowest_pairs(
    stiffness: Sparse, mass: Sparse, count: int, dim: int, progress: Progress
) -> Spectrum:
    """`count` mass-orthonormal eigenpairs, ascending."""
    size = stiffness.shape[0]
    # Near the first non-zero eigenvalue of a round shape of this volume.
    shift = float(mass.sum()) ** (-2 / dim)
    shifted = stiffness + shift * mass
    progress(0.0, "Finding modes")
    if size <= max(DENSE_SIZE, 4 * count):
        values, vectors = _dense(shifted, mass, count)
        steps = 0
    else:
        values, vectors, steps = _lanczos(shifted, mass, count, dim, progress)
    scale = shifted.diagonal()[:, None] ** -0.5
    residual = np.linalg.norm(scale * (shifted @ vectors - mass @ vectors * values), axis=0)
    return Spectrum(values - shift, vectors, float((residual / np.sqrt(values)).max()), steps)


def _dense(shifted: Sparse, mass: Sparse, count: int) -> tuple[Floats, Floats]:
    """Through the inverse pencil, which keeps the lowest values exact however small a cell is."""
    size = shifted.shape[0]
    wanted = size - count, size - 1
    inverse, vectors = scipy.linalg.eigh(mass.toarray(), shifted.toarray(), subset_by_index=wanted)
    inverse = np.maximum(inverse[::-1], 1e-16 * inverse[-1])
    return 1 / inverse, vectors[:, ::-1] / np.sqrt(inverse)


def _lanczos(
    shifted: Sparse, mass: Sparse, count: int, dim: int, progress: Progress
) -> tuple[Floats, Floats, int]:
    direct, steps = LinearSolver(shifted, dim, direct=True).multigrid.direct, 0

    def solve(right: Floats) -> Floats:
        nonlocal steps
        steps += 1
        progress(1 - np.exp(-steps / (2 * count + 20)), "Finding modes")
        return direct(right)

    inverse = LinearOperator(shifted.shape, solve, dtype=float)
    start = np.random.default_rng(0).normal(size=shifted.shape[0])
    try:
        values, vectors = eigsh(shifted, count + 4, mass, 0, OPinv=inverse, v0=start, tol=1e-10)
    except ArpackError:
        raise SolverError(
            "The modes did not converge. Ask for another number of them, or clean up the points."
        ) from None
    order = np.argsort(values)[:count]
    return values[order], vectors[:, order], steps
