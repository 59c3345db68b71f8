"""Distance that carries on to the separate parts which no path reaches."""

import numpy as np
from scipy.spatial import KDTree

from ..manifold import Manifold
from ..support.arrays import Floats, Indices
from ..support.graphs import groups
from ..support.progress import Progress
from .distance import geodesic_distance

#: Parts join one at a time, the nearest first; more than this many, in as many batches.
_ROUNDS = 200


def distance_across_gaps(
    manifold: Manifold, sources: Indices, progress: Progress
) -> tuple[Floats, int]:
    """The distance from `sources` at every point, and how many parts took a gap to reach.

    Such a part is entered where it comes nearest to one that is reached, itself perhaps by a gap.
    """
    members = groups(manifold.parts)
    bridges = _bridges(manifold.points, manifold.parts, members, sources)
    # Parts do not feel each other, so one solve measures each from its own entrance.
    entrances = np.array([entrance for _, entrance, _ in bridges], np.intp)
    found = geodesic_distance(manifold, np.r_[sources, entrances], progress=progress)
    for start, entrance, gap in bridges:
        found[members[manifold.parts[entrance]]] += found[start] + gap
    return found, len(bridges)


def _bridges(
    points: Floats, parts: Indices, members: list[Indices], sources: Indices
) -> list[tuple[int, int, float]]:
    """Prim's tree over the parts: each gap's two ends and length, in the order of crossing."""
    waiting = np.ones(len(members), bool)
    waiting[parts[sources]] = False
    batch = -(-int(waiting.sum()) // _ROUNDS)
    fresh, rest = np.flatnonzero(~waiting[parts]), np.flatnonzero(waiting[parts])
    # For each waiting part, its shortest gap so far.
    gap = np.full(len(members), np.inf)
    start, entrance = np.zeros((2, len(members)), np.intp)
    bridges = []
    while len(rest):
        reached = points[fresh]
        outside = np.maximum(reached.min(axis=0) - points[rest], points[rest] - reached.max(axis=0))
        near = rest[(outside.clip(0) ** 2).sum(axis=1) < gap[parts[rest]] ** 2]
        if len(near):
            # Unshrunk boxes make queries from far away many times quicker.
            tree = KDTree(reached, compact_nodes=False, balanced_tree=False)
            lengths, nearest = tree.query(points[near])
            order = np.lexsort((lengths, parts[near]))
            best = order[np.unique(parts[near][order], return_index=True)[1]]
            best = best[lengths[best] < gap[parts[near[best]]]]
            closer = parts[near[best]]
            gap[closer], entrance[closer] = lengths[best], near[best]
            start[closer] = fresh[nearest[best]]
        candidates = np.flatnonzero(waiting)
        joining = candidates[np.argsort(gap[candidates], kind="stable")[:batch]]
        bridges += [(int(start[k]), int(entrance[k]), float(gap[k])) for k in joining]
        waiting[joining] = False
        fresh, rest = np.concatenate([members[k] for k in joining]), rest[waiting[parts[rest]]]
    return bridges
