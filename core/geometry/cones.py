"""Normals that know a crease or a border: at each point, the sectors of plane that meet there.

With one normal, a point on a crease faces halfway between two sheets, and takes neighbours from
behind a thin wall or across a narrow slot. Its sectors tell which directions the shape really has.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..support.arrays import Floats, Indices, Mask
from ..support.threads import each, slices
from .cloud import Cloud, Flatten
from .frames import cross, dot, normalised
from .merging import Merged
from .search import CHUNK, Neighbours

# The cosine of 127 degrees: planes that differ by more have a whole row of points between them.
SAME_SHEET = -0.6
# The cosine of 30 degrees: between planes that differ by less, projecting is enough.
FOLD = 0.866
# Over a bend, each end lies on the same side of the other's plane. Between parallel sheets they lie
# on opposite sides, at a mean sine above the first of these plus their turn and their ripples, up
# to the second.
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
#: A corner with more sectors than this is left without any.
MOST_SECTORS = 12
# The low bits of a sector's cost hold its rank, and last whether the direction misses it.
_LABEL = np.int32(31)


@dataclass(frozen=True, eq=False)
class Cones:
    """The tangent cones of n points. As an array, it is their (n, 3) normals.

    first, count: (n,) each point's sectors. A point with none takes any neighbour.
    ripples: (n,) the angle by which the surface bends both ways around each point.
    planes, axes: (3, s) each sector's normal and its middle direction. halves: (s,) half its angle.
    """

    normals: Floats
    first: Indices
    count: Indices
    ripples: Floats
    planes: Floats
    axes: Floats
    halves: Floats

    def __array__(self, dtype: Any = None, copy: Any = None) -> Floats:
        return np.array(self.normals, dtype)

    def take(self, rows: Indices) -> "Cones":
        names = "normals", "first", "count", "ripples"
        return replace(self, **{name: getattr(self, name)[rows] for name in names})


class ConeCloud(Cloud):
    """A surface's nodes, whose neighbours lie within their tangent cones."""

    on_faces = True

    def __init__(self, merged: Merged, normals: Floats, cones: Cones) -> None:
        super().__init__(merged, 2, False, normals)
        self.first, self.ripples = cones.first[merged.first], cones.ripples[merged.first]
        # Points that were merged from two cones keep neither.
        own = np.einsum("nd,nd->n", normals, cones.normals[merged.first]) > 0.999
        sectors, halves = cones.count[merged.first] * own, cones.halves[self.first]
        self._creased = sectors > 1
        self.pointed = self._creased | ((sectors > 0) & (halves < np.pi))
        self.openings = np.where(self.pointed & ~self._creased, np.degrees(2 * halves), np.inf)
        #: How many sectors each node has to choose from.
        self._choices = (sectors * self.pointed).astype(np.int8)
        self._table = np.vstack([cones.planes, cones.axes, cones.halves])
        assert self.normals is not None
        # The nodes' own normals, then the sectors'.
        self._sheets = np.hstack([self.normals, cones.planes])

    def flat_neighbours(self, nodes: Indices, count: int) -> tuple[Neighbours, Flatten]:
        """The planes that tell which neighbours are foreign serve to flatten the others."""
        index, reach = self._nearest(nodes, count)
        offsets = self.offsets(nodes, index)
        away, here, there = self._foreign(nodes, index, offsets)
        rows = np.flatnonzero((self._creased[nodes] | self._creased[index]) & ~away)
        near, slots = self._own_side(nodes, index, reach, away)
        turned = self._turned(nodes, rows, offsets, here, there).reshape(3, -1).take(slots, axis=1)
        return near, lambda: self._in_frames(nodes, near.index, turned * near.real)

    def foreign(self, i: Indices, j: Indices) -> Mask:
        return self._foreign(i, j, self.offsets(i, j))[0]

    def _foreign(self, i: Indices, j: Indices, offsets: Floats) -> tuple[Mask, Floats, Floats]:
        unit = normalised(offsets)
        here, there, missed = self._planes(i, j, unit)
        rise, far_rise = dot(here, unit), dot(there, unit)
        turn = dot(here, there)
        slack = np.sqrt(np.abs(2 - 2 * turn)) + np.maximum(self.ripples[i], self.ripples[j])
        limit = np.minimum(SHEAR[0] + slack, SHEAR[1])
        bent = rise * far_rise <= 0
        sheared = ~bent & (abs(rise + far_rise) > 2 * limit)
        far = bent & (turn < 0) & ((rise - far_rise) ** 2 > DETOUR**2 * (1 - turn * turn))
        foreign = np.asarray((turn < SAME_SHEET) | sheared | far | missed)
        if foreign.ndim == 2:
            steep = np.maximum(abs(rise), abs(far_rise)) > STEEP
            foreign |= steep & (np.cumsum(~foreign, axis=0, dtype=np.int16) > NEAR)
        return foreign, here, there

    def shield(self, i: Indices, j: Indices, kernel: Floats) -> None:
        assert self.normals is not None
        bent = dot(self.normals.take(i, axis=1), self.normals.take(j, axis=1)) < 0
        rows = np.flatnonzero(bent | self.pointed[i] | self.pointed[j])

        def work(piece: slice) -> None:
            kernel[rows[piece][self.foreign(i[rows[piece]], j[rows[piece]])]] = 0

        each(work, slices(len(rows), CHUNK))

    def over_creases(self, i: Indices, j: Indices, offsets: Floats, normals: Floats) -> Floats:
        """Turn the offsets that have an end on a crease into the tangent plane."""
        rows = np.flatnonzero((self._creased[i] | self._creased[j]) & (i != j))
        return self._turned(i, rows, offsets, *self._planes(i, j, normalised(offsets))[:2])

    def _turned(
        self, i: Indices, rows: Indices, offsets: Floats, here: Floats, there: Floats
    ) -> Floats:
        """`offsets` from nodes i, of which these `rows` lead from the planes `here` to `there`."""
        assert self.normals is not None
        shape, offsets, i = offsets.shape, offsets.reshape(3, -1).copy(), i[rows % len(i)]
        step, here, there = (x.reshape(3, -1).take(rows, axis=1) for x in (offsets, here, there))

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
        other = self.normals.take(j, axis=1)
        here, missed = self._sector(i, unit, other)
        there, far_missed = self._sector(j.ravel(), -unit.reshape(3, -1), here.reshape(3, -1))
        return here, there.reshape(unit.shape), missed | far_missed.reshape(j.shape)

    def _sector(self, i: Indices, unit: Floats, other: Floats) -> tuple[Floats, Mask]:
        """The normal of the sector that best holds each direction, and whether that misses it.

        Nodes i, (n,), have the directions `unit`, (3, ..., n), to ends with the `other` normals.
        """
        choices = self._choices.take(i)
        # With the most sectors first, those that have one more to try are always the first few.
        pointed = np.flatnonzero(choices > 0)
        pointed = pointed[np.argsort(-choices[pointed], kind="stable")]
        ends = np.searchsorted(-choices[pointed], -np.arange(choices.max(initial=0), dtype=np.int8))
        first = self.first.take(i.take(pointed))
        toward, other = unit.take(pointed, axis=-1), other.take(pointed, axis=-1)
        least = np.full(toward.shape[1:], np.iinfo(np.int32).max, np.int32)
        for rank, end in enumerate(ends):
            table = self._table.take(first[:end] + rank, axis=1)
            costs = _costs(table, toward[..., :end], other[..., :end])
            costs |= np.int32(2 * rank)
            np.minimum(least[..., :end], costs, out=least[..., :end])
        sheet, missed = np.broadcast_to(i, unit.shape[1:]).copy(), np.zeros(unit.shape[1:], bool)
        sheet[..., pointed] = first + self.count + ((least & _LABEL) >> 1)
        missed[..., pointed] = (least & 1) > 0
        return self._sheets.take(sheet, axis=1), missed


def _costs(sectors: Floats, unit: Floats, other: Floats) -> Indices:
    """How badly sectors (7, n) hold directions, as integers that are odd where they miss."""
    rise = np.abs(dot(sectors[:3], unit))
    cosine = dot(sectors[3:6], unit) / np.sqrt(np.maximum(1 - rise * rise, 1e-4))
    beyond = np.arccos(np.clip(cosine, -1, 1, out=cosine), out=cosine)
    beyond -= sectors[6]
    within = beyond <= np.minimum(MARGIN[0] + rise, MARGIN[1])
    missed = (beyond > -MARGIN[0] / 2) & ~(within & (rise < STEEP))
    # Positive floats are in the order of their bits.
    cost = rise + beyond + np.abs(beyond) + LEANING * (1.01 - dot(sectors[:3], other))
    return np.asarray(cost.view(np.int32) & ~_LABEL | missed)
