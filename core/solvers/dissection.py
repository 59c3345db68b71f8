"""Nested dissection (George, 1973): an order of elimination that keeps a factorisation small.

The rows are halved again and again by planes through their places. The fewest rows that keep two
halves apart are eliminated after both, together, as one dense front.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import breadth_first_order, maximum_bipartite_matching

from ..support.arrays import Floats, Indices, Sparse
from ..support.graphs import flags, pattern, row_numbers

# Halving stops at this many rows or fewer. Smaller fronts cost more in calls than they save.
LEAF = 90
# These tiers' fronts would be too small as well, so their rows wait for the next tier.
MERGED = (1, 3)
# This many rows of a set tell its longest axis.
SAMPLE = 128


@dataclass(frozen=True, eq=False)
class Tier:
    """The fronts of one depth. Front k eliminates the rows starts[k] to starts[k + 1].

    rows[ends[k] : ends[k + 1]] are those, then the later rows that they touch, ascending.
    Fronts 2k and 2k + 1 of the tier before lead to it.
    """

    starts: Indices
    ends: Indices
    rows: Indices

    @property
    def entries(self) -> int:
        """How many numbers a factorisation holds for these fronts."""
        return int((np.diff(self.starts).astype(np.int64) * np.diff(self.ends)).sum())


class Dissection:
    """`order`: the old number of each row. `tiers`: the fronts, from the leaves to the root.

    It serves any symmetric matrix with entries only where `matrix` has them. `places`, (n, d),
    decide how good it is, and never whether it is right.
    """

    def __init__(self, matrix: Sparse, places: Floats) -> None:
        count = matrix.shape[0]
        depth = max(int(np.ceil(np.log2(count / LEAF))), 0)
        i, j = row_numbers(matrix), matrix.indices
        upper = np.flatnonzero(i < j)
        i, j = i[upper], j[upper]
        leaf = _leaves(places, i, j, depth)
        height = _heights(leaf, i, j, depth)
        height += np.isin(height, MERGED) & (height < depth)
        firsts = np.r_[0, np.cumsum(2 ** np.arange(depth, -1, -1))]
        front = (firsts[height] + (leaf >> height)).astype(np.int32)
        self.order = np.lexsort((leaf, front))
        self.rank = np.empty(count, np.int32)
        self.rank[self.order] = np.arange(count)

        starts = np.r_[0, np.cumsum(np.bincount(front, minlength=firsts[-1]))]
        apart = np.flatnonzero(front[i] != front[j])
        i, j = i[apart], j[apart]
        fronts = np.r_[np.minimum(front[i], front[j]), front]
        later = np.r_[np.maximum(self.rank[i], self.rank[j]), self.rank]
        touched = pattern(fronts, later, (firsts[-1], count))
        self.tiers: list[Tier] = []
        for first, last in zip(firsts, firsts[1:], strict=False):
            own = touched[first:last]
            if self.tiers:
                below = self.tiers[-1]
                left = np.flatnonzero(below.rows >= starts[first])
                parent = np.repeat(np.arange(len(below.ends) - 1) // 2, np.diff(below.ends))
                own = own + pattern(parent[left], below.rows[left], own.shape)
            own.sort_indices()
            self.tiers.append(Tier(starts[first : last + 1], own.indptr, own.indices))

    @property
    def nbytes(self) -> int:
        """The memory that a factorisation holds, with this plan."""
        return sum(8 * t.entries + 20 * len(t.rows) for t in self.tiers) + 20 * len(self.order)

    @property
    def operations(self) -> float:
        """About how many floating-point operations it takes."""
        own = np.concatenate([np.diff(tier.starts) for tier in self.tiers]).astype(float)
        whole = np.concatenate([np.diff(tier.ends) for tier in self.tiers]).astype(float)
        return float((own * (whole**2 - own**2 / 3)).sum())


def _leaves(places: Floats, i: Indices, j: Indices, depth: int) -> Indices:
    """Each row's leaf, whose bits tell its side of each plane, the first plane's highest.

    A set is cut across the axis along which it is the most pairs (i, j) long.
    """
    count = len(places)
    columns = np.ascontiguousarray(places.T) - places.mean(0)[:, None]
    columns = (columns / max(np.abs(columns).max(), 1e-300)).astype(np.float32)
    i, j = i[::3], j[::3]
    steps = np.array([np.bincount(i, np.abs(x[i] - x[j]), count) for x in columns], np.float32)
    # Some rows are listed twice, so that all sets of one depth have one size.
    rows = np.linspace(0, count - 1, -(-count >> depth) << depth).round().astype(np.intp)[None]
    for _ in range(depth):
        some = rows[:, :: max(rows.shape[1] // SAMPLE, 1)]
        spread, step = columns.take(some, axis=1).std(2), steps.take(some, axis=1).mean(2)
        axis = (spread / (step + 1e-3 * step.max(0) + 1e-12)).argmax(0)
        halves = np.argpartition(columns[axis[:, None], rows], rows.shape[1] // 2, axis=1)
        rows = np.take_along_axis(rows, halves, 1).reshape(2 * len(rows), -1)
    leaf = np.empty(count, np.int32)
    leaf[rows] = np.arange(len(rows))[:, None]
    return leaf


def _heights(leaf: Indices, i: Indices, j: Indices, depth: int) -> Indices:
    """Each row's tier: 0 within a leaf, and `depth` for those that part the first two halves."""
    differing = leaf[i] ^ leaf[j]
    cut = np.flatnonzero(differing)
    i, j, plane = i[cut], j[cut], np.frexp(differing[cut])[1]
    low = np.where(leaf[i] < leaf[j], i, j)
    high, height = i + (j - low), np.zeros(len(leaf), np.int8)
    for tier in range(depth, 0, -1):
        pairs = np.flatnonzero(plane == tier)
        a, b = low[pairs], high[pairs]
        open_ = (height[a] == 0) & (height[b] == 0)
        if open_.any():
            height[_cover(a[open_], b[open_], len(leaf))] = tier
    return height


def _cover(a: Indices, b: Indices, count: int) -> Indices:
    """The fewest rows that meet every pair from one side, `a`, to the other (König's theorem)."""
    sides = flags(a, count), flags(b, count)
    left, right = (np.flatnonzero(side) for side in sides)
    number = np.empty(count, np.int32)
    number[left], number[right] = np.arange(len(left)), np.arange(len(right))
    pairs = pattern(number[a], number[b], (len(left), len(right)))
    partner = maximum_bipartite_matching(pairs, perm_type="row")
    # Paths from the unmatched on the left, over any pair and back over a matched one.
    single = np.flatnonzero(~flags(partner[partner >= 0], len(left)))
    ends = np.r_[partner[pairs.indices], single]
    ends[ends < 0] = len(left)
    paths = sp.csr_matrix(
        (np.ones(len(ends)), ends, np.r_[pairs.indptr, len(ends)]), (len(left) + 1,) * 2
    )
    reached = flags(breadth_first_order(paths, len(left), True, False), len(left) + 1)
    return np.r_[left[~reached[:-1]], right[(partner >= 0) & reached[partner]]]
