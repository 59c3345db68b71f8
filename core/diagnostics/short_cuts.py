"""Small places where a surface touches itself, and so shortens the way between far parts."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra

from ..cells.voronoi import Cells
from ..geometry.neighborhoods import Cloud
from ..geometry.sites import Sites
from ..scan.thin_places import thin_places
from ..support.arrays import Floats, Mask, Sparse
from ..support.graphs import at_both_ends, components, flags

# The squared cosine of 39 degrees: on a smooth surface no neighbour rises so steeply.
STEEP = 0.6
# Steep pairs whose surroundings have more nodes than this follow a crease, unless they are thin.
SPOT = 200
# Ways are compared from this many far-apart nodes.
LANDMARKS = 2
# A short cut must matter to this share of the area.
AFFECTED = 0.05
# Going round any spot, such as a cube's corner, takes up to this many steps more.
ROUND = 3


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


def saving(cloud: Cloud, cells: Cells, spots: Mask, areas: Floats) -> float:
    """How much shorter ways are through the `spots` than round them, over the longest way."""
    kept = ~_touched(cells, _widened(cells, spots))
    lengths = np.sqrt(cloud.squares(cells.i, cells.j), dtype=float)

    def graph(pairs: Mask | slice) -> Sparse:
        half = sp.csr_matrix((lengths[pairs], (cells.i[pairs], cells.j[pairs])), (cloud.count,) * 2)
        return half + half.T

    whole, around = graph(slice(None)), graph(kept)
    parts = components(cells.i[kept], cells.j[kept], cloud.count)
    main = parts == np.bincount(parts, areas).argmax()
    far, most = dijkstra(around, indices=main.argmax()), 0.0
    for _ in range(LANDMARKS):
        start = np.where(main, far, -1).argmax()
        far = dijkstra(around, indices=start)
        saved = far[main] - dijkstra(whole, indices=start)[main]
        order = np.argsort(-saved)
        rank = np.searchsorted(np.cumsum(areas[main][order]), AFFECTED * areas[main].sum())
        most = max(
            most, (saved[order[rank]] - ROUND * lengths.mean()) / max(far[main].max(), 1e-300)
        )
    return float(most)


def _touched(cells: Cells, nodes: Mask) -> Mask:
    """The pairs with an end among `nodes`."""
    return np.asarray(nodes[cells.i] | nodes[cells.j])


def _widened(cells: Cells, nodes: Mask) -> Mask:
    pairs = _touched(cells, nodes)
    return flags(np.r_[cells.i[pairs], cells.j[pairs]], len(nodes))
