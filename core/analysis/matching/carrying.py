"""The mix of a mesh's vertices at places on its faces."""

import numpy as np

from ...support.arrays import Floats, Indices


def corners_at(
    points: Floats, triangles: Indices, vertices: Indices, places: Floats
) -> tuple[Indices, Floats]:
    """Three vertices and their shares, (n, 3) each, for `places` on the faces around `vertices`.

    A place that is its vertex, or whose vertex has no face, takes that vertex alone.
    """
    corners, shares = np.repeat(vertices[:, None], 3, axis=1), np.eye(1, 3).repeat(len(places), 0)
    best = ((places - points[vertices]) ** 2).sum(axis=1)
    order = np.argsort(triangles.ravel(), kind="stable")
    starts = np.searchsorted(triangles.ravel()[order], np.arange(len(points) + 1))
    degree, rows, turn = np.diff(starts)[vertices], np.flatnonzero(best > 0), 0
    while len(rows := rows[degree[rows] > turn]):
        face = triangles[order[starts[vertices[rows]] + turn] // 3]
        a, b, c = (points[face] - places[rows, None]).transpose(1, 0, 2)
        normal = np.cross(b - a, c - a)
        areas = [(np.cross(p, q) * normal).sum(axis=1) for p, q in ((b, c), (c, a), (a, b))]
        mix = np.maximum(areas, 0)
        total = mix.sum(axis=0)
        mix /= np.where(total > 0, total, 1)
        miss = ((mix[0] * a.T + mix[1] * b.T + mix[2] * c.T) ** 2).sum(axis=0)
        better = (total > 0) & (miss < best[rows])
        won = rows[better]
        corners[won], shares[won], best[won] = face[better], mix.T[better], miss[better]
        turn += 1
    return corners, shares
