"""The rotations nearest to stacks of matrices. A stack is (3, 3, k), so that entries are rows."""

import numpy as np

from ...geometry.frames import cross, dot, normalised
from ...support.arrays import Floats
from ...support.dense import det_each, svd_each

#: Matrices within this of orthogonal after `STEPS` of Newton's iteration need no decomposition.
ORTHOGONAL, STEPS = 1e-10, 7


def nearest(matrices: Floats) -> Floats:
    """The rotation of each one's polar decomposition, by Newton's iteration (Higham, 1986)."""
    found = np.ascontiguousarray(matrices, float)
    with np.errstate(all="ignore"):
        for _ in range(STEPS):
            inverse = cofactors(found)
            volume = dot(found[0], inverse[0])
            size = np.cbrt(volume)
            found = found * (0.5 / size) + inverse * (0.5 * size / volume)
            settled = np.abs(np.einsum("abk,abk->k", found, found) - 3) < ORTHOGONAL
            if settled.all():
                break
        sound = settled & (dot(matrices[0], cross(matrices[1], matrices[2])) > 0)
    if not sound.all():
        left, _, right = svd_each(matrices[:, :, ~sound].transpose(2, 0, 1).astype(float))
        left[:, :, 2] *= np.sign(det_each(left) * det_each(right))[:, None]
        found[:, :, ~sound] = np.einsum("kab,kbc->ack", left, right)
    return found


def cofactors(matrices: Floats) -> Floats:
    """What the matrices do to normals: their inverse transposes, times their determinants."""
    return np.array([cross(matrices[a - 2], matrices[a - 1]) for a in range(3)])


def turned_normals(matrices: Floats, normals: Floats) -> Floats:
    """`normals`, (k, 3), on a surface that the matrices move. They keep their lengths."""
    given = np.ascontiguousarray(normals.T, matrices.dtype)
    turned = dot(cofactors(matrices.transpose(1, 0, 2)), given)
    return np.asarray(normalised(turned) * np.sqrt(dot(given, given))).T


def fitted(before: Floats, after: Floats) -> Floats:
    """The rotation about their means that best takes the points `before` to those `after`."""
    moments = np.einsum("na,nb->ab", after - after.mean(axis=0), before - before.mean(axis=0))
    return nearest((moments + (1e-6 * np.abs(moments).max() + 1e-30) * np.eye(3))[..., None])[
        ..., 0
    ]
