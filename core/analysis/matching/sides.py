"""One of the two shapes, at unit size: its modes, samples, and distances along it."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.linalg import svdvals
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from ...calibrated.discretisation import Discretisation
from ...calibrated.modes import modes_on_nodes
from ...conditions import Constraints
from ...errors import InputError
from ...geometry.frames import dot
from ...manifold import Manifold
from ...support.arrays import Floats, Indices, Sparse, in_space
from ...support.graphs import components, groups, pattern, row_numbers
from ...support.limits import require_memory
from ...support.progress import Progress

# More modes hardly sharpen the match, and their cost grows with the square.
MODES = 100
# A mode needs about this many points to mean the same on two samplings.
POINTS_PER_MODE = 8
FEWEST_MODES = 6
# Cells that the modes are found on: fifty for each mode.
CELLS = 5000
# A pair between two cells counts at least as if it ran at this cosine to their centres' line.
LEAST_COSINE = 0.1
# Samples that the maps between modes are fitted on: twenty for each mode.
SAMPLES = 2000
# Parts this near, in shares of the root of the area, may touch in another sampling.
TOUCHING = 0.02
# A part under this share of the whole has too few modes of its own, and rides on the nearest.
MINOR = 0.1
# The distance between separate parts at unit size: beyond any path on an ordinary shape.
APART = 4.0
# The samples of a flat shape have a third singular value under this: 1% of its size thick.
FLAT = 0.01 * SAMPLES**0.5


class Side:
    """points: (k, 3) nodes. pieces: (k,) labels of what moves as one. values: the eigenvalues.

    Lengths are in units of `size`, the root of the area, so the weights sum to one.
    """

    def __init__(self, m: Manifold, name: str, progress: Progress) -> None:
        self.manifold, self.name, nodes = m, name, m.nodes.geometry
        total, count = nodes.weights.sum(), len(nodes.weights)
        self.size = float(total ** (1 / nodes.dim))
        self.points, self.weights = in_space(nodes.points) / self.size, nodes.weights / total
        self.spacing = float(np.average(nodes.spacing, weights=self.weights)) / self.size
        if count < FEWEST_MODES * POINTS_PER_MODE:
            raise InputError(
                f"The {name} shape has {count} distinct points, too few to match. "
                f"Give at least {FEWEST_MODES * POINTS_PER_MODE}, for example by subdividing."
            )
        require_memory(200 * len(nodes.w), f"Matching {count:,} points", "Use fewer points.")
        a, b, strength = _bridges(nodes, self.size)
        i, j = np.r_[nodes.i, a], np.r_[nodes.j, b]
        self.pieces = components(i, j, count)
        gaps = np.linalg.norm(self.points[a] - self.points[b], axis=1)
        lengths = np.r_[np.sqrt(nodes.square) / self.size, gaps + 1e-9]
        self._graph = sp.csr_matrix((np.r_[lengths, lengths], (np.r_[i, j], np.r_[j, i])))
        self.samples = self.even(SAMPLES)
        self._cell = self.cells(self.even(CELLS))
        coarse = self._coarsened(i, j, np.r_[nodes.w, strength] * self.size ** (2 - nodes.dim))
        zero = np.zeros(len(coarse.weights))
        wanted = min(MODES, max(len(zero) // POINTS_PER_MODE, 2))
        found = modes_on_nodes(coarse, wanted, Constraints(zero > 0, zero, zero, zero), progress)
        self.values, self._modes = found.values, np.ascontiguousarray(found.vectors, np.float32)

    def _coarsened(self, i: Indices, j: Indices, w: Floats) -> Discretisation:
        """Finite volumes on the cells, so that the modes cost the same for any number of points.

        The flux of x through the pairs between two cells gives the size of their common face.
        """
        cell, weights = self._cell, np.bincount(self._cell, self.weights).astype(float)
        centres = np.array([np.bincount(cell, self.weights * x) for x in self.points.T]) / weights
        i, j, w = (each[cell[i] != cell[j]] for each in (i, j, w))
        steps, spans = (
            (self.points[j] - self.points[i]).T,
            centres[:, cell[j]] - centres[:, cell[i]],
        )
        length, span = (np.sqrt(dot(each, each)) + 1e-12 for each in (steps, spans))
        faces = w * np.maximum(dot(steps, spans) / span, LEAST_COSINE * length)
        ends = np.minimum(cell[i], cell[j]), np.maximum(cell[i], cell[j])
        joined = sp.csr_matrix((faces / np.maximum(span, length / 2), ends), (len(weights),) * 2)
        i, j = row_numbers(joined), joined.indices
        return replace(
            self.manifold.nodes.geometry,
            points=centres.T,
            i=i,
            j=j,
            w=joined.data,
            square=((centres[:, i] - centres[:, j]) ** 2).sum(axis=0) + 1e-24,
            weights=weights,
            border_weights=np.zeros(len(weights)),
            parts=components(i, j, len(weights)),
            links=None,
        )

    def modes(self, nodes: Indices) -> Floats:
        """The modes at these nodes, a row each."""
        return self._modes[self._cell[nodes]]

    def even(self, count: int) -> Indices:
        """About `count` nodes, spread evenly over the area."""
        # Neighbours in this order are near in space, whatever the order of the points.
        order = cKDTree(self.points, leafsize=4).indices
        marks = (np.arange(count) + 0.5) / count
        chosen = order[np.searchsorted(np.cumsum(self.weights[order]), marks)]
        return np.union1d(chosen, np.unique(self.pieces, return_index=True)[1])

    def cells(self, centres: Indices) -> Indices:
        """(k,) which of the ascending `centres` is nearest along the shape."""
        found = dijkstra(self._graph, indices=centres, min_only=True, return_predecessors=True)
        return np.searchsorted(centres, found[2])

    def touching(self, cells: Indices, count: int) -> Sparse:
        """How many pairs join each two of `count` cells, or lie within one."""
        joins = pattern(cells[row_numbers(self._graph)], cells[self._graph.indices], (count, count))
        return (joins + sp.identity(count)).tocsr()

    @cached_property
    def normals(self) -> Floats:
        """(k, 3) unit normals; zero unless it is a surface in space."""
        m = self.manifold
        is_surface = (m.dim, m.points.shape[1]) == (2, 3)
        return m.nodes.normals() if is_surface else np.zeros((len(self.points), 3))

    @property
    def has_depth(self) -> bool:
        """Whether it fills three dimensions. A flat shape's mirror image is itself, turned over."""
        return bool(
            svdvals(self.points[self.samples] - self.points[self.samples].mean(0))[2] > FLAT
        )

    def all_points(self) -> Floats:
        """(n, 3) the manifold's points in these units, with strays at their nodes."""
        m = self.manifold
        aside = (m.points - m.nodes.from_points(m.points)[m.nodes.of_point]) / self.size
        return np.asarray(self.points[m.nodes.of_point] + in_space(aside) * ~m.nodes.stray[:, None])

    def distances(self, regions: Iterable[Indices]) -> Floats:
        """(regions, k) lengths of the shortest walks from each list of nodes."""
        walks = np.array([dijkstra(self._graph, indices=each, min_only=True) for each in regions])
        return np.where(np.isinf(walks), APART, walks)

    def spread(self, count: int) -> tuple[Indices, Floats]:
        """`count` nodes, each the farthest from those before; and the distances from them."""
        chosen, rows, gap = [], [], self.distances([self.samples[:1]])[0]
        for _ in range(count):
            chosen.append(gap.argmax())
            rows.append(self.distances([np.array(chosen[-1:])])[0])
            gap = np.minimum(gap, rows[-1]) if len(rows) > 1 else rows[0]
        return np.array(chosen), np.array(rows)


def _bridges(nodes: Discretisation, size: float) -> tuple[Indices, Indices, Floats]:
    """Pairs, with weights, that tie small parts and touching ones to the larger ones.

    Otherwise an eye would have no mode but its constant, and the modes would depend on whether a
    sampling happens to join it to the head.
    """
    members, shares = (
        groups(nodes.parts),
        np.bincount(nodes.parts, nodes.weights / nodes.weights.sum()),
    )
    order = np.argsort(-shares, kind="stable")
    major = max(int((shares >= MINOR).sum()), 1)
    found = [(np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0))]
    for rank, part in enumerate(order[1:], 1):
        if rank <= major:
            larger = np.concatenate([members[each] for each in order[:rank]])
            tree = cKDTree(nodes.points[larger])
        own = members[part]
        gap, nearest = tree.query(nodes.points[own])
        if rank >= major or gap.min() < TOUCHING * size:
            close = gap <= gap.min() + 2 * nodes.spacing[own]
            strength = nodes.spacing[own[close]] ** (nodes.dim - 2) / 2
            found.append((own[close], larger[nearest[close]], strength))
    a, b, strength = (np.concatenate(each) for each in zip(*found, strict=True))
    return a, b, strength
