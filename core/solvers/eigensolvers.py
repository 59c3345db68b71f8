"""The lowest eigenpairs of a symmetric pencil (stiffness, mass) on one connected part."""

import numpy as np
import scipy.linalg
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from ..errors import SolverError
from ..results import Spectrum
from ..support.arrays import Floats, Sparse
from ..support.blas_threads import one_thread
from ..support.limits import spare_memory
from ..support.progress import Progress, span
from ..support.threads import each, slices
from .cholesky import Cholesky, NotDefinite
from .direct import SMALLEST_DISSECTED, affordable, checked_factors
from .lanczos import block_lanczos
from .linear import DIRECT_SIZE
from .lobpcg import COLUMNS, refine
from .multigrid import Multigrid

# Up to this size a dense solve is as fast as any.
DENSE_SIZE = 300
# By dimension, the size up to which Lanczos on SuperLU's factors beats block iteration.
LANCZOS_SIZE = {1: 10**9, 2: 40_000, 3: 5_000}
# Block Lanczos's tolerance up to that size, and above it. Values are right to its square.
TIGHT, LOOSE = 1e-8, 1e-4
# The coarsest level is solved for a whole block at each step, so it is kept small.
COARSEST = 300
# Vectors a step of block Lanczos. Wide blocks need more vectors, but read memory less often.
NARROW, WIDE = 8, 16
# From this many entries in the modes on, wide blocks pay, and so do BLAS's threads.
MANY_ENTRIES = 2_000_000
# Above `LANCZOS_SIZE`, block iteration finds fewer modes than this sooner than a factorisation.
FEW_MODES = 8
# What a mode weighs, in iterative solves, when a factorisation's cost is judged.
SOLVES_PER_MODE = 0.25


def lowest_pairs(
    stiffness: Sparse, mass: Sparse, count: int, dim: int, places: Floats, progress: Progress
) -> Spectrum:
    """`count` mass-orthonormal eigenpairs, ascending. `places` is where each row lies."""
    size = stiffness.shape[0]
    # Near the first non-zero eigenvalue of a round shape of this volume.
    shift = float(mass.sum()) ** (-2 / dim)
    shifted = stiffness + shift * mass
    progress(0.0, "Finding modes")
    found = None
    few = count < FEW_MODES and size > LANCZOS_SIZE[dim]
    if dim > 1 and size > max(SMALLEST_DISSECTED, 10 * count) and not few:
        found = _blocks(shifted, mass, count, dim, places, progress)
    if not found and size > max(LANCZOS_SIZE[dim], 100 * count):
        found = _multilevel(shifted, mass, count, dim, progress)
    values, vectors, steps = found or _direct(shifted, mass, count, dim, 1e-10, progress)
    scale = 1 / shifted.diagonal()

    def worst(columns: slice) -> float:
        modes, own = np.ascontiguousarray(vectors[:, columns]), values[columns]
        residual = shifted @ modes
        residual -= mass @ (modes * own)
        return float(np.sqrt(np.einsum("n,nk,nk->k", scale, residual, residual) / own).max())

    residual = max(each(worst, slices(count, COLUMNS)))
    return Spectrum(values - shift, vectors, residual, steps)


def _blocks(
    shifted: Sparse, mass: Sparse, count: int, dim: int, places: Floats, progress: Progress
) -> tuple[Floats, Floats, int] | None:
    """Block Lanczos on a factorisation; None if that costs too much, or breaks down."""
    # Block iteration would hold as much for this many modes.
    room = max(spare_memory(), 50 * len(places) * count)
    plan = affordable(shifted, places, SOLVES_PER_MODE * (count + 6), room)
    if plan is None:
        return None
    try:
        factors = Cholesky(shifted, plan, halves=True)
    except NotDefinite:
        return None
    tolerance = LOOSE if len(places) > LANCZOS_SIZE[dim] else TIGHT
    large = len(places) * count >= MANY_ENTRIES
    width = WIDE if large and count >= 2 * WIDE else NARROW
    with one_thread(not large):
        return block_lanczos(factors, mass, count, tolerance, width, span(progress, 0.2, 1))


def _multilevel(
    shifted: Sparse, mass: Sparse, count: int, dim: int, progress: Progress
) -> tuple[Floats, Floats, int] | None:
    """Block iteration from the modes of a coarse level; None if it stalls."""
    # Entries near 1 keep the float32 cycle in range, whatever the shape's size.
    stiff, heavy = shifted.diagonal().mean(), mass.diagonal().mean()
    shifted, mass = shifted / stiff, mass / heavy
    multigrid = Multigrid(shifted, COARSEST)
    # Spare vectors keep the last wanted ones from converging slowly.
    width = count + max(count // 4, 6)
    coarse, coarse_mass, ups = shifted, mass, []
    matrices = [level.matrix for level in multigrid.levels[1:]] + [multigrid.coarsest]
    for level, matrix in zip(multigrid.levels, matrices, strict=False):
        if coarse.shape[0] <= DIRECT_SIZE[dim] or matrix.shape[0] < 3 * width:
            break
        coarse, coarse_mass = matrix, level.down @ (coarse_mass @ level.up)
        ups.append(level.up)
    if not ups:
        return None
    start = _direct(coarse, coarse_mass, width, dim, 1e-3, span(progress, 0.05, 0.2))[1]
    for up in reversed(ups):
        start = up @ start
    multigrid.halve_precision()
    found = refine(shifted, mass, start, count, multigrid.cycle, span(progress, 0.2, 1))
    return found and (found[0] * stiff / heavy, found[1] / heavy**0.5, found[2])


def _direct(
    shifted: Sparse, mass: Sparse, count: int, dim: int, tolerance: float, progress: Progress
) -> tuple[Floats, Floats, int]:
    size = shifted.shape[0]
    if size <= max(DENSE_SIZE, 4 * count):
        return *_dense(shifted, mass, count), 0
    return _lanczos(shifted, mass, count, dim, tolerance, progress)


def _dense(shifted: Sparse, mass: Sparse, count: int) -> tuple[Floats, Floats]:
    """Through the inverse pencil, which keeps the lowest values exact however small a cell is."""
    size = shifted.shape[0]
    wanted = size - count, size - 1
    inverse, vectors = scipy.linalg.eigh(mass.toarray(), shifted.toarray(), subset_by_index=wanted)
    inverse = np.maximum(inverse[::-1], 1e-16 * inverse[-1])
    return 1 / inverse, vectors[:, ::-1] / np.sqrt(inverse)


def _lanczos(
    shifted: Sparse, mass: Sparse, count: int, dim: int, tolerance: float, progress: Progress
) -> tuple[Floats, Floats, int]:
    direct, steps = checked_factors(shifted, dim), 0

    def solve(right: Floats) -> Floats:
        nonlocal steps
        steps += 1
        progress(1 - np.exp(-steps / (2 * count + 20)), "Finding modes")
        return direct(right)

    inverse = LinearOperator(shifted.shape, solve, dtype=float)
    start = np.random.default_rng(0).normal(size=shifted.shape[0])
    try:
        # Spare pairs give rounding the time to bring out every copy of a repeated eigenvalue.
        values, vectors = eigsh(shifted, count + 4, mass, 0, OPinv=inverse, v0=start, tol=tolerance)
    except ArpackError:
        raise SolverError(
            "The modes did not converge. Ask for another number of them, or clean up the points."
        ) from None
    order = np.argsort(values)[:count]
    return values[order], vectors[:, order], steps
