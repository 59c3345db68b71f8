"""Which triangles of the fans span a hole or lie outside the border."""

import numpy as np

from .arrays import Floats, Indices, Mask
from .cloud import Cloud
from .fans import HOLE_RATIO, Fans
from .frames import dot
from .graphs import components, flags
from .parallel import each
from .wrapping import GHOST

# Among evenly spread points, a gap of three spacings is a hole.
EVEN_RATIO = 2.2
# The median evenness of random points stays below the first; that of meshes is above the second.
EVEN = (0.78, 0.87)
# Next to a known hole, a smaller empty circle belongs to it too: this opens concave corners.
SHORE_SHARE = 0.65
SHORE_STEPS = 3
# Inside a marked loop, any circle clearly wider than the usual one is a hole.
MARKED_RATIO = 1.3


def outside_triangles(cloud: Cloud, fans: Fans, marked: Mask) -> Mask:
    """Per row of `fans`, whether its triangle is not part of the shape."""
    count = len(marked)
    outside = ~np.isfinite(fans.radius)
    # A stray point beside the shape has wide triangles only, and must not vouch for them.
    trusted = np.where(flags(fans.owner[outside], count) & ~marked, 0, fans.usual)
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
    facing = np.take_along_axis(rim, sides.argmax(0)[None], 0)[0]
    crowding = rim.any(0) & ~facing & (sides.max(0) < 2 * HOLE_RATIO * scale)

    limit = np.full(count, HOLE_RATIO)
    judged = np.unique(corners[0, ratio > EVEN_RATIO])
    limit[judged] = _hole_ratio(cloud, fans, judged)
    outside[rows] = (ratio > limit[corners[0]]) & ~crowding
    exposed = flags(fans.owner[outside], count)
    judged = np.flatnonzero(exposed)
    limit[judged] = _hole_ratio(cloud, fans, judged)
    shore = (ratio > SHORE_SHARE * limit[corners].min(0)) & ~rim.any(0)
    for _ in range(SHORE_STEPS):
        outside[rows] |= shore & (exposed[corners].sum(0) >= 2)
        exposed = flags(fans.owner[outside], count)

    spanning = rim.all(0)
    outside[rows[spanning]] |= _behind_marks(corners[:, spanning], ratio[spanning], exposed)
    return outside


def _hole_ratio(cloud: Cloud, fans: Fans, nodes: Indices) -> Floats:
    """How many usual radii make a hole at `nodes`: the more even the sampling, the fewer."""

    def work(chunk: Indices) -> Floats:
        return np.asarray(np.median(fans.evenness[cloud.neighbours(chunk, 48).index], axis=0))

    evenness = np.concatenate(each(work, cloud.chunks(nodes, 48)))
    return np.interp(evenness, EVEN, (HOLE_RATIO, EVEN_RATIO))


def _marked_lines(fans: Fans, marked: Mask) -> Mask:
    """The marks that can be a border: not those of a solid patch of pins."""
    if not marked.any():
        return marked
    rows = np.flatnonzero(marked[fans.owner])
    owner, to = fans.owner[rows], fans.to[rows]
    buried = marked & ~flags(owner[(to == GHOST) | ~marked[to]], len(marked))
    return marked & ~buried & ~flags(to[buried[owner]], len(marked))


def _behind_marks(corners: Indices, ratio: Floats, exposed: Mask) -> Mask:
    """Of triangles between three marks, those that fill a notch or a small hole.

    They hide a mark from the outside, which the triangle in a convex corner does not.
    """
    count = len(exposed)
    group = components(corners[[0, 0]].ravel(), corners[1:].ravel(), count)
    opened = flags(np.r_[group[exposed], group[corners[0, ratio > MARKED_RATIO]]], count)
    return np.asarray(opened[group[corners[0]]] & ~exposed[corners].all(0))
