"""The two sides of a marked band, from what it cuts apart. It needs no order along the band."""

import numpy as np
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree

from ...calibrated.discretisation import Discretisation
from ...support.arrays import Floats, Indices, Mask
from ...support.graphs import components, flags, pattern

#: A band is widened by up to this many rings of neighbours, to close its leaks.
WIDENINGS = 2
#: An island of fewer nodes than this share of the marks is a hole in the band, and no side.
POCKET = 0.1
#: This share of the marks must lie in bands that have two sides.
PARTING = 0.9


def sides_of_band(nodes: Discretisation, marked: Mask) -> Floats | None:
    """(k,) 1 and -1 in turn across each band, and 0 within; None if the marks part nothing."""
    touching = nodes.adjacent | (False if nodes.ties is None else nodes.ties)
    i, j, band, count = nodes.i[touching], nodes.j[touching], marked, len(marked)
    for _ in range(WIDENINGS + 1):
        alike = band[i] == band[j]
        label = components(i[alike], j[alike], count)
        band = band | (np.bincount(label)[label] < POCKET * marked.sum())
        alike = band[i] == band[j]
        label = components(i[alike], j[alike], count)
        if band.all():
            break
        # Each node of a band goes to the nearest region, and two regions face where theirs meet.
        graph, regions = pattern(i, j, (count, count)), np.flatnonzero(~band)
        source = dijkstra(graph, False, regions, True, unweighted=True, min_only=True)[2]
        owner = label[np.where(source < 0, np.arange(count), source)]
        facing = owner[i] != owner[j]
        if flags(label[i[facing]], count)[label[marked]].mean() >= PARTING:
            return _in_turn(nodes, owner, owner[i[facing]], owner[j[facing]]) * ~band
        band = flags(np.r_[i[band[j]], j[band[i]]], count) | band
    return None


def _in_turn(nodes: Discretisation, region: Indices, one: Indices, other: Indices) -> Floats:
    """(k,) 1 on each part's largest region, and the other sign across the longest fronts."""
    fronts = pattern(one, other, (region.max() + 1,) * 2)
    tree = minimum_spanning_tree(-(fronts + fronts.T))
    order = np.lexsort((-np.bincount(region, nodes.weights)[region], nodes.parts))
    largest = region[order[np.diff(nodes.parts[order], prepend=-1) > 0]]
    steps = dijkstra(abs(tree), False, largest, unweighted=True, min_only=True)
    return np.where(np.nan_to_num(steps, posinf=0)[region] % 2 == 0, 1.0, -1.0)
