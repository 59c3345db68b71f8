"""Small places where a surface touches itself, and so shortens the way between far parts."""

import numpy as np

from ..cells.voronoi import Cells
from ..geometry.detours import detours
from ..geometry.neighborhoods import Cloud
from ..geometry.sites import Sites
from ..scan.thin_places import thin_places
from ..support.arrays import Floats, Mask
from ..support.graphs import at_both_ends, components, flags

# The squared cosine of 39 degrees: on a smooth surface no neighbour rises so steeply.
STEEP = 0.6
# Steep pairs whose surroundings have more nodes than this follow a crease, unless they are thin.
SPOT = 200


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
        sites = Sites.of(cloud)
        sites.normals = None
        found[long] = thin_places(sites, long)
    return found


def short_cut(cloud: Cloud, cells: Cells, spots: Mask, areas: Floats) -> float:
    """How much shorter a way is across one of the `spots` than round it, over the longest way."""
    cut, count = _touched(cells, _widened(cells, spots)), cloud.count
    i, j = cells.i[~cut], cells.j[~cut]
    parts, spot = components(i, j, count), components(cells.i[cut], cells.j[cut], count)
    main = parts == np.bincount(parts, areas).argmax()
    # Each node on the shore of a spot is paired with the first of them.
    shore = np.flatnonzero(main & (np.bincount(spot)[spot] > 1))
    _, first, rank = np.unique(spot[shore], return_index=True, return_inverse=True)
    i, j = np.r_[i, shore], np.r_[j, shore[first][rank]]
    lengths, across = np.sqrt(cloud.squares(i, j), dtype=float), np.arange(len(i)) >= (~cut).sum()
    detour, extent = detours(i, j, lengths, across, areas)
    # The way round a harmless spot, such as a cube's corner, is half a circle.
    return float((detour - np.pi / 2 * lengths[across]).max(initial=0) / extent)


def _touched(cells: Cells, nodes: Mask) -> Mask:
    """The pairs with an end among `nodes`."""
    return np.asarray(nodes[cells.i] | nodes[cells.j])


def _widened(cells: Cells, nodes: Mask) -> Mask:
    pairs = _touched(cells, nodes)
    return flags(np.r_[cells.i[pairs], cells.j[pairs]], len(nodes))
