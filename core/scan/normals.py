"""A scan's own normals, kept only where they can do no harm."""

import numpy as np
from numpy.typing import ArrayLike

from ..geometry.cloud import Cloud
from ..geometry.frames import TINY, cross, dot, normalised, principal_axes
from ..geometry.inputs import as_cloud
from ..geometry.search import FACING_AWAY
from ..support.arrays import Floats, Indices, as_points
from ..support.threads import each

# Enough neighbours to hold a patch of both sides of a wall two spacings thick.
NEIGHBOURS = 24
# Two sides lie this many standard errors apart; flipped normals within one sheet do not.
APART = 4.0
# Nor are they sides if nearer than this share of the neighbourhood's radius.
THINNEST = 0.02
# With more flips within a sheet than this, for each point of a true wall, sides are not known.
MOST_FLIPPED = 0.5
# Flipped normals put the other side in front as often as behind. With this share behind, and so
# many, the sides are real even where noise blurs the gap.
BEHIND, FEWEST_BEHIND = 0.8, 400
# The cosine of 2 degrees. Normals that typically stray further from the fitted ones are noisy.
EXACT = 0.9994


def vetted_normals(points: ArrayLike, normals: ArrayLike) -> Floats | None:
    """Normals (n, 3) to give to `Manifold`, zero where in doubt; None if they would not help.

    They help where two sides of a wall lie close. Noisy ones give only their side to a fitted
    normal, and those that flip within one sheet are dropped.
    """
    array = as_points(points)
    given = np.asarray(normals, float)
    if given.shape != array.shape or array.shape[1] != 3 or len(array) <= NEIGHBOURS:
        return None
    given = np.where(np.isfinite(given).all(1, keepdims=True), given, 0)
    merged, cloud = as_cloud(array, 2, False, given, None)
    own, cloud.normals = cloud.normals, None
    if own is None or cloud.count <= NEIGHBOURS:
        return None
    pieces = cloud.chunks(np.arange(cloud.count), NEIGHBOURS)
    found = np.hstack(each(lambda nodes: _sides(cloud, own, nodes), pieces))
    fitted, opposed, apart = found[:3], found[3] > 0, found[4] > 0
    behind = opposed & (found[5] > 0)
    if behind.sum() > max(BEHIND * opposed.sum(), FEWEST_BEHIND):
        apart = opposed
    flipped, walled = opposed & ~apart, (opposed & apart).sum()
    if walled < NEIGHBOURS or flipped.sum() > MOST_FLIPPED * walled:
        return None
    exact = np.median(dot(fitted, own)) > EXACT
    return np.asarray(((own if exact else fitted) * ~flipped).T[merged.node_of], float)


def _sides(cloud: Cloud, normals: Floats, nodes: Indices) -> Floats:
    """Rows: the normal fitted to a node's own side; whether it has another; whether that is off
    its plane; and whether it lies behind."""
    near = cloud.neighbours(nodes, NEIGHBOURS)
    cosine = dot(normals[:, near.index], normals[:, None, nodes])
    alike, away = cosine > 0, cosine < FACING_AWAY
    same, other = alike.sum(0) + 1, away.sum(0)
    around = near.offsets - ((near.offsets * alike).sum(1) / same)[:, None]
    weight = alike * (1.05 - (near.distance / near.distance[-1]) ** 2)
    normal = cross(*principal_axes(around * weight, 2)[0])
    normal = normalised(normal * np.sign(dot(normal, normals[:, nodes])))
    height = dot(around, normal[:, None])
    # The other side lies behind, or across a slot in front: either way all on one hand.
    ahead = (height * away).sum(0) / (other + TINY)
    scatter = np.sqrt((height * height * alike).sum(0) / same)
    error = scatter * np.sqrt(1 / np.clip(other, 1, 4) + 1 / same)
    clear = (np.abs(ahead) > THINNEST * near.distance[-1]) & (same > 5)
    apart = clear & (np.abs(ahead) > APART * error)
    return np.vstack([normal, other > 0, apart, clear & (ahead < 0)])
