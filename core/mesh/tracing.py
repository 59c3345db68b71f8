"""Following vertices into a shape that was made of them, by copying, subdividing or remeshing."""

import numpy as np
from scipy.spatial import cKDTree

from ..support.arrays import Floats, Indices, Mask, norms
from ..support.dense import det_each, svd_each
from ..support.graphs import components, flags

# Points of a tube that are this much farther from its axis than the nearest are on the same ring.
RING = 1.02
# The most places that are looked at along one edge.
STEPS = 64


def nearest(points: Floats, places: Floats) -> Indices:
    """The point that lies nearest to each place."""
    return np.asarray(cKDTree(np.nan_to_num(points)).query(np.nan_to_num(places))[1], np.intp)


def rings(points: Floats, places: Floats) -> Mask:
    """The points that are as near to one of `places` as any is."""
    tree = cKDTree(points)
    found = tree.query_ball_point(places, RING * tree.query(places)[0] + 1e-12)
    return flags(np.concatenate([[], *found]).astype(np.intp), len(points))


def marked_along(points: Floats, old: Floats, edges: Indices, marked: Mask) -> Mask:
    """The points nearest to the `marked` ones of `old`, and to the `edges` between those."""
    start, end = old[edges[marked[edges].all(axis=1)]].transpose(1, 0, 2)
    places = old[marked]
    if len(start) and len(points) > 1:
        spacing = np.median(cKDTree(points).query(points[:: len(points) // 1000 + 1], 2)[0][:, 1])
        steps = int(min(STEPS, 2 + 2 * norms(end - start).max() / (spacing or 1)))
        between = start + np.linspace(0, 1, steps)[:, None, None] * (end - start)
        places = np.vstack([places, *between])
    return flags(nearest(points, places), len(points))


def first_copies(origins: Indices) -> Indices:
    """For each vertex that `origins` names, the first point that is it. -1 names none."""
    named, first = np.unique(origins, return_index=True)
    return first[named >= 0]


def on_first_copy(marked: Mask, edges: Indices, origins: Indices) -> Mask:
    """Of the patches that `edges` make of `marked`, those that hold one of the `first_copies`."""
    inside = edges[marked[edges].all(axis=1)]
    patch = components(inside[:, 0], inside[:, 1], len(marked))
    first = first_copies(origins)
    kept = marked & np.isin(patch, patch[first[marked[first]]])
    return kept if kept.any() else marked


def turning(before: Floats, after: Floats, at: Indices, count: int = 16) -> Floats:
    """(k, 3, 3) rotations that best take the surroundings of the points `at` along (Kabsch)."""
    near = cKDTree(before).query(before[at], np.arange(min(count, len(before))) + 1)[1]
    old, new = (each[near] - each[near].mean(axis=1, keepdims=True) for each in (before, after))
    spread = np.einsum("kni,knj->kij", new, old)
    # Where the points lie on a line, this prefers no twist about it.
    spread += 1e-6 * np.abs(spread).max(axis=(1, 2), keepdims=True) * np.eye(3)
    left, _, right = svd_each(spread)
    left[:, :, 2] *= np.sign(det_each(left) * det_each(right))[:, None]
    return np.asarray(np.einsum("kij,kjl->kil", left, right))
