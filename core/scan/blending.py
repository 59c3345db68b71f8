"""Values for the points that lie between averaged nodes."""

import numpy as np

from ..geometry.frames import TINY, dot
from ..support.arrays import Floats, Indices, Sparse
from ..support.graphs import blending
from ..support.threads import each, slices

# A node's strongest pairs, this many, hold the ring of triangles around it.
RING = 8


def blend(
    nodes: Floats, frames: Floats, pairs: Sparse, of_point: Indices, offsets: Floats
) -> Sparse:
    """(n, k) weights, positive and summing to one, that interpolate linearly among k nodes.

    nodes: (k, d). frames: (dim, d, k). pairs: (k, k), symmetric, their strengths.
    offsets: (n, d) from each point's node to it.
    """
    ring, count = _rings(pairs), len(of_point)
    spokes = np.einsum("adk,rkd->ark", frames, (nodes[ring] - nodes).astype(np.float32))
    unit = np.sqrt(dot(spokes, spokes).max(0)) + TINY
    spokes /= unit

    def work(run: slice) -> tuple[Indices, Floats]:
        own = of_point[run]
        at = np.einsum("adn,nd->an", frames[:, :, own], offsets[run]) / unit[own]
        corners, shares = _triangles(spokes[:, :, own], at.astype(np.float32))
        others = np.take_along_axis(ring[:, own], corners, 0)
        shares = shares / np.maximum(shares.sum(0, dtype=float), 1)
        return np.vstack([own, others]).T, np.vstack([np.maximum(1 - shares.sum(0), 0), shares]).T

    columns, weights = (np.vstack(a) for a in zip(*each(work, slices(count, 12_000)), strict=True))
    matrix = blending(columns, weights, len(nodes))
    matrix.eliminate_zeros()
    return matrix


def _rings(pairs: Sparse) -> Indices:
    """(RING, k) each node's strongest partners; itself where it has too few."""
    entries, count = pairs.tocoo(), pairs.shape[0]
    order = np.argsort(entries.row + 0.5 - 0.4 * entries.data / entries.data.max())
    row, rank = entries.row[order], np.arange(entries.nnz)
    rank -= np.searchsorted(row, np.arange(count))[row]
    ring = np.tile(np.arange(count), (RING, 1))
    ring[rank[rank < RING], row[rank < RING]] = entries.col[order][rank < RING]
    return ring


def _triangles(spokes: Floats, at: Floats) -> tuple[Indices, Floats]:
    """The two of the spokes (dim, RING, n) on either side of `at` (dim, n), and their shares."""
    toward = dot(spokes, at[:, None]) / (dot(spokes, spokes) + 1e-12)
    nearest = toward.argmax(0)[None]
    alone = np.take_along_axis(toward, nearest, 0).clip(0)
    if len(at) == 1:
        return nearest, alone
    side = at[0] * spokes[1] - at[1] * spokes[0]
    # On each hand, the spoke at the least angle.
    cosine = toward * np.sqrt(dot(spokes, spokes)) - 1e9 * ~spokes.any(0)
    corners = np.stack(
        [np.where(hand, cosine, -np.inf).argmax(0) for hand in (side > 0, side <= 0)]
    )
    left, right = (np.take_along_axis(spokes, corner[None, None], 1)[:, 0] for corner in corners)
    area = right[0] * left[1] - right[1] * left[0]
    sides = np.take_along_axis(side, corners, 0)
    inside = (area > 1e-3) & (sides[0] > 0) & (sides[1] <= 0)
    shares = np.stack([-sides[1], sides[0]]) / np.where(inside, area, 1)
    return np.where(inside, corners, nearest), np.where(inside, shares, alone * [[1], [0]])
