"""The spacing of points, to report it and to draw them."""

import numpy as np
from scipy.spatial import cKDTree

from ..errors import InputError
from ..support.arrays import Floats
from ..support.threads import thread_count
from .merging import merge, morton_codes

#: Steps that share an estimate, and which of them it is, by length. The longer ones are jumps.
_RUN, _RANK = 32, 14
#: Points from which the cloud's box is found.
_SAMPLE = 10_000
#: A ball's radius as a share of the distance to its neighbours: the balls overlap a little.
_RADIUS = 0.7
#: On more points, a search for neighbours would take far longer than importing them.
_MOST_SEARCHED = 200_000


def mean_spacing(tree: cKDTree, dim: int) -> Floats:
    """For each of two or more distinct points, the mean distance to the 2 `dim` nearest."""
    gaps = tree.query(tree.data, min(2 * dim + 1, tree.n), workers=thread_count())[0]
    return np.asarray(gaps[:, 1:].mean(axis=1))


def ball_radii(points: Floats, dim: int) -> Floats:
    """For each point, the radius of a ball that fills its share of the shape."""
    if (points == points[0]).all():
        raise InputError("All the points are in one place, so they have no spacing to go by.")
    if len(points) <= _MOST_SEARCHED and (merged := merge(points, None)).tree.n > 1:
        spacing = mean_spacing(merged.tree, dim)[merged.node_of] * merged.unit
    else:
        spacing = rough_spacing(points)
    # A stray point is far from everything, and must not become a ball that hides the rest.
    return _RADIUS * np.minimum(spacing, 3 * np.quantile(spacing, 0.9))


def rough_spacing(points: Floats) -> Floats:
    """(n,) the usual step between distinct points in Z-order, near each. It needs no search."""
    # One far stray would make the curve's cells too coarse for the rest.
    low, high = np.quantile(points[:: len(points) // _SAMPLE + 1], [0.01, 0.99], axis=0)
    margin = 10 * (high - low).max()
    order = np.argsort(morton_codes(np.clip(points, low - margin, high + margin)))
    moves = np.diff(points.take(order, axis=0), axis=0)
    squares = np.einsum("nd,nd->n", moves, moves)
    steps = squares[squares > 0]
    spacing = np.zeros(len(points))
    if len(steps):
        runs = np.pad(steps, (0, -len(steps) % _RUN), "symmetric").reshape(-1, _RUN)
        usual = np.sqrt(np.partition(runs, _RANK, axis=1)[:, _RANK])
        passed = np.r_[0, np.cumsum(squares > 0)]
        spacing[order] = usual.take(passed // _RUN, mode="clip")
    return spacing
