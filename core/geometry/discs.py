"""Discs that stand for the points of a scan: surfels (Pfister et al., 2000), to draw them by."""

import numpy as np
from scipy.spatial import cKDTree

from ..support.arrays import Floats
from ..support.threads import slices, thread_count
from .frames import cross, principal_axes

#: A viewport turns this many smoothly. Of more points a share gets discs, which are larger.
MOST_DISCS = 500_000
#: Enough neighbours for a plane to span two scan lines, and to average some noise out.
_NEIGHBOURS = 16
#: A radius as a share of the distance to the farthest of them. Squares then cover 6.5 times over.
_RADIUS = 0.8
_AT_ONCE = 50_000


def discs(points: Floats, most: int = MOST_DISCS) -> Floats:
    """(n, 3) normals of either sign, as long as their discs' radii; zero where there is no disc."""
    chosen = np.arange(len(points))
    if len(points) > most:
        chosen = np.sort(np.random.default_rng(0).choice(len(points), most, replace=False))
    tree = cKDTree(points[chosen], balanced_tree=False, compact_nodes=False)
    normals, reach = np.zeros((tree.n, 3)), np.zeros(tree.n)
    for rows in (tree.indices[part] for part in slices(tree.n, _AT_ONCE)):
        gaps, near = tree.query(tree.data[rows], min(_NEIGHBOURS, tree.n), workers=thread_count())
        around = tree.data[near].T
        normals[rows] = cross(*principal_axes(around - around.mean(1, keepdims=True), 2)[0]).T
        reach[rows] = gaps[:, -1]
    found = np.zeros(points.shape)
    # A stray point is far from everything, and must not become a disc that hides the rest.
    found[chosen] = normals * (_RADIUS * np.minimum(reach, 2 * np.quantile(reach, 0.9)))[:, None]
    return found
