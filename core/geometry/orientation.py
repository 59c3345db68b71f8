"""Signs that make a surface's normals agree from neighbour to neighbour."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import minimum_spanning_tree

from ..support.arrays import Floats, Indices
from ..support.graphs import components
from .frames import cross, dot, normalised

# A part whose normals sum to over this share of its area is a patch, and has no inside.
OPEN = 0.98


def oriented(
    points: Floats, frames: Floats, i: Indices, j: Indices, areas: Floats, given: Floats | None
) -> Floats:
    """Unit normals (n, 3) of the `frames` at `points` (n, 3), which agree along the pairs (i, j).

    Each connected part sides with the `given` normals (3, n), if it has any. Else it points
    outwards, or, if it is flat, up the axis that it faces. Given normals keep their own side.
    """
    count, points, normals = len(areas), points.T, cross(*frames.astype(float))
    agreement = _agreement(points, normals, i, j)
    # A vote among common neighbours exposes the single pair that is sure and wrong.
    half = sp.csr_matrix((agreement, (i, j)), (count, count))
    both = half + half.T
    votes = (half + half.astype(bool).multiply(both @ both) / 2).tocoo()
    doubt = sp.csr_matrix((1 / (np.abs(votes.data) + 1e-6), (votes.row, votes.col)), both.shape)
    tree = minimum_spanning_tree(doubt).tocoo()
    votes = votes.tocsr()
    flips = np.asarray((votes + votes.T)[tree.row, tree.col]).ravel() < 0
    # Each node has a copy for either sign; the tree joins the copies that go together.
    a, b = tree.row.astype(np.int64), tree.col.astype(np.int64)
    sheet = components(
        np.r_[a, a + count], np.r_[b + count * flips, b + count * ~flips], 2 * count
    ).reshape(2, count)
    normals = normals * np.where(sheet[0] < sheet[1], 1, -1)
    part = np.unique(sheet.min(0), return_inverse=True)[1]

    def total(values: Floats) -> Floats:
        return np.bincount(part, areas * values).astype(float)

    size = total(np.ones(count))
    centre = np.array([total(axis) for axis in points]) / size
    facing = np.array([total(axis) for axis in normals]) / size
    up = np.take_along_axis(facing, np.abs(facing).argmax(0)[None], 0)[0]
    side = np.where(dot(facing, facing) > OPEN, up, total(dot(points - centre[:, part], normals)))
    if given is None:
        return np.asarray(normals * np.where(side < 0, -1.0, 1.0)[part], float).T
    own = dot(normals, given)
    side = np.where(total(np.abs(own)) > 0, total(own), side)
    return np.asarray(normals * np.where(np.where(own != 0, own, side[part]) < 0, -1, 1)).T


def _agreement(points: Floats, normals: Floats, i: Indices, j: Indices) -> Floats:
    """Per pair, from -1 to 1: whether one normal, mirrored across the pair, meets the other.

    Mirroring is exact on a sphere and across a crease, where the plain cosine says nothing. A
    pair that rises steeply from both planes is no witness.
    """
    step = normalised(points[:, j] - points[:, i])
    here, there = dot(normals[:, i], step), dot(normals[:, j], step)
    mirrored = dot(normals[:, i], normals[:, j]) - 2 * here * there
    return np.asarray(mirrored**3 * (1.01 - np.abs(here * there)))
