"""Sharpens a match by laying the second shape onto the first, patch by nearly rigid patch.

Modes hardly tell where around a limb a point lies, and they shift when a pose makes two places
touch. The surface's shape in space tells both.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp
from scipy.spatial import cKDTree

from ...support.arrays import Floats, Indices
from ...support.dense import det_each, svd_each
from ...support.graphs import pattern
from .landmarks import Pins
from .sides import Side

# On a person, a patch is about as wide as a hand.
PATCHES = 400
# In each round a patch is fitted with its neighbours, spread this many times: stiff, then supple.
SCHEDULE = (24,) * 4 + (12,) * 4 + (8,) * 4 + (4,) * 6 + (2,) * 6 + (1,) * 2
# From one rigid motion, limbs have further to go.
FROM_RIGID = (1000, 200, 200, 100, 100, 100, 50, 50, 50, 50, *SCHEDULE)
# A difference of 1 between unit normals counts as much as this distance, at unit size.
NORMAL_LENGTH = 0.02
# Points of each shape that the patches are fitted on.
FITTED = 4000
# A landmark pulls as much as this many of them: about two patches.
PIN_WEIGHT = 40


@dataclass(frozen=True, eq=False)
class Fit:
    """A motion for each patch: x goes to turn x + shift, and its normal n to side * turn n.

    gap: the mean distance that is left between the shapes, at unit size.
    """

    turns: Floats
    shifts: Floats
    side: float
    mirrored: bool
    gap: float = np.inf


class Patches:
    """The second shape in patches, and their fit to the first."""

    def __init__(self, first: Side, second: Side, pins: Pins) -> None:
        self.first, self.second, self.pins = first, second, pins
        centres = second.even(PATCHES)
        self._of_node = second.cells(centres)
        touching = second.touching(self._of_node, len(centres)).sqrt()
        self._spreading = (sp.diags(1 / (touching @ np.ones(len(centres)))) @ touching).tocsr()
        self._rows, self._targets = second.even(FITTED), first.even(FITTED)
        self._goal = self.oriented(first.points, first.normals)
        self._tree = cKDTree(self._goal)
        self._pull = min(PIN_WEIGHT, FITTED / 2 / max(len(pins.nodes), 1))

    @staticmethod
    def oriented(points: Floats, normals: Floats) -> Floats:
        """(m, 6) rows that are near each other where both the places and the normals are."""
        return np.asarray(np.c_[points, NORMAL_LENGTH * normals])

    def fit(self, pairs: Indices, schedule: tuple[int, ...] = SCHEDULE) -> Fit:
        """The motions that iterated closest points find from these (m, 2) pairs of nodes."""
        rows, targets, points = self._rows, self._targets, self.second.points
        volumes = det_each(self._moments(pairs, schedule[0])[0])
        mirrored = bool(np.cbrt(volumes).sum() < 0)
        fit = self._motions(pairs, schedule[0], 1.0, mirrored)
        # Open surfaces have no outside, so their normals may face opposite ways.
        facing = self.laid(fit, pairs[:, 1], points[pairs[:, 1]]) * self._goal[pairs[:, 0]]
        side = 1.0 if facing[:, 3:].sum() >= 0 else -1.0
        for rounds in schedule:
            fit = self._motions(pairs, rounds, side, mirrored)
            laid = self.laid(fit, rows, points[rows])
            out, there = self._tree.query(laid)
            back, here = cKDTree(laid).query(self._goal[targets])
            pairs = np.c_[np.r_[there, targets], np.r_[rows, rows[here]]]
        total = out.sum() + back.sum() + self._pull * self.misses(fit).sum()
        return replace(fit, gap=float(total / len(pairs)))

    def laid(self, fit: Fit, nodes: Indices, points: Floats) -> Floats:
        """Where `fit` puts `points` at these nodes of the second shape, as `oriented` rows."""
        patch = self._of_node[nodes]
        places = np.einsum("nab,nb->na", fit.turns[patch], points) + fit.shifts[patch]
        normals = np.einsum("nab,nb->na", fit.turns[patch], self.second.normals[nodes])
        return self.oriented(places, fit.side * normals)

    def misses(self, fit: Fit) -> Floats:
        """How far `fit` leaves each landmark from its partner."""
        laid = self.laid(fit, self.pins.nodes[:, 1], self.pins.centres[:, 1])[:, :3]
        return np.asarray(np.linalg.norm(laid - self.pins.centres[:, 0], axis=1))

    def _moments(self, pairs: Indices, rounds: int) -> tuple[Floats, Floats, Floats]:
        """Around each patch, the covariance of the pairs and landmarks, and their two centres."""
        x = np.r_[self.second.points[pairs[:, 1]], self.pins.centres[:, 1]]
        y = np.r_[self.first.points[pairs[:, 0]], self.pins.centres[:, 0]]
        table = np.c_[np.ones(len(x)), x, y, (y[:, :, None] * x[:, None]).reshape(-1, 9)]
        table[len(pairs) :] *= self._pull
        patch = self._of_node[np.r_[pairs[:, 1], self.pins.nodes[:, 1]]]
        sums = pattern(patch, np.arange(len(x)), (self._spreading.shape[0], len(x))) @ table
        for _ in range(rounds):
            sums = self._spreading @ sums
        means = sums[:, 1:] / np.maximum(sums[:, :1], 1e-300)
        x, y = means[:, :3], means[:, 3:6]
        return means[:, 6:].reshape(-1, 3, 3) - y[:, :, None] * x[:, None], x, y

    def _motions(self, pairs: Indices, rounds: int, side: float, mirrored: bool) -> Fit:
        covariance, x, y = self._moments(pairs, rounds)
        left, _, right = svd_each(covariance)
        improper = det_each(left) * det_each(right) < 0
        left[improper != mirrored, :, 2] *= -1
        turns = np.einsum("nab,nbc->nac", left, right)
        return Fit(turns, y - np.einsum("nab,nb->na", turns, x), side, mirrored)
