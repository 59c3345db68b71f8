"""Normals that know a crease or a border: at each point, the sectors of plane that meet there.

With one normal, a point on a crease faces halfway between two sheets, and takes neighbours from
behind a thin wall or across a narrow slot. Its sectors tell which directions the shape really has.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..support.arrays import Floats, Indices, Mask
from .cloud import Cloud, Flatten
from .frames import cross, dot, normalised
from .merging import Merged
from .search import Neighbours

# The cosine of 127 degrees: planes that differ by more have a whole row of points between them.
SAME_SHEET = -0.6
# The cosine of 30 degrees: between planes that differ by less, projecting is enough.
FOLD = 0.866
# Over a bend, each end lies on the same side of the other's plane. Between parallel sheets they lie
# on opposite sides, at a mean sine above the first of these plus their turn, up to the second.
SHEAR = 0.05, 0.35
# A way over the line where two planes meet may be this many times as long as the straight one.
DETOUR = 1.6
# In radians: how far past a sector's edge a neighbour may seem to lie, if it is in the sector's
# plane, and at most where the surface curves. One that rises by this sine must lie inside.
MARGIN, STEEP = (0.01, 0.17), 0.5

# A neighbour that rises so, and is not among this many nearest, lies behind a thin wall.
NEAR = 7
# How much the other end's normal counts, against the fit, in choosing between a blade's sides.
LEANING = 0.3


@dataclass(frozen=True, eq=False)
class Cones:
    """The tangent cones of n points. As an array, it is their (n, 3) normals.

    first, count: (n,) each point's sectors. A point with none takes any neighbour.
    planes, axes: (3, s) each sector's normal and its middle direction. halves: (s,) half its angle.
    """

    normals: Floats
    first: Indices
    count: Indices
    planes: Floats
    axes: Floats
    halves: Floats

    def __array__(self, dtype: Any = None, copy: Any = None) -> Floats:
        return np.array(self.normals, dtype)


class ConeCloud(Cloud):
    """A surface's nodes, whose neighbours lie within their tangent cones."""

    on_faces = True

    def __init__(self, merged: Merged, normals: Floats, cones: Cones) -> None:
        super().__init__(merged, 2, False, normals)
        self.cones, self.first = cones, cones.first[merged.first]
        # Points that were merged from two cones keep neither.
        own = np.einsum("nd,nd->n", normals, cones.normals[merged.first]) > 0.999
        self.sectors = cones.count[merged.first] * own
        self.pointed = (self.sectors > 0) & (cones.halves[self.first] < np.pi)
        self._creased = self.sectors > 1
        self.pointed |= self._creased
        self._fewer = (self.sectors.max() - self.sectors).astype(np.int8)
        # Rows of 32 bytes are gathered fastest.
        self._table = np.vstack([cones.planes, cones.axes, cones.halves, cones.halves]).T.copy()

    def flat_neighbours(self, nodes: Indices, count: int) -> tuple[Neighbours, Flatten]:
        """The planes that tell which neighbours are foreign serve to flatten the others."""
        index, reach = self._nearest(nodes, count)
        away, *planes = self._foreign(nodes, index)
        near, ranks = self._own_side(nodes, index, reach, away)
        rows = self._at_creases(nodes, near.index)
        was = ranks.ravel()[rows] * len(nodes) + rows % len(nodes)
        here, there = (each.take(was, axis=1) for each in planes)
        turned = self._turned(nodes[rows % len(nodes)], rows, near.offsets, here, there)
        return near, lambda: self._in_frames(nodes, near.index, turned)

    def foreign(self, i: Indices, j: Indices) -> Mask:
        return self._foreign(i, j)[0]

    def _foreign(self, i: Indices, j: Indices) -> tuple[Mask, Floats, Floats]:
        unit = normalised(self.offsets(i, j)).reshape(3, -1)
        shape, i, j = j.shape, np.broadcast_to(i, j.shape).ravel(), j.ravel()
        here, there, missed = self._planes(i, j, unit)
        rise, far_rise = dot(here, unit), dot(there, unit)
        turn = dot(here, there)
        limit = np.minimum(SHEAR[0] + np.sqrt(np.abs(2 - 2 * turn)), SHEAR[1])
        bent = rise * far_rise <= 0
        sheared = ~bent & (abs(rise + far_rise) > 2 * limit)
        far = bent & (turn < 0) & ((rise - far_rise) ** 2 > DETOUR**2 * (1 - turn * turn))
        foreign = np.asarray((turn < SAME_SHEET) | sheared | far | missed).reshape(shape)
        if foreign.ndim == 2:
            steep = (np.maximum(abs(rise), abs(far_rise)) > STEEP).reshape(shape)
            foreign |= steep & (np.cumsum(~foreign, axis=0) > NEAR)
        return foreign, here, there

    def shield(self, i: Indices, j: Indices, kernel: Floats) -> None:
        assert self.normals is not None
        bent = dot(self.normals.take(i, axis=1), self.normals.take(j, axis=1)) < 0
        rows = np.flatnonzero(bent | self.pointed[i] | self.pointed[j])
        kernel[rows[self.foreign(i[rows], j[rows])]] = 0

    def over_creases(self, i: Indices, j: Indices, offsets: Floats, normals: Floats) -> Floats:
        """Turn the offsets that have an end on a crease into the tangent plane."""
        rows = self._at_creases(i, j)
        i, j = np.broadcast_to(i, j.shape).ravel()[rows], j.ravel()[rows]
        here, there, _ = self._planes(i, j, normalised(offsets.reshape(3, -1).take(rows, axis=1)))
        return self._turned(i, rows, offsets, here, there)

    def _at_creases(self, i: Indices, j: Indices) -> Indices:
        return np.flatnonzero((self._creased[i] | self._creased[j]) & (i != j))

    def _turned(
        self, i: Indices, rows: Indices, offsets: Floats, here: Floats, there: Floats
    ) -> Floats:
        """`offsets`, of which these `rows` lead from nodes i, in the planes `here`, to `there`."""
        assert self.normals is not None
        shape, offsets = offsets.shape, offsets.reshape(3, -1).copy()
        step = offsets.take(rows, axis=1)

        # First about the line where the two ends' planes meet, if that lies between them.
        crease = normalised(cross(here, there))
        lengthwise = crease * dot(crease, step)
        rise, far_rise, turn = dot(here, step), dot(there, step), dot(here, there)
        width = np.sqrt(dot(step - lengthwise, step - lengthwise))
        sine = np.sqrt(np.maximum(1 - turn * turn, 0))
        folded = (turn < FOLD) & (sine > 0.1) & (np.abs(far_rise - rise) > 0.7 * sine * width)
        across = cross(crease, here) * np.copysign(width, far_rise - rise)
        step = np.where(folded, lengthwise + across, step)

        # Then with the sector. Two reflections make the shortest turn of one normal into another.
        normal = self.normals.take(i, axis=1)
        halfway = normalised(here + normal)
        step -= 2 * dot(step, halfway) * halfway
        for axis, turned in zip(offsets, step - 2 * dot(step, normal) * normal):
            axis[rows] = turned
        return offsets.reshape(shape)

    def _planes(self, i: Indices, j: Indices, unit: Floats) -> tuple[Floats, Floats, Mask]:
        """The normals of the sectors in which i and j see each other, and where either misses."""
        assert self.normals is not None
        here, missed = self._sector(i, unit, self.normals.take(j, axis=1))
        there, far_missed = self._sector(j, -unit, here)
        return here, there, missed | far_missed

    def _sector(self, i: Indices, unit: Floats, other: Floats) -> tuple[Floats, Mask]:
        """The normal of i's sector that best holds each direction, and whether it misses."""
        assert self.normals is not None
        planes, missed = self.normals.take(i, axis=1), np.zeros(len(i), bool)
        pointed = np.flatnonzero(self.pointed[i])
        # With the most sectors first, those that have one more to try are always the first few.
        pointed = pointed[np.argsort(self._fewer[i[pointed]], kind="stable")]
        nodes, toward, other = i[pointed], unit.take(pointed, axis=1), other.take(pointed, axis=1)
        first, ends = self.first[nodes], np.cumsum(np.bincount(self.sectors[nodes])[:0:-1])[::-1]
        best = first.copy()
        least, rises, beyonds = np.full((3, len(nodes)), np.inf, np.float32)
        for rank, end in enumerate(ends):
            sector, direction = first[:end] + rank, toward[:, :end]
            table = self._table.take(sector, axis=0).T
            rise = np.abs(dot(table[:3], direction))
            cosine = dot(table[3:6], direction) / np.sqrt(np.maximum(1 - rise * rise, 1e-4))
            beyond = np.arccos(np.clip(cosine, -1, 1)) - table[6]
            cost = rise + 2 * np.maximum(beyond, 0) - LEANING * dot(table[:3], other[:, :end])
            better = np.flatnonzero(cost < least[:end]) if rank else slice(None)
            for kept, new in ((least, cost), (best, sector), (rises, rise), (beyonds, beyond)):
                kept[better] = new[better]
        margin = np.where(rises < STEEP, np.minimum(MARGIN[0] + rises, MARGIN[1]), -MARGIN[0] / 2)
        missed[pointed] = beyonds > margin
        for axis, column in zip(planes, self.cones.planes):
            axis[pointed] = column.take(best)
        return planes, missed
