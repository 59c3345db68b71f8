"""Which triangles of the fans span a hole or lie outside the border."""

import numpy as np

from .arrays import Indices, Mask
from .fans import GHOST, HOLE_RATIO, Fans
from .frames import dot
from .graphs import components, flags

# Next to a known hole, a smaller empty circle belongs to it too: this opens concave corners.
SHORE_RATIO = 2.0
SHORE_STEPS = 3
# Inside a marked loop, any circle clearly wider than the usual one is a hole.
MARKED_RATIO = 1.3


def outside_triangles(fans: Fans, marked: Mask) -> Mask:
    """Per row of `fans`, whether its triangle is not part of the shape."""
    count = len(marked)
    outside = ~np.isfinite(fans.radius)
    # A stray point beside the shape has wide triangles only, and must not vouch for them.
    trusted = np.where(flags(fans.owner[outside], count) & ~marked, 0, fans.usual)
    suspect = (fans.radius > SHORE_RATIO * trusted[fans.owner]) | marked[fans.owner]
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
    crowding = (rim.sum(0) == 2) & ~facing & (sides.max(0) < 2 * HOLE_RATIO * scale)

    outside[rows] = (ratio > HOLE_RATIO) & ~crowding
    exposed = flags(fans.owner[outside], count)
    shore = (ratio > SHORE_RATIO) & (rim.sum(0) < 2)
    for _ in range(SHORE_STEPS):
        outside[rows] |= shore & (exposed[corners].sum(0) >= 2)
        exposed = flags(fans.owner[outside], count)

    spanning = rim.all(0)
    outside[rows[spanning]] |= _behind_marks(corners[:, spanning], ratio[spanning], exposed)
    return outside


def _marked_lines(fans: Fans, marked: Mask) -> Mask:
    """The marks that can be a border: not those of a solid patch of pins."""
    if not marked.any():
        return marked
    rows = np.flatnonzero(marked[fans.owner])
    owner, to = fans.owner[rows], fans.to[rows]
    buried = marked & ~flags(owner[(to == GHOST) | ~marked[to]], len(marked))
    return marked & ~buried & ~flags(to[buried[owner]], len(marked))


def _behind_marks(corners: Indices, ratio: np.ndarray, exposed: Mask) -> Mask:
    """Of triangles between three marks, those that fill a notch or a small hole.

    They hide a mark from the outside, which the triangle in a convex corner does not.
    """
    count = len(exposed)
    group = components(corners[[0, 0]].ravel(), corners[1:].ravel(), count)
    opened = flags(np.r_[group[exposed], group[corners[0, ratio > MARKED_RATIO]]], count)
    return np.asarray(opened[group[corners[0]]] & ~exposed[corners].all(0))
