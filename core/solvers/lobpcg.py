"""Block iteration for the lowest eigenpairs of a large pencil (Knyazev's LOBPCG).

SciPy's `lobpcg` waits for its whole block, spare vectors included, stops on the plain residual
and uses one core for the sparse products. This one does none of these.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import eigh

from ..support.arrays import Floats, Indices, Sparse
from ..support.dense import product
from ..support.progress import Progress
from ..support.threads import slices, threads

#: Of a mode's error in the energy norm. Eigenvalues are right to about its square.
TOLERANCE = 3e-4
# The spare vectors only need to be near enough to keep their eigenvalues out of the way.
SPARE_TOLERANCE = 2e-2
# Convergence takes 8 to 15 steps; past this many it has stalled.
MOST_STEPS = 80
# Columns per piece of sparse work: enough to amortise the indices, few enough to stay in cache.
COLUMNS = 14


def refine(
    stiffness: Sparse,
    mass: Sparse,
    start: Floats,
    count: int,
    precondition: Callable[[Floats], Floats],
    progress: Progress,
) -> tuple[Floats, Floats, int] | None:
    """The lowest `count` values and vectors, and the steps taken; None if it stalls.

    Both matrices are positive definite. `start` has a few more columns than `count`.
    `precondition` works in float32.
    """
    size, width = start.shape
    # The basis holds the modes, the last step's directions, then the new corrections.
    basis, pushed = np.empty((size, 3 * width)), np.empty((size, 2 * width))
    basis[:, :width] = start
    grams = np.array([product(start.T, matrix @ start) for matrix in (stiffness, mass)])
    active: Indices = np.arange(width)
    error = np.ones(width)
    tolerance = np.where(active < count, TOLERANCE, SPARE_TOLERANCE)

    def correct(piece: slice) -> None:
        modes = basis.take(active[piece], axis=1)
        residual = mass @ modes
        residual *= -values[active[piece]]
        residual += stiffness @ modes
        correction = precondition(residual.astype(np.float32)).astype(float)
        energy = np.abs(np.einsum("nk,nk->k", residual, correction))
        error[active[piece]] = np.sqrt(energy / values[active[piece]])
        basis[:, known:][:, piece] = correction
        pushed[:, piece] = stiffness @ correction
        pushed[:, len(active) :][:, piece] = mass @ correction

    with threads(-(-width // COLUMNS)) as run:
        for step in range(MOST_STEPS):
            values, turn = _ritz(grams, width, active)
            if len(values) < width:
                return None
            for rows in slices(size, 4_000):
                basis[rows, : turn.shape[1]] = product(basis[rows, : len(turn)], turn)
            grams, known = np.array([product(turn.T, gram, turn) for gram in grams]), turn.shape[1]
            worst = error[:count].max()
            if worst < TOLERANCE:
                return values[:count], basis[:, :count].copy(), step
            progress(np.log(worst) / np.log(TOLERANCE), "Finding modes")

            active = np.flatnonzero(error >= tolerance)
            run(correct, slices(len(active), COLUMNS))
            used = known + len(active)
            fresh = sum(
                product(basis[rows, :used].T, pushed[rows, : 2 * len(active)])
                for rows in slices(size, 4_000)
            )
            fresh = np.array(np.hsplit(fresh, 2))
            grams = np.pad(grams, [(0, 0), (0, len(active)), (0, len(active))])
            grams[:, :, known:] = fresh
            grams[:, known:] = fresh.transpose(0, 2, 1)
    return None


def _ritz(grams: Floats, width: int, active: Indices) -> tuple[Floats, Floats]:
    """The best `width` values in a basis, and the mix that gives their modes and directions."""
    white = _orthonormal(grams[1])
    values, vectors = eigh(product(white.T, grams[0], white), driver="evd")
    modes, rest = np.hsplit(product(white, vectors), [width])
    if not rest.size:
        return values, modes
    # What the active modes gained from outside the old modes, less its part along the new ones.
    gained = product(rest.T, grams[1][:, width:], modes[width:, active])
    directions = product(rest, gained, _orthonormal(product(gained.T, gained)))
    return values[:width], np.hstack([modes, directions])


def _orthonormal(gram: Floats) -> Floats:
    """A mix of vectors with this Gram matrix that is orthonormal, leaving out dependent ones."""
    scale = np.maximum(np.diag(gram), 1e-300) ** -0.5
    sizes, axes = eigh(gram * scale * scale[:, None], driver="evd")
    kept = sizes > 1e-9 * sizes[-1]
    return np.asarray(scale[:, None] * axes[:, kept] / np.sqrt(sizes[kept]))
