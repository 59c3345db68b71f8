"""Directions from chains of edges, which have none of their own."""

import numpy as np
from scipy.sparse.csgraph import depth_first_order

from ...support.arrays import Floats, Indices, unit
from ...support.graphs import components, pattern, sums


def chain_tangents(points: Floats, edges: Indices, axis: Floats) -> tuple[Indices, Floats]:
    """The ends of `edges`, and unit tangents there. A chain runs with `axis`, or round it."""
    ends, pairs = np.unique(edges, return_inverse=True)
    (a, b), count, points = pairs.reshape(-1, 2).T, len(ends), points[ends]
    chain = components(a, b, count)
    # One walk from a root that is tied to an end of each chain numbers them all.
    by_degree = np.lexsort((np.bincount(np.r_[a, b]), chain))
    starts = by_degree[np.unique(chain[by_degree], return_index=True)[1]]
    graph = pattern(np.r_[a, starts], np.r_[b, np.full(len(starts), count)], (count + 1,) * 2)
    order, before = depth_first_order(graph, count, directed=False)
    rank, walked = np.argsort(order), (before[b] == a) | (before[a] == b)
    steps = (points[b] - points[a]) * np.where((rank[a] < rank[b]) == walked, 1, -1)[:, None]
    closed = np.bincount(chain[a], ~walked) > 0
    heading = np.where(closed[chain[a], None], np.cross(points[a], steps), steps)
    # Chains at right angles to the axis go by a second one, so that parallel chains agree.
    heading = (heading * (axis + 1e-3 * axis.sum() * np.array([1, 0.6, 0.3]))).sum(axis=1)
    steps *= np.where(np.bincount(chain[a], heading) < 0, -1, 1)[chain[a], None]
    return ends, unit(sums(np.r_[a, b], np.vstack([steps, steps])))
