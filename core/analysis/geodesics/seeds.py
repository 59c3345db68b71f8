"""Where a front starts: the exact distances around points and short segments on the surface."""

from dataclasses import dataclass

import numpy as np

from ...calibrated.discretisation import Discretisation
from ...support.arrays import Complexes, Floats, Indices, Mask
from ...support.graphs import flags, ranges
from ...support.threads import slices
from .spokes import Spokes, in_planes

#: In spacings. Two points of a grid that have a third between them are 1.46 apart.
NEAR = 1.35
#: The tangent of the angle by which a curve may bend at a point without having a corner there.
BEND = 0.3
#: Segments per piece of work.
CHUNK = 50_000

Columns = tuple[Indices, Complexes, Indices, Complexes]


@dataclass(frozen=True, eq=False)
class Seeds:
    """Distinct `nodes`, and the `ray` in each one's plane to the nearest place on a segment.

    segment: which that is. place: the node, where that runs from 0 to 1; -1 if it is a point.
    """

    nodes: Indices
    ray: Complexes
    segment: Indices
    place: Complexes

    @property
    def beside(self) -> Mask:
        """Whether the nearest place lies between a segment's ends."""
        return np.asarray(np.abs(self.place.real - 0.5) < 0.501)

    @property
    def straight(self) -> Mask:
        """Whether the front comes from a curve, which may bend a little, and not from a point."""
        return _overshoot(self.place) < BEND


def _overshoot(place: Complexes) -> Floats:
    """The tangent of the angle by which `place` lies beyond a segment's end, up to 1."""
    beyond = np.maximum(np.abs(place.real - 0.5) - 0.501, 0)
    return np.asarray(beyond / np.maximum(np.abs(place.imag), beyond + 1e-300))


def around(spokes: Spokes, hosts: Indices, start: Complexes, end: Complexes) -> Seeds:
    """The `hosts` and their neighbours, for segments that are given in the planes of the hosts."""

    def nearest(nodes: Indices, ray: Complexes, segment: Indices, place: Complexes) -> Columns:
        best = nearest_each(nodes, np.abs(ray) * (1 + 1e-4 * _overshoot(place)))
        return nodes[best].astype(np.intp), ray[best], segment[best], place[best]

    def work(piece: slice) -> Columns:
        (own, rows), count = _spokes_of(spokes, hosts[piece]), len(hosts[piece])
        segment = np.r_[np.arange(count), own] + piece.start
        offset = start[segment] - np.r_[np.zeros(count), spokes.step[rows]]
        along = end[segment] - start[segment]
        place = np.divide(-offset, along, out=np.full(len(along), -1 + 0j), where=along != 0)
        ray = offset + np.clip(place.real, 0, 1) * along
        ray[count:] = spokes.carried(rows, ray[count:])
        return nearest(np.r_[hosts[piece], spokes.to[rows]], ray, segment, place)

    pieces = [work(piece) for piece in slices(len(hosts), CHUNK)]
    return Seeds(*nearest(*(np.concatenate(column) for column in zip(*pieces))))


def _spokes_of(spokes: Spokes, hosts: Indices) -> tuple[Indices, Indices]:
    """The rows of `hosts` that lie on the surface, and for each, first, its position in `hosts`."""
    rows, sizes = spokes.rows(hosts)
    kept = spokes.hand[rows] != 0
    return np.arange(len(hosts)).repeat(sizes)[kept], rows[kept]


def nearest_each(labels: Indices, gaps: Floats) -> Indices:
    """For each label in ascending order, the position of its least gap."""
    order = np.lexsort((gaps, labels))
    return order[np.diff(labels[order], prepend=-1) > 0]


def from_sources(nodes: Discretisation, spokes: Spokes, held: Mask, aside: Floats) -> Seeds:
    """Around sources that lie `aside`, (k, d), of the `held` nodes. Neighbours span a segment."""
    shore = held & flags(spokes.centre[~held[spokes.to]], len(held))
    hosts = np.flatnonzero(shore)
    centre, to, step = _neighbours(spokes, hosts, held)
    # The outline of a region is its hull, but a curve has nothing inside its corners.
    in_region = flags(centre[~shore[to] & (nodes.border_weights[to] == 0)], len(held))
    kept = in_region[centre] | ~_skips_another(centre, step)
    centre, to, step = np.r_[hosts, centre[kept]], np.r_[hosts, to[kept]], step[kept]
    start, end = in_planes(nodes, centre, aside[centre]), in_planes(nodes, centre, aside[to])
    found = around(spokes, centre, start, end + np.r_[np.zeros(len(hosts)), step])
    inner = np.flatnonzero(held & ~shore)
    kept, none = shore[found.nodes] | ~held[found.nodes], np.zeros(len(inner), np.intp)
    return Seeds(
        np.r_[found.nodes[kept], inner],
        np.r_[found.ray[kept], none],
        np.r_[found.segment[kept], none],
        np.r_[found.place[kept], none],
    )


def _neighbours(spokes: Spokes, hosts: Indices, held: Mask) -> tuple[Indices, Indices, Complexes]:
    """Each of `hosts` with its `held` neighbours, in order, and the steps to them.

    Two that are near count as neighbours even if another node lies between them.
    """
    rows = _spokes_of(spokes, hosts)[1]
    direct, outward = rows[held[spokes.to[rows]]], rows[~held[spokes.to[rows]]]
    own, onward = _spokes_of(spokes, spokes.to[outward])
    kept = held[spokes.to[onward]] & (spokes.to[onward] != spokes.centre[outward[own]])
    outward, onward = outward[own[kept]], onward[kept]
    further = spokes.step[outward] + spokes.carried(spokes.back[outward], spokes.step[onward])
    near = np.abs(further) < NEAR * spokes.spacing[spokes.centre[outward]]
    centre = spokes.centre[np.r_[direct, outward[near]]]
    to, step = spokes.to[np.r_[direct, onward[near]]], np.r_[spokes.step[direct], further[near]]
    once = np.unique(centre.astype(np.int64) * len(held) + to, return_index=True)[1]
    return centre[once], to[once], step[once]


def _skips_another(centre: Indices, step: Complexes) -> Mask:
    """Whether another of a centre's steps ends in the circle on each one (Gabriel's test)."""
    first = np.searchsorted(centre, centre)
    sizes = np.searchsorted(centre, centre, "right") - first
    one, other = np.arange(len(centre)).repeat(sizes), ranges(first, sizes)
    whole, part = step[one], step[other]
    within = (part * (part - whole).conj()).real < 1e-3 * np.abs(whole) ** 2
    return flags(one[within & (np.abs(part) < 0.999 * np.abs(whole))], len(centre))
