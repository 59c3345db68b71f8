"""The two sides of a marked band, from what it cuts apart. It needs no order along the band."""

import numpy as np
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree

from ...calibrated.discretisation import Discretisation
from ...support.arrays import Floats, Indices, Mask, Sparse
from ...support.graphs import components, flags, pattern

#: A band is widened by up to this many rings of neighbours, to close its leaks.
WIDENINGS = 2
#: An island of fewer nodes than this share of the marks is a hole in the band, and no side.
POCKET = 0.1
#: This share of the marks must lie between two sides. A wider band must add the second share.
PARTING, BETTER = 0.9, 0.02


def sides_of_band(nodes: Discretisation, marked: Mask) -> Floats | None:
    """(k,) 1 and -1 in turn across each band, and 0 within; None if the marks part nothing."""
    touching = nodes.adjacent | (False if nodes.ties is None else nodes.ties)
    i, j, band, count = nodes.i[touching], nodes.j[touching], marked, len(marked)
    graph, best, found = pattern(i, j, (count, count)), PARTING, None
    for _ in range(WIDENINGS + 1):
        alike = band[i] == band[j]
        label = components(i[alike], j[alike], count)
        band = band | (np.bincount(label)[label] < POCKET * marked.sum())
        if band.all() or best == 1:
            break
        # Each node of a band goes to the nearest region, and two regions face where theirs meet.
        depth, _, source = _steps(graph, np.flatnonzero(~band))
        owner = label[np.where(source < 0, np.arange(count), source)]
        if (facing := owner[i] != owner[j]).any():
            reach = depth[np.isfinite(depth)].max() + 1
            if (share := np.mean(_steps(graph, i[facing])[0][marked] <= reach)) > best:
                best = share + BETTER if share < 1 - BETTER else 1
                found = _in_turn(nodes, owner, owner[i[facing]], owner[j[facing]]) * ~band
        band = flags(np.r_[i[band[j]], j[band[i]]], count) | band
    return found


def _steps(graph: Sparse, sources: Indices) -> tuple[Floats, Indices, Indices]:
    """Per node: how many pairs lie between it and `sources`; the node before; and its source."""
    steps, before, source = dijkstra(graph, False, sources, True, unweighted=True, min_only=True)
    return steps, before, source


def _in_turn(nodes: Discretisation, region: Indices, one: Indices, other: Indices) -> Floats:
    """(k,) 1 on each part's largest region, and the other sign across the longest fronts."""
    fronts = pattern(one, other, (region.max() + 1,) * 2)
    tree = minimum_spanning_tree(-(fronts + fronts.T))
    order = np.lexsort((-np.bincount(region, nodes.weights)[region], nodes.parts))
    largest = region[order[np.diff(nodes.parts[order], prepend=-1) > 0]]
    steps = dijkstra(abs(tree), False, largest, unweighted=True, min_only=True)
    return np.where(np.nan_to_num(steps, posinf=0)[region] % 2 == 0, 1.0, -1.0)
