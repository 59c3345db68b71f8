"""Pairs that join separate parts of a finished discretisation."""

from dataclasses import replace

import numpy as np

from ..support.arrays import Indices
from ..support.graphs import components
from .discretisation import Discretisation

# A tie conducts about as a pair of neighbours does, whose weight is near 0.6; a short one more.
# Its weight times its squared length is this share of a point's area, so it stiffens little.
WEAKEST, STRONGEST, STIFFENING = 0.5, 4.0, 0.3


def tied(old: Discretisation, pairs: Indices) -> Discretisation:
    """`old` with the `pairs` of nodes, (2, k), added."""
    count, (low, high) = len(old.weights), np.sort(pairs, axis=0)
    i, j = np.divmod(np.unique(low.astype(np.int64) * count + high), count)
    size = np.minimum(old.weights[i], old.weights[j])
    area = size ** (2 / old.dim)
    square = ((old.points[i] - old.points[j]) ** 2).sum(axis=1) + 1e-8 * area
    w = np.clip(STIFFENING * area / square, WEAKEST, STRONGEST) * size / area
    slots = np.searchsorted(old.i, i)
    return replace(
        old,
        i=np.insert(old.i, slots, i),
        j=np.insert(old.j, slots, j),
        w=np.insert(old.w, slots, w),
        square=np.insert(old.square, slots, square),
        adjacent=np.insert(old.adjacent, slots, False),
        ties=np.insert(np.zeros(len(old.i), bool) if old.ties is None else old.ties, slots, True),
        parts=components(old.parts[i], old.parts[j], old.parts.max() + 1)[old.parts],
    )
