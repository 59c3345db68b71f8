"""Block Lanczos for the lowest eigenpairs of a pencil whose stiffness is factorised.

With stiffness = L L^T, they are the highest of the symmetric L^-1 mass L^-T. ARPACK takes one
vector at a time, and so reads all of L for each.
"""

import numpy as np
from scipy.linalg import eigh
from scipy.linalg.blas import dgemm
from scipy.linalg.lapack import dpotrf, dtrtri

from ..support.arrays import Floats, Sparse
from ..support.dense import product
from ..support.progress import Progress
from ..support.threads import slices
from .cholesky import Cholesky

# Convergence takes about three vectors a mode and 15 steps more; past these it has stalled.
MOST_PER_MODE, MOST_STEPS = 4, 30
# A block sees only its width of equal eigenvalues. So where that many are close, more may hide
# until the error is this share of their spread; and under this spread it takes a wider block.
RESOLVED, COPIES = 0.01, 1e-7
# A block with a row of which less than this share is new has to be made orthonormal twice.
DEPENDENT = 0.02
# Rounding brings back the modes that have been found, some hundredfold more at each step. While
# two steps bring back under this share, they are taken out at every other step only.
DRIFT = 1e-9
# The modes are carried back in pieces of about this many entries, which reuse their memory.
PIECE = 500_000
# A block of up to this many entries stays in cache, so the basis is best taken a block at a time.
CACHED = 125_000


def block_lanczos(
    factors: Cholesky,
    mass: Sparse,
    count: int,
    tolerance: float,
    width: int,
    progress: Progress,
) -> tuple[Floats, Floats, int] | None:
    """The lowest `count` values, their mass-orthonormal vectors, and the steps; None on failure.

    `tolerance` is of a mode's relative residual in the energy norm, and its square of the value.
    `width` is the number of vectors a step.
    """
    assert factors.halves
    order, rank = factors.dissection.order, factors.dissection.rank
    size, ordered = len(order), mass[order]
    ordered.indices, ordered.has_sorted_indices = rank[ordered.indices], False
    # It is symmetric, and quicker on a block when read by columns.
    ordered = ordered.T
    most = min(MOST_PER_MODE * count + MOST_STEPS * width, size // 2) // width * width
    basis, projected = np.empty((most, size)), np.zeros((most + width, most + width))
    block = _orthonormal(np.random.default_rng(0).random((width, size)) - 0.5)[0]
    check, rest = (2 - np.log10(tolerance) / 20) * count + 6 * width, False
    for used in range(width, most + 1, width):
        progress(1 - np.exp(-used / (2 * count + 10 * width)), "Finding modes")
        own = slice(used - width, used)
        basis[own] = block
        block = factors.forwards(ordered @ factors.back(block.T.copy())).T.copy()
        projected[own, own] = _remove(block, basis[max(used - 2 * width, 0) : used])[:, -width:]
        drift = np.inf if rest else np.abs(_remove(block, basis[:used])).max()
        block, link = _orthonormal(block)
        new = link.diagonal().min()
        rest = drift < DRIFT * new
        if not new > DEPENDENT * np.abs([link, projected[own, own]]).max():
            _remove(block, basis[:used])
            block, again = _orthonormal(block)
            if not again.diagonal().min() > 0.5:
                return None
            link = product(again, link)
        projected[used : used + width, own] = link
        if used < min(check, most):
            continue
        inverse, mix = eigh(projected[:used, :used], driver="evd")
        inverse, mix = inverse[: -count - 1 : -1], mix[:, : -count - 1 : -1]
        error = (np.linalg.norm(product(link, mix[own]), axis=0) / np.abs(inverse)).max()
        spread = (1 - inverse[width - 1 :] / inverse[: 1 - width]).min(initial=1)
        if error < tolerance and spread < COPIES:
            del basis
            return block_lanczos(factors, mass, count, tolerance, 4 * width, lambda *_: None)
        if error < min(tolerance, RESOLVED * spread) and len(inverse) == count:
            vectors = product(basis[:used].T, mix / np.sqrt(inverse))
            del basis
            for piece in slices(count, max(width, PIECE // size)):
                vectors[:, piece] = factors.back(vectors[:, piece].copy()).take(rank, axis=0)
            return 1 / inverse, vectors, used // width
        # A step gains a digit at best, and far less among many modes. But on a large shape a
        # look costs much less than a step too many.
        wait = max(width, count // 16) * max(np.log10(error / tolerance) * 0.8, 1)
        check = used + min(wait, used**3 / (25 * size))
    return None


def _remove(block: Floats, known: Floats) -> Floats:
    """Take the orthonormal rows `known` out of those of `block`; returns how much of each."""
    amounts = np.empty((len(known), len(block)))
    for piece in slices(len(known), len(block) if block.size <= CACHED else len(known)):
        amounts[piece] = own = dgemm(1.0, known[piece].T, block.T, trans_a=True)
        dgemm(-1.0, known[piece].T, own, 1.0, block.T, overwrite_c=True)
    return amounts.T


def _orthonormal(block: Floats) -> tuple[Floats, Floats]:
    """Orthonormal rows Q and a triangle R with block = R^T Q; zeros if its rows are dependent."""
    upper, failed = dpotrf(product(block, block.T))
    if failed:
        return np.zeros_like(block), np.zeros_like(upper)
    return product(dtrtri(upper)[0].T, block), upper
