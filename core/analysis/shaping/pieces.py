"""How separate pieces hang together when a shape is bent.

Those that lie between handles are joined where they touch, and bear the load. The others, such as
clothes, hair and stray specks, follow what is near them and do not pull it.
"""

import heapq

import numpy as np
from scipy.spatial import cKDTree

from ...calibrated.bridges import bridges
from ...calibrated.discretisation import Discretisation
from ...support.arrays import Floats, Indices, Mask, in_space, norms
from ...support.graphs import flags
from ..gaps import crossings
from .clusters import Clusters, Links

#: A piece lies on the shape wherever it is within this many spacings of its narrowest gap.
LYING = 1.0


def attached(
    nodes: Discretisation, clusters: Clusters, handle_of: Indices, joins: bool
) -> tuple[Links, Links, Mask]:
    """The links that bear load, those that only lead, and the clusters that are led.

    joins: whether pieces with different handles are joined across small gaps.
    """
    points, parts, count = in_space(nodes.points), nodes.parts, int(nodes.parts.max()) + 1
    ties: Indices = np.zeros((2, 0), np.intp)
    ends = ties
    if joins and count > 1:
        found = bridges(
            points, parts, np.full(count, np.inf), np.full(count, -np.inf), nodes.spacing
        )
        ends, ties = found.ends, found.ties
    bears = _bearing(parts[ends], parts, handle_of, nodes.totals(nodes.weights))
    joints = _links(clusters, points, ties[:, bears[parts[ties]].all(axis=0)])
    led = ~bears[parts[clusters.seeds]]
    if not led.any():
        return joints, _links(clusters, points, ties[:, :0]), led

    host, asking = np.flatnonzero(bears[parts]), clusters.seeds[led]
    starts, entrances = crossings(points, parts, host)
    narrowest = np.zeros(count)
    narrowest[parts[entrances]] = norms(points[starts] - points[entrances])
    gaps, nearest = cKDTree(points[host], compact_nodes=False).query(points[asking])
    lying = gaps < narrowest[parts[asking]] + LYING * clusters.spacing
    pairs = np.array([np.r_[entrances, asking[lying]], np.r_[starts, host[nearest[lying]]]])
    return joints, _links(clusters, points, pairs), led


def _links(clusters: Clusters, points: Floats, pairs: Indices) -> Links:
    """Links at the first of each of these pairs of nodes, as strong as those within a piece."""
    found = Links.merged(clusters.of_node[pairs], points[pairs[0]], np.ones(pairs.shape[1]))
    weights = clusters.volumes[found.ends].max(axis=0) / clusters.spacing**2
    return Links(found.ends, found.places, weights)


def _bearing(forest: Indices, parts: Indices, handle_of: Indices, sizes: Floats) -> Mask:
    """Per part, whether it is left when those go, the smallest first, that hang on just one other
    in the `forest` (2, e) and hold no handle of their own."""
    held, count = handle_of >= 0, len(sizes)
    holds = np.zeros((count, handle_of.max() + 1), bool)
    holds[parts[held], handle_of[held]] = True
    beside: list[set[int]] = [set() for _ in range(count)]
    for one, other in forest.T.tolist():
        beside[one].add(other)
        beside[other].add(one)
    holders, gone = holds.sum(axis=0), []
    leaves = sorted((sizes[part], part) for part in range(count) if len(beside[part]) < 2)
    while leaves:
        part = heapq.heappop(leaves)[1]
        if (holders[holds[part]] < 2).any():
            continue
        holders -= holds[part]
        gone.append(part)
        for other in beside[part]:
            beside[other].remove(part)
            if len(beside[other]) == 1:
                heapq.heappush(leaves, (sizes[other], other))
    return ~flags(np.array(gone, np.intp), count)
