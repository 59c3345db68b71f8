"""Which triangles of the fans span a hole or lie outside the border."""

import numpy as np

from ..geometry.cloud import Cloud
from ..geometry.frames import dot, normalised
from ..support.arrays import Floats, Indices, Mask
from ..support.graphs import components, flags
from ..support.threads import each
from .fans import HOLE_RATIO, Fans
from .planar_cells import GHOST

# Among evenly spread points, a gap of three spacings is a hole.
EVEN_RATIO = 2.2
# The median evenness of random points stays below the first; that of meshes is above the second.
EVEN = (0.78, 0.87)
# Random points leave a circle this many times the usual one of their surroundings quite often.
COMMON = 3.5
# Among half a million random points, no empty circle's radius reaches 0.9 of the distance from
# its corners to their neighbour of this rank. Across a slit 7 spacings wide, nearly all do.
RANK, CHANCE = 16, 0.97
# A triangle spans its circle if its longest side is this many radii long.
SPANNING = 1.5
# Next to a known hole, a smaller empty circle belongs to it too: this opens concave corners.
SHORE_SHARE = 0.65
SHORE_STEPS = 3
# Inside a marked loop, any circle clearly wider than the usual one is a hole.
MARKED_RATIO = 1.3
# A usual triangle's sides are at most two radii long; a diagonal faces an angle over 84 degrees.
NEAR, RIGHT_ANGLE = 2.1, 0.1


def outside_triangles(cloud: Cloud, fans: Fans, marked: Mask) -> Mask:
    """Per row of `fans`, whether its triangle is not part of the shape."""
    count = len(marked)
    outside = ~np.isfinite(fans.radius)
    # A stray point beside the shape has wide triangles only, and must not vouch for them.
    trusted = np.where(flags(fans.owner[outside], count) & ~marked, 0, fans.usual)
    # Nor must a corner of random points whose fan closes across a slit.
    wide = np.flatnonzero(trusted > cloud.spacing)
    if len(wide):
        limit, around = _surroundings(cloud, fans, wide)
        trusted[wide[(limit == HOLE_RATIO) & (trusted[wide] > COMMON * around)]] = 0
    suspect = (fans.radius > SHORE_SHARE * EVEN_RATIO * trusted[fans.owner]) | marked[fans.owner]
    rows = np.flatnonzero(suspect & ~outside)
    corners = np.stack([fans.owner[rows], fans.to[rows], fans.to[fans.following[rows]]])
    scale = trusted[corners].max(0)
    scale = np.where(scale > 0, scale, fans.usual[corners].min(0))
    ratio = fans.radius[rows] / np.maximum(scale, 1e-30)

    rim = _marked_lines(fans, marked)[corners]
    a, b = fans.xy[:, rows], fans.xy[:, fans.following[rows]]
    sides = np.sqrt([dot(a - b, a - b), dot(b, b), dot(a, a)])
    # A point that crowds a marked border edge makes a flat triangle that is still inside.
    apex = np.arange(3)[:, None] == sides.argmax(0)
    crowding = rim.any(0) & ~(rim & apex).any(0) & (sides.max(0) < 2 * HOLE_RATIO * scale)

    limit, around = np.full(count, HOLE_RATIO), np.zeros(count)
    judged = np.unique(corners[0, ratio > EVEN_RATIO])
    limit[judged], around[judged] = _surroundings(cloud, fans, judged)
    # Among random points, all three corners of a common triangle can lie in tight clumps.
    common = (limit[corners[0]] == HOLE_RATIO) & (fans.radius[rows] < COMMON * around[corners[0]])
    common &= (trusted[corners] > 0).all(0) & ~marked[corners].any(0)
    outside[rows] = (ratio > limit[corners[0]]) & ~crowding & ~common
    across = (limit[corners[0]] == HOLE_RATIO) & (ratio > EVEN_RATIO) & ~crowding
    across &= (sides.max(0) > SPANNING * fans.radius[rows]) & ~outside[rows] & ~rim.any(0)
    across &= fans.radius[rows] > COMMON * around[corners[0]]
    if across.any():
        outside[rows[across]] = _wider_than_chance(
            cloud, corners[:, across], fans.radius[rows[across]]
        )
    exposed = flags(fans.owner[outside], count)
    judged = np.flatnonzero(exposed)
    limit[judged] = _surroundings(cloud, fans, judged)[0]
    shore = (ratio > SHORE_SHARE * limit[corners].min(0)) & ~rim.any(0)
    for _ in range(SHORE_STEPS):
        # A hole grows through a triangle's longest side, never through a short border edge.
        outside[rows] |= shore & (exposed[corners] | apex).all(0)
        exposed = flags(fans.owner[outside], count)

    spanning = rim.all(0)
    if spanning.any():
        outside[rows[spanning]] |= _behind_marks(corners[:, spanning], ratio[spanning], exposed)
    return outside


