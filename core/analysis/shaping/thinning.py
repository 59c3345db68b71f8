"""Fewer points that stand for a large shape, as bending needs no more than its coarse form."""

import numpy as np

from ...shape import Shape
from ...support.arrays import Floats, Indices, Mask, unit
from ...support.graphs import pattern

#: A shape with more points than this is thinned, to about so many.
MOST, KEPT = 100_000, 60_000
#: The grid's size is found on this many times as many points, in so many tries.
SAMPLE, TRIES = 4, 4


def thinned_shape(shape: Shape, held: Mask, labels: Indices) -> tuple[Shape, Indices]:
    """Bare points, and which they are: in each cell of a grid a free one and a `held` one.

    None of the `labels` is lost.
    """
    points = shape.points
    order = np.random.default_rng(0).permutation(len(points))
    sample = points[order[: SAMPLE * KEPT]]
    low, high = np.quantile(sample, [0.01, 0.99], axis=0)
    cell = float((high - low).max() or np.ptp(points, axis=0).max() or 1) / KEPT**0.5
    for _ in range(TRIES):
        cell *= max(len(np.unique(_cells(sample - low, cell))) / KEPT, 0.25) ** 0.4
    keys = _cells(points - low, cell) * 2 + held
    kept = np.sort(order[np.unique(keys[order], return_index=True)[1]])
    values, firsts = np.unique(labels, return_index=True)
    kept = np.union1d(kept, firsts[~np.isin(values, labels[kept])])
    normals = shape.normals
    if normals is None and shape.triangles is not None and shape.by_faces:
        normals = _vertex_normals(points, shape.triangles)
    fewer = Shape(
        points[kept],
        shape.dim,
        noisy=shape.noisy,
        normals=None if normals is None else normals[kept],
        use_normals=shape.use_normals or None,
        parts=None if shape.parts is None else shape.parts[kept],
        join=shape.joining,
    )
    return fewer, kept


def _cells(points: Floats, cell: float) -> Indices:
    """A number for each point's cell. Only cells that are far apart may share one."""
    x, y, z = np.floor(np.clip(points / cell, -1e15, 1e15)).astype(np.int64).T
    return np.asarray(x + (y << 19) + (z << 38))


def _vertex_normals(points: Floats, triangles: Indices) -> Floats:
    a, b, c = (points[corner] for corner in triangles.T)
    areas = np.cross(b - a, c - a)
    return unit(
        pattern(triangles.T.ravel(), np.tile(np.arange(len(a)), 3), (len(points), len(a))) @ areas
    )
