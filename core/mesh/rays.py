"""What a line of sight meets first: a triangle, or one of some bare points. Needs no SciPy."""

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Floats, Indices, inner, unit

#: In pixels: a click is on a place this far from it, and finds bare points this far.
ON, REACH = 8, 30
#: The points nearest to the line that are looked at. Some of them lie on the front sheet.
LOOKED_AT = 24
#: That sheet is this many times their spread deep, and has at most this many strays before it.
SHEET, STRAYS = 3, 2


@dataclass(frozen=True, eq=False)
class Ray:
    """At the depth t along the unit `direction`, a pixel is `pixel` + t `widening` wide."""

    origin: Floats
    direction: Floats
    pixel: float
    widening: float

    def seen(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """The points' two coordinates across the ray, and their depths along it."""
        first = unit(np.cross(self.direction, np.eye(3)[np.abs(self.direction).argmin()]))
        offsets = points - self.origin
        across = inner(offsets, first), inner(offsets, np.cross(self.direction, first))
        return *across, inner(offsets, self.direction)

    def points_at(self, place: Floats, hit: Floats | None) -> bool:
        """Whether it passes just by `place`, which is not far behind what it has `hit`."""
        x, y, depth = self.seen(place)
        pixel = self.pixel + self.widening * depth
        hidden = hit is not None and depth - self.seen(hit)[2] > 2 * ON * pixel
        return bool(np.hypot(x, y) < ON * pixel and not hidden)


def on_faces(ray: Ray, points: Floats, triangles: Indices) -> Floats | None:
    """The nearest place where `ray` goes through one of `triangles`; None if it misses all."""
    x, y, depth = ray.seen(points)
    left = (x < 0)[triangles]
    corners = triangles[left.any(axis=1) & ~left.all(axis=1)]
    after, last = corners[:, [1, 2, 0]], corners[:, [2, 0, 1]]
    shares = x[after] * y[last] - y[after] * x[last]
    total = shares.sum(axis=1, keepdims=True)
    through = (shares * total >= 0).all(axis=1) & (total[:, 0] != 0)
    corners, shares = corners[through], shares[through] / total[through]
    depths = inner(shares, depth[corners])
    if not (depths > 0).any():
        return None
    first = np.where(depths > 0, depths, np.inf).argmin()
    return np.asarray(np.einsum("c,cd->d", shares[first], points[corners[first]]))


def on_points(ray: Ray, points: Floats) -> Floats | None:
    """Of the points on the sheet in front, the nearest to `ray`; None if none is near it."""
    x, y, depth = ray.seen(points)
    aside, pixel = np.hypot(x, y), ray.pixel + ray.widening * depth
    near = np.flatnonzero((depth > 0) & (aside < REACH * pixel))
    if not len(near):
        return None
    near = near[np.argsort(aside[near] / pixel[near])[:LOOKED_AT]]
    front = np.sort(depth[near])[min(STRAYS, len(near) // 8)]
    return np.asarray(points[near[np.abs(depth[near] - front) <= SHEET * aside[near].max()][0]])
