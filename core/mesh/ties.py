"""Pieces that touch or cut into each other, joined by pairs of their nearest points."""

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ..calibrated.method import Calibrated
from ..manifold import Manifold
from ..support.arrays import Floats, Indices
from ..support.graphs import components
from .samples import Samples

# A tie conducts about as a pair of neighbours does, whose weight is near 0.6; a short one more.
# Its weight times its squared length is this share of a point's area, so it stiffens little.
WEAKEST, STRONGEST, STIFFENING = 0.5, 4.0, 0.3


def nearest_pairs(samples: Samples, places: Floats, pieces: Indices) -> Indices:
    """(2, k) for each of `places`, the nearest point of both of its `pieces`."""
    apart = samples.surface.apart
    tree = cKDTree(apart(samples.points, samples.pieces), balanced_tree=False)
    return np.array([tree.query(apart(places, piece))[1] for piece in pieces])


def tie(manifold: Manifold, pairs: Indices) -> None:
    """Add `pairs` of points, (2, k), which the new `manifold` does not have yet."""
    nodes, old = manifold.nodes, manifold.nodes.geometry
    count = len(old.weights)
    low, high = np.sort(nodes.of_point[pairs[:, ~nodes.stray[pairs].any(axis=0)]], axis=0)
    i, j = np.divmod(np.unique(low.astype(np.int64) * count + high), count)
    area = np.minimum(old.weights[i], old.weights[j])
    square = ((old.points[i] - old.points[j]) ** 2).sum(axis=1) + 1e-8 * area
    w = np.clip(STIFFENING * area / square, WEAKEST, STRONGEST)
    slots = np.searchsorted(old.i, i)
    geometry = replace(
        old,
        i=np.insert(old.i, slots, i),
        j=np.insert(old.j, slots, j),
        w=np.insert(old.w, slots, w),
        square=np.insert(old.square, slots, square),
        parts=components(old.parts[i], old.parts[j], old.parts.max() + 1)[old.parts],
    )
    manifold.nodes = replace(nodes, geometry=geometry, method=Calibrated(geometry))
