"""Short cuts: how far apart the ends of some pairs are along the other pairs.

Distances from a few landmarks bound that from below, by the triangle inequality (the ALT bound of
Goldberg and Harrelson, 2005). Bare points, meshes and wires differ only in the pairs they suspect.
"""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ..support.arrays import Floats, Indices, Mask
from ..support.graphs import components, flags, greatest, pair_graph

# Landmarks that lie far apart on each part, and then ones that lie far apart among the suspects.
LANDMARKS, AT_SUSPECTS = 3, 2


class Detours:
    """The ways between nodes without the `suspect` ones of the pairs (i, j).

    sizes: each node's area. parts: what the other pairs leave connected. extent: the longest way.
    """

    def __init__(
        self, i: Indices, j: Indices, lengths: Floats, suspect: Mask, sizes: Floats
    ) -> None:
        count, kept = len(sizes), ~suspect
        self._pairs, self._sizes, self._ends = (i, j, lengths), sizes, (i[suspect], j[suspect])
        self.parts = components(i[kept], j[kept], count)
        graph, nearest = pair_graph(i[kept], j[kept], lengths[kept], count), np.full(count, np.inf)
        sources: Indices = np.unique(self.parts, return_index=True)[1]
        ends = flags(np.r_[self._ends], count)
        #: For each round, a landmark on every part, and the distances from those.
        self._walks: list[tuple[Indices, Floats]] = []
        for done in range(1, LANDMARKS + AT_SUSPECTS + 1):
            self._walks.append((sources, dijkstra(graph, indices=sources, min_only=True)))
            nearest = np.minimum(nearest, self._walks[-1][1])
            sources = greatest(self.parts, nearest if done < LANDMARKS else nearest * ends)
        self._widths = np.sqrt(np.bincount(self.parts, sizes))
        self.extent = float(max(self._widths.max(), *(walk.max() for _, walk in self._walks)))

    def of_pairs(self) -> Floats:
        """For each suspect pair, about how far its ends are along the others."""
        (i, j), parts = self._ends, self.parts
        detour = np.max([np.abs(walk[i] - walk[j]) for _, walk in self._walks], axis=0)
        # What hangs on such pairs alone would differ from its host by about its own size.
        hanging = np.minimum(self._widths[parts[i]], self._widths[parts[j]])
        return np.where(parts[i] == parts[j], detour, hanging)

    def of_most(self, share: float) -> float:
        """The detour that the suspects together spare this `share` of the largest part."""
        largest, most = self._widths.argmax(), 0.0
        main, whole = self.parts == largest, pair_graph(*self._pairs, len(self.parts))
        for sources, walk in self._walks:
            spared = walk[main] - dijkstra(whole, indices=sources[largest])[main]
            order = np.argsort(-spared)
            passed = np.cumsum(self._sizes[main][order])
            most = max(most, spared[order[np.searchsorted(passed, share * passed[-1])]])
        return float(most)
