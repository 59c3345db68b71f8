"""Distance by marching fronts over each node's fan of triangles.

This is fast marching (Kimmel and Sethian, 1998) with the circular fronts of Novotni and Klein
(2002). A whole band of nodes advances at once, and one that is improved later goes again. Circles
are exact only in a plane, so one deferred correction then puts in the curvature that the front
really has, which the directions of its rays tell.
"""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from ...support.arrays import Floats, Indices
from ...support.progress import Progress
from .seeds import Seeds
from .spokes import Spokes

#: In spacings: the width of a band. A wider one takes fewer steps, and repeats more nodes.
BAND = 2.0
#: In spacings: a node that gains less than this keeps its value.
TOLERANCE = 1e-3
#: A front from a curve is a circle whose centre lies this many spacings behind that curve.
STRAIGHT = 1e3
#: In radians. Rays that differ by more belong to two fronts that meet.
SPREAD = 1.0
#: Progress is reported once in this many bands.
REPORT = 100


def march(spokes: Spokes, seeds: Seeds, progress: Progress, until: Indices | None = None) -> Floats:
    """(k,) the distance from the seeds' segments; infinite where no way leads.

    until: nodes beyond the farthest of these may be left infinite too.
    """
    front = _Front(spokes, seeds)
    distance, waiting, bands = front.distance, seeds.nodes, 0
    while len(waiting):
        reached, width = distance[waiting], BAND * spokes.spacing[waiting].mean()
        if until is not None and reached.min() > distance[until].max() + width:
            break
        if bands % REPORT == 0:
            progress(float(np.isfinite(distance).mean()), "Marching from the sources")
        now = reached <= reached.min() + width
        waiting, bands = np.union1d(waiting[~now], front.advance(waiting[now])), bands + 1
    return front.corrected()


class _Front:
    """Per node: its `distance`; how far `behind` the sources its circle's centre lies; and the
    triangle's `row` that its ray came through, at this `share` of the way along the base."""

    def __init__(self, spokes: Spokes, seeds: Seeds) -> None:
        count = len(spokes.spacing)
        self.spokes, self.seeds = spokes, seeds
        self.distance, self.row = np.full(count, np.inf), np.full(count, -1)
        self.share, self.behind = np.zeros(count), np.zeros(count)
        self.distance[seeds.nodes] = np.abs(seeds.ray)
        self.behind[seeds.nodes] = STRAIGHT * spokes.spacing[seeds.nodes] * seeds.straight

    def advance(self, nodes: Indices) -> Indices:
        """Update the triangles that have one of `nodes` in their base. Returns who gained."""
        spokes, distance = self.spokes, self.distance
        rows = spokes.back[spokes.rows(nodes)[0]].astype(np.intp)
        rows = rows[distance.take(spokes.centre[rows]) > distance.take(spokes.to[rows])]
        rows = np.concatenate([rows, spokes.before[rows]])
        centre, left = spokes.centre[rows].astype(np.intp), spokes.to[rows]
        right, base, apex = spokes.to[spokes.after[rows]], spokes.base[rows], spokes.apex[rows]
        u, v, x, y = distance.take(left), distance.take(right), apex.real, apex.imag
        # A circle that is too small gives too little, which would win. One too large is safe.
        behind = np.maximum(self.behind.take(left), self.behind.take(right))
        with np.errstate(invalid="ignore", divide="ignore"):
            # The circle's centre is at (a, -b), and the ray from it crosses the base at `share`.
            radius = u + behind
            a = ((u - v) * (radius + v + behind) + base * base) / (2 * base)
            b = np.sqrt(radius * radius - a * a)
            share = (a * y + x * b) / ((y + b) * base)
            through = spokes.spans[rows] & (share >= 0) & (share <= 1)
            by_left, by_right = u + _length(x, y), v + _length(x - base, y)
            found = np.where(through, _length(x - a, y + b) - behind, np.minimum(by_left, by_right))
        won = np.flatnonzero(found < distance[centre] - TOLERANCE * spokes.spacing[centre])
        np.minimum.at(distance, centre[won], found[won])
        won = won[found[won] == distance[centre[won]]]
        centre, share = centre[won], np.where(through, share, by_right < by_left)[won]
        self.row[centre], self.share[centre] = rows[won], share
        self.behind[centre] = self.behind[np.where(share < 0.5, left[won], right[won])]
        return centre

    def corrected(self) -> Floats:
        """The distance, plus each node's own error and those that its ray has gathered."""
        spokes, distance = self.spokes, self.distance
        nodes = np.flatnonzero(self.row >= 0)
        share, rows = self.share[nodes], self.row[nodes]
        rows = np.where(share == 1, spokes.after[rows], rows)
        share[share == 1] = 0
        sides = rows, np.where(share == 0, rows, spokes.after[rows])
        left, right = spokes.to[sides[0]], spokes.to[sides[1]]
        ray = np.zeros(len(distance), complex)
        ray[self.seeds.nodes] = (
            self.seeds.ray * (distance > 1e-6 * spokes.spacing)[self.seeds.nodes]
        )
        own = (1 - share) * spokes.step[rows] + share * spokes.step[sides[1]]
        ray[nodes] = own * (spokes.hand[rows] != 0)

        # Across the ray, the front's curvature is the angle between the base's rays over its width.
        first, last = (spokes.carried(spokes.back[side], ray[spokes.to[side]]) for side in sides)
        spread = np.angle(first * own.conj()) - np.angle(last * own.conj())
        width = ((spokes.step[sides[1]] - spokes.step[rows]) * own.conj()).imag / np.abs(own)
        radius = (1 - share) * distance[left] + share * distance[right]
        radius += np.maximum(self.behind[left], self.behind[right])
        known = (first != 0) & (last != 0) & (radius > 2 * np.abs(width))
        assumed = width / np.where(known, radius, np.inf)
        error = known * share * (1 - share) / 2 * width * (assumed - spread.clip(-SPREAD, SPREAD))
        return np.maximum(distance + self._gathered(nodes, left, right, share, error), 0)

    def _gathered(
        self, nodes: Indices, left: Indices, right: Indices, share: Floats, own: Floats
    ) -> Floats:
        """(k,) e = own + the mean of e on the base: all but triangular, in order of distance."""
        total = np.zeros(len(self.distance))
        if not len(nodes):
            return total
        order = np.argsort(self.distance[nodes])
        rank = np.full(len(total), -1)
        rank[nodes[order]] = np.arange(len(nodes))
        rows, columns = np.tile(rank[nodes], 3), rank[np.r_[nodes, left, right]]
        entries, kept = np.r_[np.full(len(nodes), 1 + 1e-9), share - 1, -share], columns >= 0
        matrix = sp.csc_matrix((entries[kept], (rows[kept], columns[kept])), (len(nodes),) * 2)
        factors = splu(matrix, "NATURAL", diag_pivot_thresh=0, relax=1, panel_size=1)
        total[nodes[order]] = factors.solve(own[order])
        return total


def _length(x: Floats, y: Floats) -> Floats:
    # Several times quicker than np.hypot.
    return np.asarray(np.sqrt(x * x + y * y))
