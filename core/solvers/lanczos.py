"""Block Lanczos for the lowest eigenpairs of a pencil whose stiffness is factorised.

With stiffness = L L^T, they are the highest of the symmetric L^-1 mass L^-T. ARPACK takes one
vector at a time, and so reads all of L for each.
"""

import numpy as np
from scipy.linalg import eigh
from scipy.linalg.lapack import dpotrf, dtrtri

from ..support.arrays import Floats, Sparse
from ..support.dense import product
from ..support.progress import Progress
from .cholesky import Cholesky

#: Of a mode's relative residual in the energy norm. Eigenvalues are right to about its square.
TOLERANCE = 1e-8
#: Vectors a step. Wider blocks are cheaper for each vector, but more of those are needed.
WIDTH = 8
# Convergence takes about three vectors a mode and 15 steps more; past these it has stalled.
MOST_PER_MODE, MOST_STEPS = 4, 40
# Eigenvalues within this share of each other may be copies, of which a block sees only its width.
COPIES = 1e-6


def block_lanczos(
    factors: Cholesky, mass: Sparse, count: int, progress: Progress, width: int = WIDTH
) -> tuple[Floats, Floats, int] | None:
    """The lowest `count` values, their mass-orthonormal vectors, and the steps; None on failure."""
    order, rank = factors.dissection.order, factors.dissection.rank
    size, ordered = len(order), mass[order]
    ordered.indices, ordered.has_sorted_indices = rank[ordered.indices], False
    most = min(MOST_PER_MODE * count + MOST_STEPS * width, size // 2) // width * width
    basis, projected = np.empty((most, size)), np.zeros((most + width, most + width))
    block = _orthonormal(np.random.default_rng(0).random((size, width)) - 0.5)[0]
    before, link = np.zeros_like(block), np.zeros((width, width))
    check = 2 * count + 10 * width
    for used in range(width, most + 1, width):
        progress(1 - np.exp(-used / (2 * count + 10 * width)), "Finding modes")
        own = slice(used - width, used)
        basis[own] = block.T
        pushed = factors.forwards(ordered @ factors.back(block.copy()))
        pushed -= product(before, link.T)
        projected[own, own] = product(block.T, pushed)
        pushed -= product(block, projected[own, own])
        pushed, link = _orthonormal(pushed)
        # Rounding brings back the modes that have been found.
        pushed -= product(basis[:used].T, product(basis[:used], pushed))
        before, (block, again) = block, _orthonormal(pushed)
        if not np.diag(again).min() > 0.5:
            return None
        projected[used : used + width, own] = link = product(again, link)
        if used < min(check, most):
            continue
        inverse, mix = eigh(projected[:used, :used], driver="evd")
        inverse, mix = inverse[: -count - 1 : -1], mix[:, : -count - 1 : -1]
        error = (np.linalg.norm(product(link, mix[own]), axis=0) / np.abs(inverse)).max()
        if error < TOLERANCE and len(inverse) == count:
            if (inverse[width - 1 :] > (1 - COPIES) * inverse[: 1 - width]).any():
                del basis
                return block_lanczos(factors, mass, count, lambda *_: None, 4 * width)
            vectors = product(basis[:used].T, mix / np.sqrt(inverse))
            del basis
            return 1 / inverse, factors.back(vectors).take(rank, axis=0), used // width
        # A step gains a digit at best, and far less among many modes.
        check = used + max(width, count // 16) * max(np.log10(error / TOLERANCE) * 0.8, 1)
    return None


def _orthonormal(block: Floats) -> tuple[Floats, Floats]:
    """Q and R of a block, by its Gram matrix. R is zero if its columns are dependent."""
    upper, failed = dpotrf(product(block.T, block))
    if failed:
        return np.zeros_like(block), np.zeros_like(upper)
    return product(block, dtrtri(upper)[0]), upper
