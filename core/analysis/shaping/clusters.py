"""A few thousand clusters of an operator's nodes: Voronoi cells along the shape, and their links.

No cluster spans a gap or the edge of a handle. So fingers stay apart however large the clusters
are, and what is solved on them does not depend on the sampling.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra

from ...calibrated.discretisation import Discretisation
from ...mesh.sampling.poisson_disk import DARTS, thinned
from ...support.arrays import Floats, Indices, in_space
from ...support.graphs import components, pair_graph, sums

#: About this many clusters share a shape. Each has twelve unknowns.
COUNT = 2000
#: In spacings: a node that is further than this from every seed asks for another.
COVERED = 1.0


@dataclass(frozen=True, eq=False)
class Links:
    """Pairs of clusters (2, l) that meet at `places` (l, 3), with a Laplacian's `weights`."""

    ends: Indices
    places: Floats
    weights: Floats

    @classmethod
    def merged(cls, ends: Indices, places: Floats, weights: Floats) -> "Links":
        """One link for all that are given between the same two clusters."""
        low, high = np.sort(ends, axis=0).astype(np.int64)
        keys = low * (high.max(initial=0) + 1) + high
        _, first, link = np.unique(keys, return_index=True, return_inverse=True)
        total = np.bincount(link, weights).astype(float)
        return cls(ends[:, first], sums(link, places * weights[:, None]) / total[:, None], total)

    def __add__(self, other: "Links") -> "Links":
        return Links(
            np.hstack([self.ends, other.ends]),
            np.vstack([self.places, other.places]),
            np.r_[self.weights, other.weights],
        )


@dataclass(frozen=True, eq=False)
class Clusters:
    """of_node: each node's cluster. seeds: a node in the middle of each cluster.

    centres: (k, 3). volumes: (k,). spacing: their usual width.
    """

    of_node: Indices
    seeds: Indices
    centres: Floats
    volumes: Floats
    spacing: float
    links: Links


def clustered(nodes: Discretisation, handle_of: Indices) -> Clusters:
    """handle_of: per node, the handle that holds it, or -1."""
    points, i, j = in_space(nodes.points), nodes.i, nodes.j
    spacing = float(nodes.weights.sum() / COUNT) ** (1 / nodes.dim)
    lengths, alike = np.sqrt(nodes.square), handle_of[i] == handle_of[j]
    region = components(i[alike], j[alike], len(points))
    graph = pair_graph(i[alike], j[alike], lengths[alike], len(points))
    distance, source = _seeded(graph, points, region, nodes.weights / spacing**nodes.dim, spacing)
    seeds, of_node = np.unique(source, return_inverse=True)
    volumes = np.bincount(of_node, nodes.weights).astype(float)
    centres = sums(of_node, points * nodes.weights[:, None]) / volumes[:, None]

    # As in finite volumes: the size of the border that two cells share, over the way between their
    # middles. A handle does not give, so the way starts at its edge.
    across = np.flatnonzero(of_node[i] != of_node[j])
    i, j, lengths = i[across], j[across], lengths[across]
    if nodes.ties is not None:
        least = np.minimum(nodes.spacing[i], nodes.spacing[j])
        lengths = np.where(nodes.ties[across], np.maximum(lengths, least), lengths)
    distance[handle_of >= 0] = 0
    weights = nodes.w[across] * lengths / (distance[i] + lengths + distance[j])
    links = Links.merged(of_node[np.array([i, j])], (points[i] + points[j]) / 2, weights)
    return Clusters(of_node, seeds, centres, volumes, spacing, links)


def _seeded(
    graph: sp.csr_matrix, points: Floats, region: Indices, shares: Floats, spacing: float
) -> tuple[Floats, Indices]:
    """Per node, the way to its nearest seed, and that seed. Seeds are thrown until all have one."""
    lots = np.random.default_rng(0).random(len(points)) / shares
    order, seeds = np.argsort(lots), np.zeros(0, np.intp)
    places = np.c_[points, 2 * spacing * region]
    while len(order):
        wanted = lots[order] < DARTS
        wanted[np.unique(region[order], return_index=True)[1]] = True
        darts = order[wanted]
        kept = thinned((places[darts], np.zeros((len(darts), 3))), np.full(len(darts), spacing))
        seeds = np.r_[seeds, darts[kept]]
        distance, _, source = dijkstra(graph, True, seeds, True, min_only=True)
        order = order[distance[order] > COVERED * spacing]
        lots = lots / 4
    return distance, source
