"""Small places where a surface touches itself, and so shortens the way between far parts."""

import numpy as np

from ..cells.voronoi import Cells
from ..geometry.cloud import Cloud
from ..geometry.detours import Detours
from ..geometry.frames import dot
from ..geometry.search import FACING_AWAY
from ..geometry.sheets import thin_places
from ..support.arrays import Floats, Mask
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
    """Among folds, the nodes where sheets meet face to face. A rim's sides meet back to back."""
    assert cloud.normals is not None
    outward = np.sign((dot(cloud.normals, cloud.columns) * areas).sum()) if cloud.estimated else 1
    here, there = cloud.normals[:, cells.i], cloud.normals[:, cells.j]
    rows = np.flatnonzero(dot(here, there) < FACING_AWAY)
    i, j = cells.i[rows], cells.j[rows]
    facing = outward * dot(here[:, rows] - there[:, rows], cloud.offsets(i, j)) > 0
    return flags(np.r_[i[facing], j[facing]], cloud.count)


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
