"""Borders found from points alone, and marked points split into loops."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from ..points.preparation import prepare
from ..support.arrays import Indices, as_indices, as_points
from ..support.graphs import components, groups
from ..support.progress import Progress, span
from .any_dimension import find_cells

# Marks within this many steps of each other, by the finer one's step, are on one loop.
NEAR_STEPS = 1.8
# So are those within this many by the coarser one's, if no unmarked point lies between them.
FAR_STEPS = 2.8


def detect_boundary(
    points: ArrayLike,
    dim: int = 2,
    *,
    noisy: bool = False,
    normals: ArrayLike | None = None,
    parts: ArrayLike | None = None,
    progress: Progress | None = None,
) -> Indices:
    """The indices of the points on the shape's border, copies included. See `Manifold`."""
    merged, cloud = prepare(as_points(points), dim, noisy, normals, parts)
    cells = find_cells(cloud, np.zeros(cloud.count, bool), span(progress))
    span(progress)(1.0, "Border found")
    return np.flatnonzero(((cells.border_weights > 0) & ~cells.specks)[merged.node_of])


def split_loops(points: ArrayLike, indices: ArrayLike) -> list[Indices]:
    """Split the marked `indices` of `points` into connected loops or patches, largest first."""
    array = as_points(points)
    chosen = np.unique(as_indices(indices, len(array), "The indices"))
    if len(chosen) < 2:
        return [chosen] if len(chosen) else []
    marks, mark_of = np.unique(array[chosen], axis=0, return_inverse=True)
    distance, near = cKDTree(marks).query(marks, list(range(1, min(len(marks), 16) + 1)))
    step = distance[:, min(2, len(marks) - 1)]
    close = distance <= NEAR_STEPS * np.minimum(step[:, None], step[near])
    rows, columns = np.nonzero(distance <= FAR_STEPS * np.maximum(step[:, None], step[near]))
    others = near[rows, columns]
    middle = (marks[rows] + marks[others]) / 2
    clearance = cKDTree(np.delete(array, chosen, axis=0), balanced_tree=False).query(middle)[0]
    joined = close[rows, columns] | (clearance > distance[rows, columns] / 4)
    labels = components(rows[joined], others[joined], len(marks))[mark_of.ravel()]
    return sorted((chosen[group] for group in groups(labels)), key=lambda loop: -len(loop))
