"""Seams: open borders that run beside another piece, like a waistband, a cuff or a card's root."""

import numpy as np

from ..calibrated.bridges import nearest_of_others
from ..support.arrays import Floats, Indices, Mask, inner, norms, unit
from ..support.graphs import components, sums
from .closest import closest_on_others
from .repair import STACKED
from .surface import Surface, spread

# A seam's gap is under this share of the smaller piece's width, the root of its area, and under
# this share of the border's own length.
OF_WIDTH, OF_LENGTH = 0.05, 0.2
# It is that narrow along this share of a loop, or of a side between two corners.
MOSTLY = 0.6
# The cosine of 70 degrees. A border that turns further has a corner: a card does, a hexagon not.
CORNER = 0.34


def seams(surface: Surface, step: Floats) -> tuple[Floats, Indices]:
    """Points along the seams, (k, 3), and the two pieces that each joins, (2, k).

    `step` gives each piece the distance between such points.
    """
    edges, pieces = np.flatnonzero(surface.faces_per_edge == 1), surface.face_pieces
    if not len(edges):
        return np.zeros((0, 3)), np.zeros((2, 0), np.intp)
    widths = np.sqrt(np.bincount(pieces, surface.areas))
    lengths, piece = surface.lengths[edges], pieces[surface.faces_at[0, edges]]
    counts = np.ceil(lengths / step[piece]).astype(np.intp)
    row, where = spread(counts)
    places, own, share = surface.on_edges(edges[row], where), piece[row], (lengths / counts)[row]
    gap, face = closest_on_others(surface, places, own, OF_WIDTH * np.sort(widths)[-2])
    beside = gap < OF_WIDTH * np.minimum(widths[own], widths[pieces[face]])
    inward = surface.inward(edges, surface.faces_at[0, edges])[row]
    beside &= ~_stacked(places, own, inward, beside, gap + share)
    sewn = np.zeros(len(places), bool)
    for run in _runs(surface, edges)[:, row]:
        length = np.bincount(run, share)
        narrow = beside & (gap < OF_LENGTH * length[run])
        sewn |= narrow & (np.bincount(run, share * narrow) > MOSTLY * length)[run]
    return places[sewn], np.stack([own, pieces[face]])[:, sewn]


def _stacked(places: Floats, own: Indices, inward: Floats, asking: Mask, near: Floats) -> Mask:
    """Where another piece ends as `near`, and the same way: the two merely face each other."""
    gap, other = nearest_of_others(places, own, asking, 2 * near[asking].max(initial=0))
    return np.asarray((gap[:, 0] < 1.5 * near) & (inner(inward, inward[other[:, 0]]) > STACKED))


def _runs(surface: Surface, edges: Indices) -> Indices:
    """(2, k) for each of the open `edges`, a label of its loop, and of its side between corners."""
    used, vertex = np.unique(surface.edges[edges].T.ravel(), return_inverse=True)
    along = unit(np.subtract(*surface.points[surface.edges[edges].T]))
    # The two directions away from a vertex on a straight border cancel.
    bend = norms(sums(vertex, np.vstack([along, -along]))) ** 2 / 2
    passed = (np.bincount(vertex) == 2) & (bend < 1 - CORNER)
    edge, count = np.tile(np.arange(len(edges)), 2), len(edges) + len(used)
    labels = [
        components(edge[links], len(edges) + vertex[links], count)[: len(edges)]
        for links in (slice(None), passed[vertex])
    ]
    return np.array(labels)
