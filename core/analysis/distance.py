"""Distance along the shape by the heat method (Crane, Weischedel and Wardetzky, 2013).

Heat spreads from the sources for a short time; its direction of flow is that of the shortest
paths; and a Poisson solve finds the function whose gradient is that unit field.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from ..calibrated.discretisation import Discretisation
from ..errors import InputError
from ..geometry.frames import dot
from ..manifold import Manifold, as_refined
from ..support.arrays import Floats, Indices, Mask, Sparse, as_indices, norms
from ..support.graphs import flags, pair_graph
from ..support.limits import require_memory, spare_memory
from ..support.progress import Progress, span
from .diffusion import Slopes, unfolded_pairs
from .heat import Heat

#: A walk that meets a border at a cosine under this may only be zigzagging along it.
GRAZING = 0.15
#: What `_Paths` holds for each pair, beside its factorisations.
BYTES_PER_PAIR = 100


def geodesic_distance(
    manifold: Manifold, sources: ArrayLike, *, progress: Progress | None = None
) -> Floats:
    """(n,) the distance along the shape to the nearest of the points `sources`.

    It is infinite on a separate part that has no source. Neighbouring sources act as the curve or
    region that they sample. The way to or from a stray point is never under the straight line.
    """
    m, vertices = as_refined(manifold)
    chosen = vertices.within(as_indices(sources, vertices.count, "The list of sources"))
    if not len(chosen):
        raise InputError("There are no sources. Give at least one point to measure from.")
    report, stray = span(progress), m.nodes.stray
    on_shape, off_shape = chosen[~stray[chosen]], chosen[stray[chosen]]
    distance = _from_nodes(m, on_shape, report) if len(on_shape) else np.full(len(stray), np.inf)
    if len(off_shape):
        # From a stray, the way leads straight to its node, and on from there.
        hosts = m.points[m.nodes.first[m.nodes.of_point[off_shape]]]
        gaps = norms(m.points[off_shape] - hosts)[cKDTree(hosts).query(m.points)[1]]
        line = cKDTree(m.points[off_shape]).query(m.points)[0]
        onward = _from_nodes(m, off_shape, report if not len(on_shape) else span(None)) + gaps
        distance = np.minimum(
            distance, np.where(stray & (line < gaps), line, np.maximum(onward, line))
        )
    if stray.any():
        line = cKDTree(m.points[chosen]).query(m.points[stray])[0]
        distance[stray] = np.maximum(distance[stray], line)
    distance[chosen] = 0
    report(1.0, "Distance found")
    return distance[: vertices.count]


def _from_nodes(m: Manifold, chosen: Indices, progress: Progress) -> Floats:
    """At every point, the distance of its node from the nodes of the points `chosen`."""
    nodes = m.nodes.geometry
    require_memory(200 * len(nodes.w), "The distance", "Use fewer points, or the draft.")
    held = flags(m.nodes.of_point[chosen], len(nodes.weights))
    progress(0.0, "Walking from the sources")
    if nodes.dim == 1:
        # On a curve the walk from point to point is the distance itself.
        return m.nodes.to_points(_walk(_lengths(nodes), held))
    room = spare_memory() - BYTES_PER_PAIR * len(nodes.w)
    paths = nodes.keep(b"paths", lambda: _Paths(nodes, room)) if room > 0 else _Paths(nodes, 0)
    return m.nodes.to_points(paths.distance(nodes, held, m.noisy, progress))


def _lengths(nodes: Discretisation) -> Sparse:
    return pair_graph(nodes.i, nodes.j, np.sqrt(nodes.square), len(nodes.weights))


def _walk(lengths: Sparse, held: Mask) -> Floats:
    return np.asarray(dijkstra(lengths, indices=np.flatnonzero(held), min_only=True))


class _Paths:
    """All that does not depend on the sources. The nodes keep it, so it does not keep them."""

    def __init__(self, nodes: Discretisation, room: float) -> None:
        self.lengths, self.length = _lengths(nodes), np.sqrt(nodes.square)
        self.slopes, self.heat = Slopes(nodes, unfolded_pairs(nodes)), Heat(nodes, room)
        self.nbytes = BYTES_PER_PAIR * len(nodes.w) + self.heat.nbytes
        self.border = np.flatnonzero(nodes.border_weights)
        # By Green's formula, the stiffness matrix times x is the flux of x through the border.
        flux = self.heat.stiffness[self.border] @ nodes.points
        self.outward = np.einsum("adn,nd->an", nodes.frames[:, :, self.border], flux)
        self.outward /= np.linalg.norm(self.outward, axis=0) + 1e-300

    def distance(
        self, nodes: Discretisation, held: Mask, noisy: bool, progress: Progress
    ) -> Floats:
        walk = _walk(self.lengths, held)
        reached = np.isfinite(walk)
        if not (free := reached & ~held).any():
            return walk
        progress(0.2, "Spreading heat")
        outflow = self._outflow(nodes, np.where(reached, walk, 0))
        slopes = self.slopes(-self.heat.level(held, walk, outflow, span(progress, 0.2, 0.6)))
        size = np.sqrt(dot(slopes, slopes))
        flow = nodes.w * self._rises(slopes / np.where(size > 0, size, 1), held)
        i, j = self.slopes.ends
        load = np.subtract(np.bincount(j, flow, len(held)), np.bincount(i, flow, len(held)))
        progress(0.6, "Solving")
        # The function, zero on the sources, whose differences over the pairs best fit the rises.
        fit = self.heat.fit(load, held, free, span(progress, 0.7, 1))
        # No path is shorter than the straight line, which may end between two sources. None is
        # longer than the walk, unless noise has let that pick short steps.
        least = np.sqrt(np.maximum(_squared_line(nodes.points, held) - nodes.spacing**2, 0))
        return np.where(reached, np.maximum(fit if noisy else np.minimum(fit, walk), least), walk)

    def _outflow(self, nodes: Discretisation, walk: Floats) -> Floats:
        """The border's size at each node, times the cosine at which paths run into it.

        An insulated border bends the flow along itself. Letting this much heat out keeps it
        straight.
        """
        outflow = nodes.border_weights.copy()
        if len(self.border):
            slopes = self.slopes(walk)[:, self.border]
            across = dot(self.outward, slopes)
            # The walk overstates both components, so the one along the border bounds the other.
            along_squared = dot(slopes, slopes) - across * across
            cosine = np.minimum(across, np.sqrt(np.clip(1 - along_squared, 0, 1)))
            outflow[self.border] *= np.maximum(cosine - GRAZING, 0) / (1 - GRAZING)
        return outflow

    def _rises(self, unit: Floats, held: Mask) -> Floats:
        """Per pair, how much the distance grows from i to j, if its gradient is `unit`."""
        i, j = self.slopes.ends
        first, last = (
            np.clip(dot(unit.take(end, axis=1), step) / self.length, -1, 1)
            for end, step in zip((i, j), self.slopes.steps)
        )
        # A source has no direction of its own.
        starting, ending = np.flatnonzero(held.take(i)), np.flatnonzero(held.take(j))
        first[starting], last[ending] = last[starting], first[ending]
        # Where paths fan out, the mean of the two cosines falls short by the squared cosine of half
        # the angle between them. Dividing by it is exact for paths from one point.
        least = np.minimum(first, last)
        cosine = least * last + np.sqrt((1 - least * least) * (1 - last * last))
        return self.length * np.clip((first + last) / np.maximum(1 + cosine, 1e-9), -1, 1)


def _squared_line(points: Floats, held: Mask) -> Floats:
    """The squared straight distance from each point to the nearest that is `held`."""
    if held.sum() == 1:
        offsets = points - points[held]
        return np.asarray(np.einsum("nd,nd->n", offsets, offsets))
    return np.asarray(cKDTree(points[held]).query(points)[0] ** 2)
