"""The one sampler of faces: a Poisson-disk pattern at a spacing that varies from place to place.

This is dart throwing (Cook, 1986), with one dart in each fragment of the faces. Darts crowd each
other only on their own sheet, so both sides of a thin wall get their share.
"""

from dataclasses import fields

import numpy as np
from scipy.spatial import cKDTree

from ..support.arrays import Floats, Indices, Mask, inner, norms
from ..support.graphs import first_come, flags, groups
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
# Darts whose spacings are within this ratio are searched for together.
BAND = 1.3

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
    # Searches are much quicker if one is near the last.
    rows = rows[np.argsort(found.face[rows], kind="stable")]

    def darts() -> tuple[Placed, Floats]:
        face = found.face[rows]
        places = surface.apart(found.points[rows], labels[face])
        return (places, normals[face]), found.wanted[rows] / FRAGMENT

    if fixed is not None:
        rows = rows[~crowded(*darts(), fixed)]
    rows = rows[thinned(*darts(), found.lots[rows, 1])]
    return Fragments(*(getattr(found, item.name)[rows] for item in fields(found)))


def crowded(darts: Placed, spacing: Floats, fixed: Placed) -> Mask:
    """The `darts` that lie too near a `fixed` point."""
    return flags(_rivals(darts, spacing, fixed, RIVALS // 2, ON_CREASE)[0], len(spacing))


def thinned(darts: Placed, spacing: Floats, times: Floats | None = None) -> Mask:
    """The `darts` that no earlier one which stays crowds. They come in order, or at `times`."""
    one, other = _rivals(darts, spacing, darts, RIVALS, SAME_WAY)
    rank = np.arange(len(spacing))
    if times is not None:
        rank[np.argsort(times, kind="stable")] = rank.copy()
    one, other = rank[one[one != other]], rank[other[one != other]]
    return first_come(np.minimum(one, other), np.maximum(one, other), len(spacing))[rank]


def _rivals(
    darts: Placed, spacing: Floats, others: Placed, count: int, least: float
) -> tuple[Indices, Indices]:
    """Pairs of a dart and one of the `others` that crowds it, at a cosine of over `least`."""
    (places, normals), radius = darts, CLEARANCE * spacing
    tree = cKDTree(others[0], balanced_tree=False)
    found = [(np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0))]
    # A search is the quicker the better it knows how far to look.
    for rows in groups(np.floor(np.log(radius) / np.log(BAND))) if len(radius) else ():
        gaps, near = search(tree, places[rows], count, radius[rows].max())
        row, rank = np.nonzero(gaps < radius[rows, None])
        found.append((rows[row], near[row, rank], gaps[row, rank]))
    one, other, gap = map(np.concatenate, zip(*found))
    # A dart whose normal is unknown is crowded by whatever is near.
    own = normals.take(one, axis=0)
    rise = inner((others[0].take(other, axis=0) - places.take(one, axis=0))[:, :3], own)
    alike = (inner(others[1].take(other, axis=0), own) > least) | (norms(normals) == 0)[one]
    same = (np.abs(rise) <= SAME_LEVEL * gap) & alike
    return one[same], other[same]
