"""Distance in a volume by the heat method (Crane, Weischedel and Wardetzky, 2013).

Heat spreads from the sources for a short time; its direction of flow is that of the shortest
paths; and a Poisson solve finds the function whose gradient is that unit field.
"""

import numpy as np
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from ...calibrated.discretisation import Discretisation
from ...geometry.frames import dot
from ...support.arrays import Floats, Mask, Sparse
from ...support.graphs import pair_graph
from ...support.limits import require_memory, spare_memory
from ...support.progress import Progress, span
from ..diffusion import Slopes, unfolded_pairs
from .heat import Heat

#: A walk that meets a border at a cosine under this may only be zigzagging along it.
GRAZING = 0.15
#: What `_Paths` holds for each pair, beside its factorisation.
BYTES_PER_PAIR = 100


def by_heat(nodes: Discretisation, held: Mask, noisy: bool, progress: Progress) -> Floats:
    """(k,) the distance from the `held` nodes."""
    require_memory(200 * len(nodes.w), "The distance", "Use fewer points, or the draft.")
    room = spare_memory() - BYTES_PER_PAIR * len(nodes.w)
    paths = nodes.keep(b"paths", lambda: _Paths(nodes, room)) if room > 0 else _Paths(nodes, 0)
    return paths.distance(nodes, held, noisy, progress)


def pair_lengths(nodes: Discretisation) -> Sparse:
    """The graph of the pairs' lengths."""
    return pair_graph(nodes.i, nodes.j, np.sqrt(nodes.square), len(nodes.weights))


def walked(lengths: Sparse, held: Mask) -> Floats:
    """The distance from pair to pair, by Dijkstra's method."""
    return np.asarray(dijkstra(lengths, indices=np.flatnonzero(held), min_only=True))


class _Paths:
    """All that does not depend on the sources. The nodes keep it, so it does not keep them."""

    def __init__(self, nodes: Discretisation, room: float) -> None:
        self.lengths, self.length = pair_lengths(nodes), np.sqrt(nodes.square)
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
        walk = walked(self.lengths, held)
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
