"""Kernel weights, rescaled until each point's moments equal those of its Voronoi cell."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from .arrays import Floats, Indices, Sparse
from .cells import Cells
from .cloud import Cloud
from .frames import TINY, dot
from .graphs import at_both_ends, row_numbers
from .limits import require_memory
from .parallel import each, slices, threads
from .progress import Progress, span

#: sqrt(t) in spacings. The first covers two cells; the second averages a scan's noise.
BANDWIDTH, NOISY_BANDWIDTH = 0.33, 0.7
# The kernel's share of the starting weights; the cells' share keeps the moments within reach.
KERNEL_SHARE, NOISY_KERNEL_SHARE = 0.5, 0.9
# The Gaussian exp(-r) ends here, where it has fallen to 1%.
CUT_OFF = 4.5
# Faces below this share of a typical one are too small to count as touching.
TOUCHING = 1e-3
STEPS = 24
# No weight falls below this share of its start, so all stay positive.
FLOOR = 0.02
# Keeps a point with fewer pairs than moments from asking for huge changes.
DAMPING = 1e-3
SOFT = 0.0
CHUNK = 100_000


def calibrated_weights(
    cloud: Cloud, cells: Cells, bandwidth: float, progress: Progress
) -> tuple[Indices, Indices, Floats]:
    """Pairs i < j and their positive weights w."""
    count, dim = cloud.count, cloud.dim
    touching = _touching(cloud, cells)
    degree = np.diff(touching.indptr) + 1
    spacing = ((touching @ cloud.spacing + cloud.spacing) / degree).astype(np.float32)
    progress(0.0, "Weighing pairs")
    i, j, from_cells = _pairs(cloud, cells, touching, bandwidth * spacing, bandwidth)
    square = cloud.squares(i, j)

    def volumes(weights: Floats) -> Floats:
        return at_both_ends(i, j, weights * square, count) / (2 * dim)

    volume = volumes(from_cells)
    t = bandwidth**2 * spacing[i] * spacing[j]
    kernel = volume[i] * volume[j] * np.exp(-np.minimum(square / (4 * t), 30)) / t ** (dim / 2 + 1)
    scale = np.sqrt(volume / (volumes(kernel) + 1e-300))
    kernel *= scale[i] * scale[j]
    # One-sided kernel sums at a border are first order, so the cells take over there.
    share = (cells.border_weights == 0).astype(np.float32)
    share = np.minimum(share, ((touching @ share + share) / degree) ** 2)
    share = np.minimum(share[i], share[j]) * (NOISY_KERNEL_SHARE if cloud.noisy else KERNEL_SHARE)
    start = (share * kernel + (1 - share) * from_cells).astype(np.float32)
    weights = _match_moments(cloud, i, j, start, from_cells, spacing, span(progress, 0.2, 1))
    kept = (from_cells > 0) | (weights * square > 1e-6 * np.minimum(volume[i], volume[j]))
    return i[kept], j[kept], weights[kept]


def _touching(cloud: Cloud, cells: Cells) -> Sparse:
    real = cells.conductance > TOUCHING * cloud.spacing[cells.i] ** (cloud.dim - 2)
    half = sp.csr_matrix((real.astype(np.float32), (cells.i, cells.j)), (cloud.count,) * 2)
    return half + half.T


def _pairs(
    cloud: Cloud, cells: Cells, touching: Sparse, width: Floats, bandwidth: float
) -> tuple[Indices, Indices, Floats]:
    """Pairs that the kernel joins, and their cells' conductance.

    The kernel spreads from cell to cell, never across a gap. At the default width it joins
    cells that touch or share `dim` neighbours.
    """
    count, dim = cloud.count, cloud.dim
    faces = sp.csr_matrix((cells.conductance, (cells.i, cells.j)), (count, count))
    wide = bandwidth > 1.2 * BANDWIDTH
    per_point = {1: 12, 2: 50, 3: 230}[dim] * max(bandwidth, BANDWIDTH) ** dim
    require_memory(
        count * per_point * (40 + 12 * _moment_count(dim)),
        f"A bandwidth of {bandwidth:g} on {count:,} points",
        "Lower the bandwidth, or use fewer points.",
    )

    def work(rows: slice) -> tuple[Indices, Indices, Floats]:
        reached = touching[rows]
        if wide:
            for _ in range(int(np.ceil(6 * bandwidth)) - 1):
                reached = reached + reached @ touching
                i, j = row_numbers(reached) + rows.start, reached.indices
                offsets = cloud.offsets(i, j)
                reached.data[:] = dot(offsets, offsets) < 4 * CUT_OFF * width[i] * width[j]
                reached.eliminate_zeros()
        else:
            reached = reached @ touching
            reached.data[:] = reached.data >= dim
        reached.data *= reached.indices > row_numbers(reached) + rows.start
        reached.eliminate_zeros()
        reached.sort_indices()
        # The imaginary part keeps the kernel's pairs in the sum's pattern.
        joined = faces[rows] + reached * np.complex64(1j)
        return row_numbers(joined) + rows.start, joined.indices, joined.data.real

    found = each(work, slices(count, int(CHUNK / per_point)))
    i, j, conductance = (np.concatenate(arrays) for arrays in zip(*found, strict=True))
    return i, j, conductance


def _moment_count(dim: int) -> int:
    return dim + dim * (dim + 1) // 2


def _monomials(cloud: Cloud, i: Indices, j: Indices, spacing: Floats) -> Iterator[Floats]:
    """The first and second powers of j's coordinates in i's tangent space."""
    local = cloud.unfold(i, j) / spacing[i]
    yield from local
    for a in range(len(local)):
        yield from local[a] * local[a:]


class _Moments:
    """The moments of a run of points as a sparse map of all weights, with orthonormal rows."""

    def __init__(
        self, cloud: Cloud, rows: slice, incident: Sparse, start: Floats, spacing: Floats
    ) -> None:
        incident = incident[rows]
        self.rows, owner = rows, row_numbers(incident)
        points, size = incident.shape[0], _moment_count(cloud.dim)
        pair = incident.data - 1
        powers = list(_monomials(cloud, owner + rows.start, incident.indices, spacing))
        weight, lengths = start[pair], np.diff(incident.indptr)
        total = sp.csr_matrix((weight, np.arange(len(pair)), incident.indptr), (points, len(pair)))
        # Gram-Schmidt at each point, in the inner product that the starting weights give.
        for a, power in enumerate(powers):
            overlaps = [total @ (power * done) for done in powers[:a]]
            rest = (1 + DAMPING) * (total @ (power * power)) - sum(x * x for x in overlaps)
            for done, overlap in zip(powers, overlaps, strict=False):
                power -= done * np.repeat(overlap, lengths)
            power *= np.repeat(1 / np.sqrt(np.maximum(rest, TINY)), lengths)
        ends = (incident.indptr[1:] + len(pair) * np.arange(size)[:, None]).ravel()
        self.matrix = sp.csr_matrix(
            (np.concatenate(powers), np.tile(pair, size), np.r_[0, ends].astype(np.int32)),
            (size * points, len(start)),
        )


def _match_moments(
    cloud: Cloud,
    i: Indices,
    j: Indices,
    start: Floats,
    target: Floats,
    spacing: Floats,
    progress: Progress,
) -> Floats:
    count = cloud.count
    half = sp.csr_matrix((np.arange(1, len(i) + 1, dtype=np.int32), (i, j)), (count, count))
    incident = half + half.T
    pieces = slices(count, max(CHUNK * count // incident.nnz, 1))
    blocks = each(lambda rows: _Moments(cloud, rows, incident, start, spacing), pieces)
    matrix = sp.vstack([b.matrix for b in blocks])
    factor, step = np.ones_like(start), np.zeros_like(start)
    weights = start
    for k in range(1, STEPS + 1):
        pull = matrix.T @ (matrix @ (target - weights))
        step = (2 * k - 3) / (2 * k + 1) * step + (8 * k - 4) / (2 * k + 1) / 2 * pull
        factor += step
        weights = start * np.maximum(factor, FLOOR)
    return weights
