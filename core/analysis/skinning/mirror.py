"""Making the left and the right side of a character agree, about the plane x = 0."""

import numpy as np
from scipy.spatial import cKDTree

from ...support.arrays import Floats, Indices, Mask, Sparse, norms
from ...support.graphs import blending
from ...support.progress import Progress
from .body.skin import Skin
from .influences import mixed, totals
from .skeleton import Skeleton

# In character sizes: a vertex this near another's mirror image is its twin.
TWIN = 1e-4
# Skin and bones whose mirror image misses by more than this have no other side.
ONE_SIDED = 0.02


def _image(points: Floats, plane: float) -> Floats:
    return np.asarray(points * [-1, 1, 1] + [2 * plane, 0, 0])


def opposites(skeleton: Skeleton, plane: float, named: Indices) -> Indices:
    """Each bone's other side: as `named`, or else by place, which may be itself; -1 for none."""
    ends = np.hstack([skeleton.heads, skeleton.tails])
    images = np.hstack([_image(skeleton.heads, plane), _image(skeleton.tails, plane)])
    gaps, nearest = cKDTree(ends).query(images)
    nearest = np.where(norms(images - ends) <= gaps + TWIN, np.arange(len(ends)), nearest)
    mutual = (nearest[nearest] == np.arange(len(ends))) & (gaps < ONE_SIDED)
    return np.where(named >= 0, named, np.where(mutual, nearest, -1))


def symmetric(
    skin: Skin, values: Floats, weights: Sparse, opposite: Indices, rigid: Mask, progress: Progress
) -> tuple[Sparse, float]:
    """The mean of `weights` and their mirror image, and the share of the points that have one.

    values: the weights at the samples, which serve where a point has no twin.
    """
    shell = skin.shell
    points = shell.surface.points
    images = _image(points, -shell.centre[0] / shell.size)
    gaps, twins = cKDTree(points, balanced_tree=False).query(images)
    other, share, single = weights[twins], np.ones(len(points)), np.flatnonzero(gaps > TWIN)
    if len(single):
        normals, islands = skin.normals[single] * [-1, 1, 1], shell.islands[twins[single]]
        found = skin.carry(values, images[single], normals, islands, progress)
        placed = blending(single[:, None], np.ones(len(single)), len(points)).T @ found
        other = mixed(other, placed, 1.0 * (gaps > TWIN))
        off = skin.tree.query(images[single])[0]
        share[single] = np.clip(2 - 2 * off / ONE_SIDED, 0, 1) * ~rigid[single]
    swap = blending(np.maximum(opposite, 0)[:, None], 1.0 * (opposite >= 0), len(opposite))
    other = other @ swap
    share *= np.minimum(totals(other), totals(weights @ swap)) ** 2
    return mixed(weights, other, share / 2), float(share.mean())
