"""Short cuts: how far apart the ends of some pairs are along the other pairs.

Distances from a few landmarks bound that from below, by the triangle inequality (the ALT bound of
Goldberg and Harrelson, 2005). Bare points, meshes and wires differ only in the pairs they suspect.
"""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra

from ..support.arrays import Floats, Indices, Mask
from ..support.graphs import components, flags

# Landmarks that lie far apart on each part, and then ones that lie far apart among the suspects.
LANDMARKS, AT_SUSPECTS = 3, 2


def detours(
    i: Indices, j: Indices, lengths: Floats, suspect: Mask, sizes: Floats
) -> tuple[Floats, float]:
    """For the `suspect` pairs, about how far their ends are without them; and the longest way.

    sizes: per node, its area.
    """
    if not suspect.any():
        return np.zeros(0), 1.0
    count, slots, (i, j) = len(sizes), (i[~suspect], j[~suspect]), (i[suspect], j[suspect])
    graph = sp.csr_matrix((lengths[~suspect], slots), (count, count))
    graph, parts, ends = graph + graph.T, components(*slots, count), flags(np.r_[i, j], count)
    detour, nearest, extent = np.zeros(len(i)), np.full(count, np.inf), 0.0
    sources: Indices = np.unique(parts, return_index=True)[1]
    for done in range(1, LANDMARKS + AT_SUSPECTS + 1):
        distance = dijkstra(graph, indices=sources, min_only=True)
        detour = np.maximum(detour, np.abs(distance[i] - distance[j]))
        nearest, extent = np.minimum(nearest, distance), max(extent, distance.max())
        sources = greatest(parts, nearest if done < LANDMARKS else nearest * ends)
    # What hangs on such pairs alone would differ from its host by about its own size.
    size = np.sqrt(np.bincount(parts, sizes))
    detour = np.where(parts[i] == parts[j], detour, np.minimum(size[parts[i]], size[parts[j]]))
    return detour, max(extent, size.max())


def greatest(labels: Indices, values: Floats) -> Indices:
    """Per label, the position of a greatest value."""
    top = np.full(labels.max() + 1, -np.inf)
    np.maximum.at(top, labels, values)
    rows = np.flatnonzero(values == top[labels])
    return rows[np.unique(labels[rows], return_index=True)[1]]
