"""Rough first maps: from landmarks, and from more of them that are guessed by signatures."""

import numpy as np
import scipy.sparse as sp
from scipy.linalg import eigh
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from ...results import Spectrum
from ...support.arrays import Floats, Indices
from ...support.graphs import row_numbers
from ..spectra import heat_kernel_signature
from .landmarks import Regions
from .sides import APART, Side
from .zoom import nearest

# The guess is made among this many places on each shape.
PLACES = 600
# Enough anchors to reach every limb, and to tell a body's front from its back.
ANCHORS = 16
# Guesses start from this many places for the first free anchor, times this many for the next.
FIRST_TRIES, SECOND_TRIES = 100, 8
# Two distances that differ by more than this, at unit size, only differ: a pose made a shortcut.
MISMATCH = 0.25
# Guesses whose anchors lie closer than this on average are the same guess.
DISTINCT = 0.08
# Heat signatures at these times, at unit size, see from a hand's width to a limb's length.
TIMES = np.geomspace(0.003, 0.1, 6)
# What a factor e between two signatures costs, against a mismatch of distances.
SIGNATURE_COST = 0.3


class Places:
    """A few nodes of a shape, `pins` first, with their signatures and distances from each other."""

    def __init__(self, side: Side, pins: Indices) -> None:
        self.nodes = np.r_[pins, np.setdiff1d(side.even(PLACES), pins)]
        centres, place = np.unique(self.nodes, return_inverse=True)
        touching = side.touching(side.cells(centres), len(centres))
        ends = side.points[centres[row_numbers(touching)]], side.points[centres[touching.indices]]
        lengths = np.linalg.norm(ends[0] - ends[1], axis=1)
        walks = dijkstra(sp.csr_matrix((lengths, touching.indices, touching.indptr)))
        self.distances = np.where(np.isinf(walks), APART, walks)[np.ix_(place, place)]
        self.distances = self.distances.astype(np.float32)
        spectrum = Spectrum(side.values, side.modes(self.nodes).astype(float), 0.0, 0)
        self.signatures = np.log(heat_kernel_signature(spectrum, TIMES) + 1e-30)


def guesses(first: Side, second: Side, pins: Indices, count: int) -> list[Indices]:
    """Up to `count` different lists (m, 2) of nodes that may go together, each with the `pins`.

    Anchors on the second shape, far from each other, are placed on the first one by one: where the
    signature and the distances to those before fit best.
    """
    a, b, given = Places(first, pins[:, 0]), Places(second, pins[:, 1]), len(pins)
    anchors = list(range(given)) or [b.distances.mean(axis=1).argmax()]
    while len(anchors) < max(ANCHORS, given + 2):
        anchors.append(b.distances[anchors].min(axis=0).argmax())
    unlike = SIGNATURE_COST * np.abs(b.signatures[anchors, None] - a.signatures).mean(axis=2)
    wanted = b.distances[np.ix_(anchors, anchors)]

    def costs(placed: Indices, k: int) -> Floats:
        """(tries, places) for anchor k, against the other anchors that are `placed`."""
        total = np.tile(unlike[k].astype(np.float32), (len(placed), 1))
        for other, column in enumerate(placed.T):
            if other != k:
                total += np.minimum(np.abs(a.distances - wanted[k, other]), MISMATCH)[column]
        return total

    placed = np.arange(given)[None]
    for k in range(given, len(anchors)):
        tries = {0: FIRST_TRIES, 1: SECOND_TRIES}.get(k - given, 1)
        cost = costs(placed, k)
        best = cost.argmin(axis=1)[:, None] if tries == 1 else np.argsort(cost, axis=1)[:, :tries]
        placed = np.c_[np.repeat(placed, best.shape[1], axis=0), best.ravel()]
    total = np.zeros(len(placed))
    for k in range(given, len(anchors)):
        cost = costs(placed, k)
        placed[:, k] = cost.argmin(axis=1)
        total += cost.min(axis=1)

    found: list[Indices] = []
    while len(found) < count and np.isfinite(total).any():
        best = placed[total.argmin()]
        found.append(np.c_[a.nodes[best], b.nodes[anchors]])
        total[a.distances[placed, best].mean(axis=1) <= DISTINCT] = np.inf
    return found


def other_handed(first: Side, second: Side, partners: Indices) -> Indices:
    """`partners` with left and right swapped, on whichever shape is posed more symmetrically."""
    (miss, swap), (other_miss, other_swap) = _reflection(first), _reflection(second)
    if other_miss < miss:
        return partners[other_swap]
    return first.samples[swap[np.searchsorted(first.samples, partners)]]


def _reflection(side: Side) -> tuple[float, Indices]:
    """Of the principal planes, the best mirror: its mean miss, and each sample's image in it."""
    points = side.points[side.samples] - side.points[side.samples].mean(axis=0)
    tree, found = cKDTree(points), []
    for axis in eigh(np.einsum("na,nb->ab", points, points))[1].T:
        misses, images = tree.query(points - 2 * (points * axis).sum(axis=1)[:, None] * axis)
        found.append((float(misses.mean()), images))
    return min(found, key=lambda each: each[0])


def by_distances(first: Side, second: Side, regions: Regions) -> Indices:
    """For each sample of `second`, the sample of `first` that lies likewise among `regions`."""
    rows = second.distances(pair[1] for pair in regions)[:, second.samples].T
    among = first.distances(pair[0] for pair in regions)[:, first.samples].T
    return first.samples[nearest(rows, among)]
