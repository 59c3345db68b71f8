"""The closest places on a surface."""

import numpy as np
from scipy.spatial import cKDTree

from ..calibrated.bridges import nearest_of_others
from ..support.arrays import Floats, Indices, inner
from .sampling.fragments import scatter
from .surface import Surface

# Marks on the faces, besides the vertices: a large face is found by one near the place sought.
MARKS = 100_000
# The nearest marks whose triangles are tried.
TRIED = 4


class Closest:
    """Finds places on a surface's faces, or else among its bare points."""

    def __init__(self, surface: Surface) -> None:
        self.points = marks = surface.points
        self._corners = np.repeat(np.arange(len(marks))[:, None], 3, axis=1)
        if len(surface.triangles):
            self._corners[surface.triangles] = surface.triangles[:, None]
            more = scatter(surface, MARKS)
            marks = np.vstack([marks, more.points])
            self._corners = np.vstack([self._corners, surface.triangles[more.face]])
        self._tree = cKDTree(marks, balanced_tree=False)

    def find(self, points: Floats, tried: int = TRIED) -> tuple[Indices, Floats, Floats]:
        """For n points: (n, 3) corners, the closest place's shares of them, and its distance."""
        count = min(tried, self._tree.n)
        corners = self._corners[self._tree.query(points, np.arange(count) + 1)[1].ravel()]
        shares, gaps = on_triangles(points.repeat(count, axis=0), self.points[corners])
        best = gaps.reshape(-1, count).argmin(1) + count * np.arange(len(points))
        return corners[best], shares[best], gaps[best]


def closest_on_others(
    surface: Surface, points: Floats, pieces: Indices, reach: float
) -> tuple[Floats, Indices]:
    """For `points` on `pieces`: how far the closest face of another piece is, and that face.

    The distance may be infinite if it is over `reach`.
    """
    more, count = scatter(surface, MARKS // 2), len(points)
    face = np.r_[np.zeros(count, np.intp), np.arange(len(surface.triangles)), more.face]
    marks = np.vstack([points, surface.centroids, more.points])
    asking, labels = np.arange(len(marks)) < count, np.r_[pieces, surface.face_pieces[face[count:]]]
    slack = 4 * np.sqrt(surface.areas.sum() / MARKS)
    rough, near = nearest_of_others(marks, labels, asking, reach + slack, TRIED, ~asking)
    faces, gaps, tried = face[near[:count]], rough[:count], np.isfinite(rough[:count])
    corners = surface.points[surface.triangles[faces[tried]]]
    gaps[tried] = on_triangles(points[np.nonzero(tried)[0]], corners)[1]
    return gaps.min(axis=1), faces[np.arange(count), gaps.argmin(axis=1)]


def on_triangles(points: Floats, corners: Floats) -> tuple[Floats, Floats]:
    """For points (n, 3) and triangles (n, 3, 3): the closest place's shares, and its distance."""
    first, second = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
    offsets = points - corners[:, 0]
    a, b, c = inner(first, first), inner(first, second), inner(second, second)
    d, e = inner(offsets, first), inner(offsets, second)

    def ratio(above: Floats, below: Floats) -> Floats:
        return np.clip(above, 0, below) / np.maximum(below, 1e-300)

    # The best place on each side, and the foot of the perpendicular, moved into the triangle.
    across, zero = ratio(e - d + a - b, np.maximum(a - 2 * b + c, 0)), np.zeros(len(points))
    determinant = np.maximum(a * c - b * b, 0)
    foot = ratio(c * d - b * e, determinant)
    u = np.stack([ratio(d, a), zero, 1 - across, foot])
    v = np.stack(
        [zero, ratio(e, c), across, np.minimum(ratio(a * e - b * d, determinant), 1 - foot)]
    )
    best = np.argmin(u * (a * u + 2 * b * v - 2 * d) + v * (c * v - 2 * e), axis=0)[None]
    u, v = np.take_along_axis(u, best, 0).T, np.take_along_axis(v, best, 0).T
    gaps = offsets - u * first - v * second
    return np.hstack([np.maximum(1 - u - v, 0), u, v]), np.sqrt(inner(gaps, gaps))
