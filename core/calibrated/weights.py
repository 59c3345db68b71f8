"""The calibrated weights: a local Gaussian kernel, blended with the cells, then matched to them."""

import numpy as np
import scipy.sparse as sp

from ..cells.voronoi import Cells
from ..geometry.cloud import Cloud
from ..geometry.frames import TINY, dot
from ..support.arrays import Floats, Indices, Mask, Sparse
from ..support.graphs import at_both_ends, row_numbers
from ..support.limits import require_memory
from ..support.progress import Progress, span
from ..support.threads import each, slices
from .moments import match_moments, moment_count

#: sqrt(t) in spacings. The first covers two cells; the second averages a scan's noise.
BANDWIDTH, NOISY_BANDWIDTH = 0.33, 0.7
# The kernel's share of the starting weights; the cells' share keeps the moments within reach.
KERNEL_SHARE, NOISY_KERNEL_SHARE = 0.5, 0.9
# The Gaussian exp(-r) ends here, where it has fallen to 1%.
CUT_OFF = 4.5
# Faces below this share of a typical one are too small to count as touching.
TOUCHING = 1e-3
# Pairs per piece of work.
CHUNK = 40_000


def calibrated_weights(
    cloud: Cloud, cells: Cells, bandwidth: float, progress: Progress
) -> tuple[Indices, Indices, Floats, Mask]:
    """Pairs i < j, their positive weights w, and whether their cells share a face."""
    progress(0.0, "Weighing pairs")
    i, j, start, from_cells, least = _start(cloud, cells, bandwidth)
    weights = match_moments(cloud, i, j, start, from_cells, span(progress, 0.2, 1))
    kept = (from_cells > 0) | (weights > least)
    return i[kept], j[kept], weights[kept], from_cells[kept] > 0


def _start(
    cloud: Cloud, cells: Cells, bandwidth: float
) -> tuple[Indices, Indices, Floats, Floats, Floats]:
    """Pairs i < j; their weights to start from; those of the cells; and the least that counts."""
    count, dim = cloud.count, cloud.dim
    touching = _touching(cloud, cells)
    degree = np.diff(touching.indptr) + 1
    spacing = ((touching @ cloud.spacing + cloud.spacing) / degree).astype(np.float32)
    i, j, from_cells = _pairs(cloud, cells, touching, bandwidth * spacing, bandwidth)
    square = cloud.squares(i, j)

    def volumes(weights: Floats) -> Floats:
        return at_both_ends(i, j, weights * square, count) / (2 * dim)

    volume = volumes(from_cells)
    t = bandwidth**2 * spacing[i] * spacing[j]
    kernel = volume[i] * volume[j] * np.exp(-np.minimum(square / (4 * t), 30)) / t ** (dim / 2 + 1)
    cloud.shield(i, j, kernel)
    scale = np.sqrt(volume / (volumes(kernel) + 1e-300))
    kernel *= scale[i] * scale[j]
    # One-sided kernel sums at a border are first order, so the cells take over there.
    share = (cells.border_weights == 0).astype(np.float32)
    share = np.minimum(share, ((touching @ share + share) / degree) ** 2)
    share = np.minimum(share[i], share[j]) * (NOISY_KERNEL_SHARE if cloud.noisy else KERNEL_SHARE)
    start = (share * kernel + (1 - share) * from_cells).astype(np.float32)
    least = (1e-6 * volume).astype(np.float32)
    return i, j, start, from_cells, np.minimum(least[i], least[j]) / (square + TINY)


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
        count * per_point * (40 + 12 * moment_count(dim)),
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
