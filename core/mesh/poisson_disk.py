"""The one sampler of faces: a Poisson-disk pattern at a spacing that varies from place to place.

This is dart throwing (Cook, 1986), with one dart in each fragment of the faces. Darts crowd each
other only on their own sheet, so both sides of a thin wall get their share.
"""

from dataclasses import fields

import numpy as np
from scipy.spatial import cKDTree

from ..support.arrays import Floats, Indices, Mask, inner, norms
from ..support.graphs import first_come
from .fragments import Fragments, Size, cut
from .surface import Surface, search

# In spacings: a dart stands for a fragment this long, and stays if no point is this near.
FRAGMENT, CLEARANCE = 0.7, 0.75
# Darts for each squared spacing, at most. Slivers and small faces give far more fragments.
DARTS = 6
# Only points of one sheet crowd each other: their normals are within 60 degrees, and each lies
# within 37 degrees of the other's plane.
SAME_WAY, SAME_LEVEL = 0.5, 0.6
# The normal on a knife's edge is at right angles to its faces'.
ON_CREASE = -0.05
# Nearly all the rivals of a dart are among this many neighbours.
RIVALS = 14

#: Points with a label, as `Surface.apart` gives them, and their normals, zero where unknown.
Placed = tuple[Floats, Floats]


def poisson_disk(
    surface: Surface,
    faces: Indices,
    spacing: Size,
    most: int,
    labels: Indices,
    normals: Floats,
    fixed: Placed | None = None,
    least: float = 0.0,
    known: Floats | None = None,
) -> Fragments:
    """Samples of `faces`, about one for each squared `spacing`, that keep clear of `fixed` points.

    labels, normals: for each of the surface's triangles. most, least, known: as for `cut`.
    """
    known = None if known is None else FRAGMENT * known
    found = cut(surface, faces, lambda *at: FRAGMENT * spacing(*at), 12 * most, least, known)
    rows = np.flatnonzero(found.lots[:, 0] < DARTS * found.areas / (found.wanted / FRAGMENT) ** 2)
    rows = rows[np.argsort(found.lots[rows, 1], kind="stable")]

    def darts() -> tuple[Placed, Floats]:
        face = found.face[rows]
        places = surface.apart(found.points[rows], labels[face])
        return (places, normals[face]), found.wanted[rows] / FRAGMENT

    if fixed is not None:
        rows = np.delete(rows, _rivals(*darts(), fixed, RIVALS // 2, ON_CREASE)[0])
    rows = rows[thinned(*darts())]
    return Fragments(*(getattr(found, item.name)[rows] for item in fields(found)))


def thinned(darts: Placed, spacing: Floats) -> Mask:
    """The `darts` that no earlier one which stays crowds."""
    one, other = _rivals(darts, spacing, darts, RIVALS, SAME_WAY)
    early, late = np.sort([one[one != other], other[one != other]], axis=0)
    return first_come(early, late, len(spacing))


def _rivals(
    darts: Placed, spacing: Floats, others: Placed, count: int, least: float
) -> tuple[Indices, Indices]:
    """Pairs of a dart and one of the `others` that crowds it, at a cosine of over `least`."""
    (places, normals), radius = darts, CLEARANCE * spacing
    tree = cKDTree(others[0], balanced_tree=False)
    gap, near = search(tree, places, count, radius.max(initial=0))
    one, rank = np.nonzero(gap < radius[:, None])
    other, gap = near[one, rank], gap[one, rank]
    # A dart whose normal is unknown is crowded by whatever is near.
    rise = inner(others[0][other, :3] - places[one, :3], normals[one])
    alike = (inner(others[1][other], normals[one]) > least) | (norms(normals) == 0)[one]
    same = (np.abs(rise) <= SAME_LEVEL * gap) & alike
    return one[same], other[same]