def _wider_than_chance(cloud: Cloud, corners: Indices, radius: Floats) -> Mask:
    """Whether empty circles are too wide for the density of random points at all their corners."""

    def work(chunk: Indices) -> Floats:
        return np.asarray(cloud.neighbours(chunk, RANK).distance.max(0))

    nodes, slot = np.unique(corners, return_inverse=True)
    reach = np.concatenate(each(work, cloud.chunks(nodes, RANK)))
    return np.asarray(radius > CHANCE * reach[slot.reshape(corners.shape)].max(0))


def _surroundings(cloud: Cloud, fans: Fans, nodes: Indices) -> tuple[Floats, Floats]:
    """How many usual radii make a hole at `nodes`: the more even the sampling, the fewer. And the
    usual radius around them."""

    def work(chunk: Indices) -> Floats:
        index = cloud.neighbours(chunk, 48).index
        return np.asarray(np.median([fans.evenness[index], fans.usual[index]], axis=1))

    evenness, usual = np.hstack(each(work, cloud.chunks(nodes, 48)))
    return np.interp(evenness, EVEN, (HOLE_RATIO, EVEN_RATIO)), usual


def _marked_lines(fans: Fans, marked: Mask) -> Mask:
    """The marks that can be a border: not those of a patch or a band of pins."""
    if not marked.any():
        return marked
    count, rows = len(marked), np.flatnonzero(marked[fans.owner])
    owner, to, after = fans.owner[rows], fans.to[rows], fans.following[rows]
    buried = marked & ~flags(owner[(to != GHOST) & ~marked[to]], count)
    # A mark on a line has two marked neighbours that are near, and not across a diagonal.
    a, b = fans.xy[:, rows], fans.xy[:, after]
    diagonal = np.zeros(len(fans.to), bool)
    diagonal[rows] = dot(normalised(b), normalised(b - a)) < RIGHT_ANGLE
    diagonal[after] |= dot(normalised(a), normalised(a - b)) < RIGHT_ANGLE
    near = np.hypot(*a) < NEAR * fans.usual[owner]
    beside = np.bincount(owner, marked[to] & (to != GHOST) & near & ~diagonal[rows], count)
    solid = (beside > 2) | (buried & (beside != 2))
    return marked & ~solid & ~flags(to[solid[owner] & (to != GHOST)], count)


def _behind_marks(corners: Indices, ratio: Floats, exposed: Mask) -> Mask:
    """Of triangles between three marks, those that fill a notch or a small hole.

    They hide a mark from the outside, which the triangle in a convex corner does not.
    """
    count = len(exposed)
    group = components(corners[[0, 0]].ravel(), corners[1:].ravel(), count)
    opened = flags(np.r_[group[exposed], group[corners[0, ratio > MARKED_RATIO]]], count)
    return np.asarray(opened[group[corners[0]]] & ~exposed[corners].all(0))
