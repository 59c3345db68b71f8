"""What the cells of any dimension give to the discretisation."""

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Floats, Indices, Mask, Sparse
from .rim import Rim

#: The fewest points that sample a curve, a surface and a volume. A smaller island is a speck.
FEWEST_POINTS = {1: 4, 2: 12, 3: 20}


@dataclass(frozen=True)
class Cells:
    """Voronoi cells, clipped by the border, in the cloud's units.

    i, j: the pairs whose cells touch, i < j, sorted by i.
    conductance: per pair, the size of the shared face over the distance; positive.
    parts: (n,) labels of connected parts.
    rim: the border.
    extra_volume: (n,) what a cell holds beyond the cones over its shared faces.
    links: (n, n) stiffness that ties cells cut by a marked border to that border, or None.
    dispute: on a surface, per pair, how far either cell's conductance is from the mean of both.
    severed: (2, s) the pairs that one cell saw, but that were taken for short cuts; or None.
    """

    i: Indices
    j: Indices
    conductance: Floats
    parts: Indices
    rim: Rim
    extra_volume: Floats
    links: Sparse | None = None
    dispute: Floats | None = None
    severed: Indices | None = None

    @property
    def border_weights(self) -> Floats:
        """(n,) the share of the border at each node, zero inside; the paper's A."""
        return self.rim.weights(len(self.parts))

    @property
    def specks(self) -> Mask:
        """(n,) the nodes of parts too small to solve on."""
        dim = len(self.rim.corners)
        return np.asarray(np.bincount(self.parts)[self.parts] < FEWEST_POINTS[dim])
