"""Values carried outwards from sources, along the shortest paths.

Each node takes a mean of its neighbours that are nearer to the sources. That is the upwind scheme
for grad(distance) . grad(u) = 0. Its matrix is triangular, so it is solved in one sweep, and unlike
a short flow of heat it does not die away on long shapes.
"""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import spsolve_triangular

from ...manifold import Manifold
from ...support.arrays import Floats, Indices, Sparse
from ...support.graphs import flags
from ...support.progress import Progress
from ..distance import between_nodes
from .planes import Planes

# Every step adds at least this share of its length to the distance, which drains its hollows.
LEAST_RISE = 0.01


class Front:
    """The order in which the paths from the points `sources` reach the nodes.

    distance: (k,), infinite on parts without a source.
    into_i, into_j: per pair, the far end's share in the mean at i, and at j.
    """

    def __init__(self, m: Manifold, planes: Planes, sources: Indices, progress: Progress) -> None:
        self.planes, nodes = planes, planes.nodes
        i, j, count = nodes.i, nodes.j, len(nodes.weights)
        held = np.unique(m.nodes.of_point[sources])
        reached = np.isin(nodes.parts, nodes.parts[held])
        far = between_nodes(m.nodes, flags(held, count), progress)
        far[np.isinf(far)] = 0
        rise, least = far[j] - far[i], LEAST_RISE * np.sqrt(nodes.square)
        costs = np.r_[np.maximum(rise, least), np.maximum(-rise, least)]
        graph = sp.csr_matrix((costs, (np.r_[i, j], np.r_[j, i])), (count, count))
        self.distance = dijkstra(graph, indices=held, min_only=True)
        level = np.where(reached, self.distance, 0)
        flow = nodes.w * (level[j] - level[i])
        into_i, into_j = np.maximum(-flow, 0), np.maximum(flow, 0)
        total = np.bincount(i, into_i, count) + np.bincount(j, into_j, count)
        total = np.where(total > 0, total, 1)
        self.into_i, self.into_j = into_i / total[i], into_j / total[j]
        self._order = np.argsort(level, kind="stable")

    def numbers(self) -> Callable[[Floats], Floats]:
        """A function from what each node adds to its neighbours' mean, to the nodes' values."""
        i, j, count = self.planes.nodes.i, self.planes.nodes.j, len(self.distance)
        shares = np.r_[self.into_i, self.into_j]
        means = sp.csr_matrix((shares, (np.r_[i, j], np.r_[j, i])), (count, count))
        return _sweep(means, self._order)

    def vectors(self, given: Floats) -> Floats:
        """Tangent vectors (k, 2, c) that are zero off the sources, carried to every node."""
        order = (2 * self._order[:, None] + np.arange(2)).ravel()
        sweep = _sweep(self.planes.carrying(self.into_i, self.into_j), order)
        return sweep(given.reshape(len(order), -1)).reshape(given.shape)

    def mean(self, from_j: Floats, from_i: Floats) -> Floats:
        """Per node, the mean over its nearer neighbours of a value for each way along a pair."""
        nodes, count = self.planes.nodes, len(self.distance)
        at_i = np.bincount(nodes.i, self.into_i * from_j, count)
        return np.asarray(at_i + np.bincount(nodes.j, self.into_j * from_i, count))


def _sweep(means: Sparse, order: Indices) -> Callable[[Floats], Floats]:
    lower = (sp.identity(len(order), format="csr") - means)[order][:, order].tocsc()

    def solve(right: Floats) -> Floats:
        values = np.empty_like(right)
        values[order] = spsolve_triangular(lower, right[order], unit_diagonal=True)
        return values

    return solve
