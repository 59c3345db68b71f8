"""Small places where a surface touches itself, and so shortens the way between far parts."""

import numpy as np

from ..cells.voronoi import Cells
from ..geometry.cloud import Cloud
from ..geometry.detours import Detours
from ..geometry.frames import dot
from ..geometry.search import FACING_AWAY
from ..geometry.sheets import NEAR, thin_places
from ..support.arrays import Floats, Indices, Mask
from ..support.graphs import at_both_ends, components, flags

# The squared cosine of 39 degrees: on a smooth surface no neighbour rises so steeply.
STEEP = 0.6
# Steep pairs whose surroundings have more nodes than this follow a crease, unless they are thin.
SPOT = 200
# A short cut must matter to this share of the area.
AFFECTED = 0.05
# Going round any spot, such as a cube's corner, takes up to this many steps more.
ROUND = 3


def facing_spots(cloud: Cloud, cells: Cells, areas: Floats) -> Mask:
    """Among folds, the nodes where sheets meet face to face, or at a doubtful crease in a wall.

    A rim's sides meet back to back. Inside a hollow corner, the inner floor seems to fold over into
    the outer wall, but the cells there do not agree on it.
    """
    assert cloud.normals is not None and cells.dispute is not None
    outward = np.sign((dot(cloud.normals, cloud.columns) * areas).sum()) if cloud.estimated else 1
    here, there = cloud.normals[:, cells.i], cloud.normals[:, cells.j]
    turn = dot(here, there)
    rows = np.flatnonzero(turn < -FACING_AWAY)
    i, j, opposed = cells.i[rows], cells.j[rows], turn[rows] < FACING_AWAY
    convex = outward * dot(here[:, rows] - there[:, rows], cloud.offsets(i, j)) < 0
    doubtful = convex & ~opposed & (cells.dispute[rows] > cells.conductance[rows] / 2)
    # A pair that cuts through a wall has that wall's other side behind both its ends.
    ends = np.r_[i[doubtful], j[doubtful]]
    doubtful[doubtful] = _backed(cloud, ends).reshape(2, -1).all(axis=0)
    found = doubtful | (opposed & ~convex)
    return flags(np.r_[i[found], j[found]], cloud.count)


def _backed(cloud: Cloud, nodes: Indices) -> Mask:
    """Whether each of `nodes` has points of the opposite side among its nearest."""
    assert cloud.normals is not None
    if not len(nodes):
        return np.zeros(0, bool)
    near = cloud.unsided().around(cloud.take(nodes), NEAR).index
    return np.asarray((dot(cloud.normals[:, near], cloud.normals[:, None, nodes]) < -0.9).any(0))


def contact_spots(cloud: Cloud, cells: Cells, disputed: float) -> Mask:
    """The nodes where two sheets may meet.

    They lie beside a cell of which the neighbours dispute over the share `disputed`.
    """
    assert cells.dispute is not None
    own, total = (
        at_both_ends(cells.i, cells.j, a, cloud.count) for a in (cells.dispute, cells.conductance)
    )
    pairs = _touched(cells, (own > disputed * total) & ~cells.specks)
    i, j = cells.i[pairs], cells.j[pairs]
    offsets = cloud.offsets(i, j)
    steep = np.minimum(cloud.level_at(i, offsets), cloud.level_at(j, offsets)) < STEEP
    found = flags(np.r_[i[steep], j[steep]], cloud.count)
    if found.any():
        near = _touched(cells, _widened(cells, found))
        spots = components(cells.i[near], cells.j[near], cloud.count)
        long = np.flatnonzero(found & (np.bincount(spots)[spots] >= SPOT))
        found[long] = thin_places(cloud.unsided(), long)
    return found


def short_cut(cloud: Cloud, cells: Cells, spots: Mask, areas: Floats) -> float:
    """How much shorter ways are through the `spots` than round them, over the longest way."""
    lengths = np.sqrt(cloud.squares(cells.i, cells.j), dtype=float)
    ways = Detours(cells.i, cells.j, lengths, _touched(cells, _widened(cells, spots)), areas)
    return float(ways.of_most(AFFECTED) - ROUND * lengths.mean()) / ways.extent


def _touched(cells: Cells, nodes: Mask) -> Mask:
    """The pairs with an end among `nodes`."""
    return np.asarray(nodes[cells.i] | nodes[cells.j])


def _widened(cells: Cells, nodes: Mask) -> Mask:
    pairs = _touched(cells, nodes)
    return flags(np.r_[cells.i[pairs], cells.j[pairs]], len(nodes))
