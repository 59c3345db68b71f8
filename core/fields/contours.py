"""Lines of equal value, as (k, 2, 3) segments: across triangles, or through bare points.

Only those across triangles need no SciPy, which is therefore loaded late.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ..support.arrays import Floats, Indices, Mask, Sparse

#: Enough that a line finds no gap between a point's neighbours, on random points too.
_NEIGHBOURS = 12
#: Neighbours further than this many times the nearer end's reach are across a hole.
_LONGEST = 2.5


def levels(low: float, high: float, count: int) -> Floats:
    """`count` values that cut the range into equal steps."""
    return np.linspace(low, high, count + 2)[1:-1]


def on_triangles(
    corners: Floats, triangles: Indices, values: Floats, heights: Sequence[float] | Floats | None
) -> Floats:
    """`corners` is (m, 3, 3). With no `heights`, the lines run between different whole numbers."""
    found: list[Floats] = [np.zeros((0, 2, 3))]
    for field, height in _cuts(values, heights):
        above = (field > height)[triangles]
        crossed = above != np.roll(above, -1, axis=1)
        face, side = np.nonzero(crossed)
        # From the lower end, so that the triangles on both sides find the very same point.
        low = np.where(above[face, side], (side + 1) % 3, side)
        high = np.where(above[face, side], side, (side + 1) % 3)
        ends = [(corners[face, end], field[triangles[face, end]]) for end in (low, high)]
        found.append(_between(*ends[0], *ends[1], height).reshape(-1, 2, 3))
    return np.concatenate(found)


def on_points(points: Floats, values: Floats, heights: Sequence[float] | Floats | None) -> Floats:
    """The same for bare points on a surface.

    A line crosses many pairs of neighbours. The crossings are gathered into beads about two
    spacings apart, and beads that touch are joined.
    """
    from scipy.spatial import KDTree

    from ..support.graphs import pattern

    points, first = np.unique(points.astype(np.float64), True, axis=0)
    found: list[Floats] = [np.zeros((0, 2, 3))]
    count = len(points)
    if count < 3:
        return found[0]
    lengths, nearest = KDTree(points).query(points, np.arange(min(_NEIGHBOURS, count - 1)) + 2)
    short = lengths <= _LONGEST * lengths[:, -1][nearest]
    i, j = np.nonzero(short)[0], nearest[short]
    i, j = np.r_[i, j], np.r_[j, i]
    neighbours = pattern(i, j, (count, count))
    for field, height in _cuts(values[first], heights):
        above = field > height
        crossed = above[i] & ~above[j]
        high, low = i[crossed], j[crossed]
        if len(high):
            crossings = _between(points[low], field[low], points[high], field[high], height)
            shore = np.bincount(high, minlength=count) > 0
            along = shore[i] & shore[j]
            bead = _beads(points, shore, i[along], j[along])
            found.append(_strung(crossings, bead[high], high, low, neighbours))
    return np.concatenate(found)


def chains(segments: Floats) -> list[tuple[Floats, bool]]:
    """Segments joined at equal ends: each line's points in order, and whether it is a loop."""
    from scipy.sparse.csgraph import depth_first_order

    from ..support.graphs import components, pattern

    points, ends = np.unique(segments.reshape(-1, 3).astype(np.float32), False, True, axis=0)
    edges = np.unique(np.sort(ends.reshape(-1, 2)), axis=0)
    ends = edges[edges[:, 0] != edges[:, 1]].ravel()
    if len(ends) == 0:
        return []
    # Where lines fork, each gets an end of its own.
    fork = np.bincount(ends)[ends] > 2
    points = np.vstack([points, points[ends[fork]]])
    ends[fork] = len(points) - fork.sum() + np.arange(fork.sum())
    root, (i, j) = len(points), ends.reshape(-1, 2).T
    degree, line = np.bincount(ends, minlength=root), components(i, j, root)
    order = np.flatnonzero(degree)[np.lexsort((degree[degree > 0], line[degree > 0]))]
    starts = order[np.unique(line[order], return_index=True)[1]]
    graph = pattern(np.r_[i, np.full(len(starts), root)], np.r_[j, starts], (root + 1, root + 1))
    walk = depth_first_order(graph, root, directed=False, return_predecessors=False)[1:]
    lines = np.split(walk, np.flatnonzero(np.diff(line[walk])) + 1)
    return [(points[each], bool(degree[each[0]] == 2)) for each in lines]


def _cuts(
    values: Floats, heights: Sequence[float] | Floats | None
) -> Iterator[tuple[Floats, float]]:
    if heights is None:
        return ((1.0 * (values == label), 0.5) for label in np.unique(values))
    field = np.nan_to_num(values.astype(np.float64))
    return ((field, float(height)) for height in heights)


def _between(start: Floats, low: Floats, end: Floats, high: Floats, height: float) -> Floats:
    share = ((height - low) / (high - low))[:, None]
    return (1 - share) * start + share * end


def _beads(points: Floats, shore: Mask, i: Indices, j: Indices) -> Indices:
    """Seeds among the `shore` of which no two are neighbours, and each shore point's nearest."""
    rank = np.random.default_rng(0).permutation(len(points))
    free, seed = shore.copy(), np.zeros(len(points), bool)
    while free.any():
        winner = free.copy()
        winner[i[free[j] & (rank[j] > rank[i])]] = False
        seed |= winner
        free &= ~winner
        free[i[winner[j]]] = False
    i, j = i[seed[j]], j[seed[j]]
    order = np.lexsort((((points[i] - points[j]) ** 2).sum(axis=1), i))
    best = order[np.unique(i[order], return_index=True)[1]]
    bead = np.cumsum(seed) - 1
    bead[i[best]] = bead[j[best]]
    return bead


def _strung(
    crossings: Floats, bead: Indices, high: Indices, low: Indices, neighbours: Sparse
) -> Floats:
    """Segments between beads whose crossings' ends, `high` and `low`, are neighbours."""
    from ..support.graphs import pattern

    count = bead.max() + 1
    centres = (
        np.column_stack([np.bincount(bead, c) for c in crossings.T]) / np.bincount(bead)[:, None]
    )
    ends = pattern(np.r_[bead, bead], np.r_[high, low], (count, neighbours.shape[0]))
    touching = (ends @ neighbours @ ends.T).tocsr()
    i, j = touching.nonzero()
    i, j = i[i < j], j[i < j]
    # Leave out the longest side of every triangle: it skips a bead.
    pair, third = touching[i].multiply(touching[j]).nonzero()

    def squared(a: Indices, b: Indices) -> Floats:
        return ((centres[a] - centres[b]) ** 2).sum(axis=1)

    detour = np.maximum(squared(i[pair], third), squared(j[pair], third))
    direct = np.bincount(pair[detour < squared(i[pair], j[pair])], minlength=len(i)) == 0
    return np.stack([centres[i[direct]], centres[j[direct]]], axis=1)
