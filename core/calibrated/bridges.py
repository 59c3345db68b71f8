"""The narrowest gaps between separate parts: a minimum spanning forest, by Borůvka's method."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..geometry.search import may_reach
from ..support.arrays import Floats, Indices, Mask, norms
from ..support.graphs import groups

# A gap is small beside two parts if it is under this share of the diagonal of the smaller one's
# box, or under this share of the larger one's, as between an earring and a head.
OF_SMALLER, OF_LARGER = 0.1, 0.02
# A part with this share of its points as near as the nearest has no narrowest gap. It merely faces
# the other, and if both hold values of their own they stay apart.
FACING = 0.5


@dataclass(frozen=True, eq=False)
class Bridges:
    """ends: (2, k) the points at each narrowest gap that is crossed.

    ties: (2, l) the pairs of points across those gaps that are within a spacing of that narrow.
    clusters: per part, the lowest part that it is now joined with.
    low, high: per part, the range of the values that are held on its cluster.
    """

    ends: Indices
    ties: Indices
    clusters: Indices
    low: Floats
    high: Floats


def bridges(
    points: Floats,
    parts: Indices,
    low: Floats,
    high: Floats,
    spacing: Floats | None = None,
) -> Bridges:
    """Join each part that cannot answer by itself to the nearest other, until all can.

    low, high: per part, the range of the values held on it; inf and -inf if there are none.
    A part can answer if it holds two values, or one where there is no other anywhere.
    With `spacing`, (n,), only small gaps are crossed.
    """
    low, high, clusters = low.copy(), high.copy(), np.arange(len(low))
    varies, members = bool(high.max() > low.min()), groups(parts)
    least, most = (np.array([f(points[rows], 0) for rows in members]) for f in (np.min, np.max))
    ends: list[tuple[int, int]] = []
    ties = [np.zeros((2, 0), np.intp)]

    def answers(cluster: Indices | int) -> Mask:
        return np.asarray(high[cluster] > low[cluster] if varies else high[cluster] > -np.inf)

    while clusters.any() and not answers(clusters).all():
        labels, known = clusters[parts], len(ends)
        reach = np.inf if spacing is None else OF_SMALLER * norms(most - least).max()
        gap, other = nearest_of_others(points, labels, ~answers(labels), reach)
        for rows in _crossings(gap[:, 0], labels, labels[other[:, 0]]):
            start, end, width = rows[0], other[rows[0], 0], gap[rows[0], 0]
            pair = np.sort(clusters[parts[[start, end]]])
            sizes = np.sort(norms(most[pair] - least[pair]))
            small = spacing is None or width < max(OF_SMALLER * sizes[0], OF_LARGER * sizes[1])
            if pair[0] == pair[1] or answers(clusters[parts[start]]) or not small:
                continue
            if spacing is not None:
                rows = rows[gap[rows, 0] < width + spacing[rows]]
                held = np.isfinite(low[pair]).all()
                if held and len(rows) > FACING * np.count_nonzero(labels == labels[start]):
                    continue
                ties.append(np.stack([rows, other[rows, 0]]))
            ends.append((start, end))
            clusters[clusters == pair[1]] = pair[0]
            low[pair[0]], least[pair[0]] = low[pair].min(), least[pair].min(axis=0)
            high[pair[0]], most[pair[0]] = high[pair].max(), most[pair].max(axis=0)
        if len(ends) == known:
            break
    crossed = np.array(ends, np.intp).reshape(-1, 2).T
    return Bridges(crossed, np.hstack(ties), clusters, low[clusters], high[clusters])


def _crossings(gap: Floats, own: Indices, other: Indices) -> Iterator[Indices]:
    """For each cluster, the narrowest first: its points that face its nearest one, by their gap."""
    rows = np.flatnonzero(np.isfinite(gap))
    rows = rows[np.argsort(gap[rows], kind="stable")]
    for members in sorted(groups(own[rows]), key=lambda each: each[0]) if len(rows) else ():
        yield rows[members[other[rows[members]] == other[rows[members[0]]]]]


def nearest_of_others(
    points: Floats,
    labels: Indices,
    asking: Mask,
    reach: float = np.inf,
    count: int = 1,
    found: Mask | None = None,
) -> tuple[Floats, Indices]:
    """For the `asking` points, the `count` nearest that have another label, and how far they are.

    Both are (n, count), with an infinite distance where there is none within `reach`.
    found: the points that may be found; by default all.
    """
    gap, near = np.full((len(points), count), np.inf), np.zeros((len(points), count), np.intp)
    ranks = np.arange(count) + 1
    found = np.ones(len(points), bool) if found is None else found
    for side, among in _halves(labels):
        for own, others in ((side, among & ~side), (among & ~side, side)):
            rows, candidates = np.flatnonzero(own & asking), np.flatnonzero(others & found)
            near_by = may_reach(points.take(candidates, axis=0), points.take(rows, axis=0), reach)
            if not len(candidates := candidates[near_by]):
                continue
            # Unshrunk boxes make queries from far away many times quicker.
            tree = cKDTree(points[candidates], compact_nodes=False, balanced_tree=False)
            lengths, places = tree.query(points[rows], ranks, distance_upper_bound=reach)
            named = np.c_[near[rows], candidates[places % len(candidates)]]
            lengths = np.c_[gap[rows], lengths]
            again = (lengths[:, count:, None] == lengths[:, None, :count]).any(axis=2)
            lengths[:, count:][again] = np.inf
            best = np.argsort(lengths, axis=1, kind="stable")[:, :count]
            gap[rows], near[rows] = (np.take_along_axis(a, best, 1) for a in (lengths, named))
    return gap, near


def _halves(labels: Indices) -> Iterator[tuple[Mask, Mask]]:
    """Splits that part any two labels once or more: one side, and both.

    The largest goes first and alone, as a scan is mostly one part. The others differ in some bit.
    """
    rest = labels != np.bincount(labels).argmax()
    yield rest, np.ones(len(labels), bool)
    numbers = np.zeros(len(labels), np.intp)
    numbers[rest] = np.unique(labels[rest], return_inverse=True)[1]
    for bit in range(int(numbers.max()).bit_length()):
        yield rest & ((numbers >> bit) & 1 == 1), rest
