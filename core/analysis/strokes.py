"""Telling a brush stroke from its soft rim.

Filling in spreads what lies at the edge of the known points. The edge of a soft stroke is almost
the canvas's own color, so the fill would be too.
"""

import numpy as np

from ..manifold import Manifold
from ..support.arrays import Floats, Indices, Mask
from ..support.graphs import components, flags

#: A stroke is soft if its outermost points have, on average, under this share of the strength of
#: their strongest neighbours. The edge of a hole in a scan's colors has nearly all of it.
_SOFT = 0.75
#: A rim has reached the stroke's full strength when no neighbour is this many times stronger.
_RISE = 1.03
#: Two colors are one paint at two strengths if they lie this nearly in line from the canvas.
_ALIGNED = 0.9


def stroke_cores(manifold: Manifold, painted: Indices, paint: Floats) -> Mask:
    """Which of `painted` are on no soft rim. `paint` is each point's value less the canvas's."""
    nodes, node = manifold.nodes.geometry, manifold.nodes.of_point
    count = len(nodes.weights)
    offsets = manifold.nodes.from_points(paint.reshape(len(paint), -1))
    strength, known = np.sqrt((offsets**2).sum(axis=1)), flags(node[painted], count)
    i, j = np.r_[nodes.i, nodes.j], np.r_[nodes.j, nodes.i]
    i, j = i[known[i]], j[known[i]]
    inner = known[j]
    aligned = (offsets[i] * offsets[j]).sum(axis=1) >= _ALIGNED * strength[i] * strength[j]
    strongest = strength.copy()
    np.maximum.at(strongest, i[inner & aligned], strength[j[inner & aligned]])

    stroke = components(i[inner], j[inner], count)
    edge = np.flatnonzero(flags(i[~inner], count) & (strongest > 0))
    shares = np.bincount(stroke[edge], strength[edge] / strongest[edge], count)
    soft = shares < _SOFT * np.bincount(stroke[edge], minlength=count)
    rising = known & soft[stroke] & (strongest > _RISE * strength)
    # The rim is what rises all the way from the blank canvas.
    uphill = rising[i] & (~inner | (strength[j] <= strength[i]))
    i, j = i[uphill], j[uphill]
    while (reached := known[i] & ~known[j]).any():
        known[i[reached]] = False
    return known[node[painted]]
