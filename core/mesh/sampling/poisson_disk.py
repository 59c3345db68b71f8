"""The one sampler of faces: a Poisson-disk pattern at a spacing that varies from place to place.

This is dart throwing (Cook, 1986), with one dart in each fragment of the faces. Darts crowd each
other only on their own sheet, so both sides of a thin wall get their share.
"""

import numpy as np
from scipy.spatial import cKDTree

from ...geometry.merging import z_order
from ...support.arrays import Floats, Indices, Mask, inner
from ...support.graphs import first_come, flags, groups
from ...support.threads import each, slices
from ..surface import Surface, search
from .fragments import Fragments, Size, cut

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
# This share of the darts is thrown first. Those that stay crowd out most of the rest, which is
# quicker to find than the rivals among all.
EARLY = 0.3
# Faces that are cut at a time.
FACES = 8_000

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

    def throw(part: Indices) -> Fragments:
        found = cut(surface, part, lambda *at: FRAGMENT * spacing(*at), 12 * most, least, known)
        rows = np.flatnonzero(
            found.lots[:, 0] < DARTS * found.areas / (found.wanted / FRAGMENT) ** 2
        )
        # Searches are much quicker if one is near the last.
        return found.take(rows[z_order(found.points.take(rows, axis=0))])

    def placed(found: Fragments) -> Placed:
        return surface.apart(found.points, labels[found.face]), normals.take(found.face, axis=0)

    darts = Fragments.joined(each(throw, [faces[part] for part in slices(len(faces), FACES)]))
    early, kept = darts.lots[:, 1] < EARLY, []
    for found in darts.take(early), darts.take(~early):
        if fixed is not None:
            found = found.take(~crowded(placed(found), found.wanted / FRAGMENT, fixed))
        kept.append(found.take(thinned(placed(found), found.wanted / FRAGMENT, found.lots[:, 1])))
        more = placed(kept[-1])
        fixed = (np.vstack([fixed[0], more[0]]), np.vstack([fixed[1], more[1]])) if fixed else more
    return Fragments.joined(kept)


def crowded(darts: Placed, spacing: Floats, fixed: Placed) -> Mask:
    """The `darts` that lie too near a `fixed` point."""
    tree, (places, normals) = cKDTree(fixed[0], balanced_tree=False), darts
    # Mostly the nearest settles it: it crowds the dart, or is too far to.
    gap, near = search(tree, places, 1, CLEARANCE * spacing.max(initial=0))
    rows = np.flatnonzero(gap < CLEARANCE * spacing)
    same = _on_one_sheet(darts, rows, fixed, near[rows], gap[rows], ON_CREASE)
    rest = rows[~same]
    more = _rivals(
        (places[rest], normals[rest]), spacing[rest], fixed, tree, RIVALS // 2, ON_CREASE
    )
    return flags(np.r_[rows[same], rest[more[0]]], len(spacing))


def thinned(darts: Placed, spacing: Floats, times: Floats | None = None) -> Mask:
    """The `darts` that no earlier one which stays crowds. They come in order, or at `times`."""
    one, other = _rivals(
        darts, spacing, darts, cKDTree(darts[0], balanced_tree=False), RIVALS, SAME_WAY
    )
    rank = np.arange(len(spacing))
    if times is not None:
        rank[np.argsort(times, kind="stable")] = rank.copy()
    one, other = rank[one[one != other]], rank[other[one != other]]
    return first_come(np.minimum(one, other), np.maximum(one, other), len(spacing))[rank]


def _rivals(
    darts: Placed, spacing: Floats, others: Placed, tree: cKDTree, count: int, least: float
) -> tuple[Indices, Indices]:
    """Pairs of a dart and one of the `others` that crowds it, at a cosine of over `least`."""
    places, radius = darts[0], CLEARANCE * spacing
    found: list[tuple[Indices, Indices, Floats]] = []
    found.append((np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0)))
    # A search is the quicker the better it knows how far to look.
    for rows in groups(np.floor(np.log(radius) / np.log(BAND))) if len(radius) else ():
        gaps, near = search(tree, places[rows], count, radius[rows].max())
        row, rank = np.nonzero(gaps < radius[rows, None])
        found.append((rows[row], near[row, rank], gaps[row, rank]))
    one, other, gap = map(np.concatenate, zip(*found))
    same = _on_one_sheet(darts, one, others, other, gap, least)
    return one[same], other[same]


def _on_one_sheet(
    darts: Placed, one: Indices, others: Placed, other: Indices, gap: Floats, least: float
) -> Mask:
    own = darts[1].take(one, axis=0)
    rise = inner((others[0].take(other, axis=0) - darts[0].take(one, axis=0))[:, :3], own)
    # A dart whose normal is unknown is crowded by whatever is near.
    alike = (inner(others[1].take(other, axis=0), own) > least) | (inner(own, own) == 0)
    return np.asarray((np.abs(rise) <= SAME_LEVEL * gap) & alike)
