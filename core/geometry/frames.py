"""Tangent frames fitted to neighbours, by principal component analysis (Hoppe et al., 1992).

Arrays here keep the point as their last axis, so that numpy's inner loops are long: offsets are
(d, k, n) for k neighbours of n points in d dimensions, and frames are (dim, d, n).
"""

import numpy as np

from ..support.arrays import Floats, Mask
from ..support.dense import svd_each

# Neighbours whose second variance is under this share of the first lie along a line.
LINE_LIKE = 0.15
# The squared sine of 40 degrees: a neighbour this far off a row of points is in another row.
OFF_ROW = 0.41
TINY = np.float32(1e-30)


def dot(a: Floats, b: Floats) -> Floats:
    """The inner product over the first axis."""
    total = a[0] * b[0]
    for x, y in zip(a[1:], b[1:], strict=True):
        total += x * y
    return total


def cross(a: Floats, b: Floats) -> Floats:
    """The cross product over the first axis."""
    return np.stack([a[i - 2] * b[i - 1] - a[i - 1] * b[i - 2] for i in range(3)])


def normalised(a: Floats) -> Floats:
    """Unit vectors along the first axis; zero stays zero."""
    return a / np.sqrt(dot(a, a) + TINY)


def fit(offsets: Floats, distance: Floats, dim: int, count: int) -> tuple[Floats, Mask]:
    """Frames from the `count` nearest neighbours, and where even all of them span too little.

    A missing neighbour has a zero offset and distance. Where the nearest lie in one row, as on
    stretched quads, the fit reaches to the next rows.
    """
    nearest = distance[:count]
    unit = offsets[:, :count] / (np.maximum(nearest, nearest.max(0) / 2) + TINY)
    unit -= unit.mean(1, keepdims=True) / 2
    frames, spread = principal_axes(unit, dim)
    thin = spread < LINE_LIKE
    if dim == 2 and thin.any():
        rows = np.flatnonzero(thin)
        across, found = _across_rows(offsets[:, :, rows], distance[:, rows])
        frames[:, :, rows[found]] = across[:, :, found]
        thin[rows[found]] = False
    return frames, thin


def from_normals(normal: Floats) -> Floats:
    """Frames (2, 3, n) at right angles to unit normals (3, n)."""
    x, y, z = normal
    sign = np.copysign(np.float32(1), z)
    a = -1 / (sign + z)
    b = x * y * a
    return np.array([[1 + sign * x * x * a, sign * b, -sign * x], [b, sign + y * y * a, -y]])


def _across_rows(offsets: Floats, distance: Floats) -> tuple[Floats, Mask]:
    unit = offsets / (distance + TINY)
    off = (1 - dot(unit, unit[:, :1]) ** 2) * (distance > 0)
    gap = np.where(off > OFF_ROW, distance, np.inf).min(0)
    weight = np.where(off > OFF_ROW, distance <= 1.3 * gap, 0).astype(np.float32)
    weight[:2] = np.sqrt(weight.sum(0))
    return principal_axes(unit * weight, 2)[0], np.isfinite(gap)


def principal_axes(vectors: Floats, dim: int) -> tuple[Floats, Floats]:
    """The `dim` axes of most variance, and the last one's variance over the first one's."""
    if (len(vectors), dim) == (3, 2):
        return _planes(vectors)
    _, size, axes = svd_each(vectors.T)
    return axes[:, :dim].transpose(1, 2, 0).copy(), (size[:, dim - 1] / (size[:, 0] + TINY)) ** 2


def _planes(vectors: Floats) -> tuple[Floats, Floats]:
    """`principal_axes` for planes in space, by the closed form of a 3 by 3 eigenproblem."""
    slots = [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)]
    moments = np.array([(vectors[a] * vectors[b]).sum(0) for a, b in slots], float)
    moments /= moments[:3].sum(0) + 1e-300
    moments[:3] -= 1 / 3
    xx, yy, zz, xy, xz, yz = moments
    size = np.sqrt((xx * xx + yy * yy + zz * zz + 2 * (xy * xy + xz * xz + yz * yz)) / 6) + 1e-30
    determinant = xx * (yy * zz - yz * yz) - xy * (xy * zz - yz * xz) + xz * (xy * yz - yy * xz)
    angle = np.arccos(np.clip(determinant / (2 * size * size * size), -1, 1)) / 3
    most, least = 2 * size * np.cos(angle), 2 * size * np.cos(angle + 2 * np.pi / 3)
    xx, yy, zz = xx - least, yy - least, zz - least
    # Every column of the adjugate is a multiple of the normal; the longest is the most exact.
    a, b, c = xz * yz - xy * zz, xy * yz - xz * yy, xy * xz - xx * yz
    adjugate = np.array(
        [[yy * zz - yz * yz, a, b], [a, xx * zz - xz * xz, c], [b, c, xx * yy - xy * xy]]
    )
    longest = np.abs(adjugate[[0, 1, 2], [0, 1, 2]]).argmax(0)
    normal = np.take_along_axis(adjugate, longest[None, None], 0)[0]
    normal[2] += 1e-14 * ~normal.any(0)
    normal /= np.sqrt(dot(normal, normal))
    spread = (1 / 3 - most - least) / np.maximum(1 / 3 + most, 1 / 3)
    return from_normals(normal.astype(np.float32)), spread
