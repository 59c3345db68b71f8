"""An operator, checked against the faces that its points came from.

Each fault gets a harm: about the relative error that it causes in a smooth field's energy.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra

from ..calibrated.discretisation import Discretisation
from ..manifold import Manifold
from ..points.faces.contacts import cut_through
from ..points.faces.samples import Samples
from ..points.faces.witness import through_air
from ..support.arrays import Floats, Indices, Mask
from ..support.graphs import components

# A slit with a border of length b takes this times b squared out of the area that conducts.
SLIT = 0.2
# A short cut harms a distance by its length over the shape's. This weighs that against energy.
SHORT_CUT = 0.1
# Distances from this many far-apart points show how much a pair cuts off.
LANDMARKS = 3
# A piece's area counts as if it were at least this share of the whole, however small it is.
SMALL_PIECE = 0.02


@dataclass(frozen=True, eq=False)
class Fault:
    """harm: see above. points: where it lies. sizes: at each, a spacing that should mend it."""

    harm: float
    points: Indices
    sizes: Floats


def audit(manifold: Manifold, samples: Samples, labelled: Mask) -> dict[str, Fault]:
    """The faults "air", "crossing", "torn" and "area" of an operator on `samples`.

    Pairs cross open air, or pass where a piece cuts through itself; the operator has a border
    where the faces have none; its area is not theirs. `labelled` tells which pieces count.
    """
    surface, nodes, geometry = samples.surface, manifold.nodes, manifold.nodes.geometry
    first, pieces, total = nodes.first, samples.pieces, surface.areas.sum()
    counts = (pieces >= 0) & labelled[pieces]
    step = np.sqrt(geometry.weights)

    air = through_air(samples, first[geometry.i], first[geometry.j])
    air &= counts[first][geometry.i] & counts[first][geometry.j]
    ends = np.array([geometry.i[air], geometry.j[air]])
    detour, extent = _detours(geometry, air)
    energy, length = geometry.w[air] * detour**2 / total, np.sqrt(geometry.square[air])
    crossing = cut_through(samples, first[ends])

    def leak(chosen: Mask) -> Fault:
        harm = max(energy[chosen].sum(), SHORT_CUT * detour[chosen].max(initial=0) / extent)
        # The many slight pairs, which together do a tenth of the harm, are left alone.
        rows = np.flatnonzero(chosen)[np.argsort(energy[chosen])]
        slight = np.cumsum(energy[rows]) < energy[rows].sum() / 10
        rows = rows[~slight | (SHORT_CUT * detour[rows] / extent > harm / 3)]
        sizes = np.minimum(length[rows] / 2, 0.6 * step[ends[:, rows]].max(axis=0))
        return Fault(float(harm), first[ends[:, rows]].ravel(), np.tile(sizes, 2))

    torn = (geometry.border_weights > 0) & (counts & ~samples.on_border)[first]
    along = torn[geometry.i] & torn[geometry.j]
    slits = components(geometry.i[along], geometry.j[along], len(torn))
    harm = SLIT * (np.bincount(slits, geometry.border_weights * torn) ** 2).sum() / total
    # A piece that falls apart is wrong, however short the tear.
    loose = _split_off(geometry, np.where(counts, pieces, -1)[first])
    harm += np.sqrt(geometry.weights[loose].sum() / total)
    strays = np.flatnonzero(nodes.stray & counts)
    harm += len(strays) / len(first)
    places = np.r_[first[torn], strays]
    tears = Fault(float(harm), places, manifold.spacing[places] / 3)

    wanted = np.bincount(surface.face_pieces, surface.areas)
    miss = np.abs(np.bincount(pieces[counts], manifold.weights[counts], len(wanted)) - wanted)
    miss *= labelled / np.maximum(wanted, SMALL_PIECE * total)
    harm = max(miss.max(), abs(manifold.weights.sum() / total - 1))
    places = first[(miss > harm / 2)[pieces[first]] & counts[first]]
    area = Fault(float(harm), places, 0.6 * step[nodes.of_point[places]])
    return {"air": leak(~crossing), "crossing": leak(crossing), "torn": tears, "area": area}


def _detours(geometry: Discretisation, air: Mask) -> tuple[Floats, float]:
    """For the pairs in `air`, about how far their ends are without them; the longest path."""
    if not air.any():
        return np.zeros(0), 1.0
    count, i, j = len(geometry.weights), geometry.i[air], geometry.j[air]
    slots = geometry.i[~air], geometry.j[~air]
    graph = sp.csr_matrix((np.sqrt(geometry.square[~air]), slots), (count, count))
    graph = graph + graph.T
    parts = components(*slots, count)
    detour, nearest, extent = np.zeros(len(i)), np.full(count, np.inf), 0.0
    sources = np.unique(parts, return_index=True)[1]
    for _ in range(LANDMARKS):
        distance = dijkstra(graph, indices=sources, min_only=True)
        detour = np.maximum(detour, np.abs(distance[i] - distance[j]))
        nearest, extent = np.minimum(nearest, distance), max(extent, distance.max())
        sources = _greatest(parts, nearest)
    # What hangs on such pairs alone would differ from its host by about its own size.
    width = np.sqrt(np.bincount(parts, geometry.weights))
    detour = np.where(parts[i] == parts[j], detour, np.minimum(width[parts[i]], width[parts[j]]))
    return detour, max(extent, width.max())


def _greatest(labels: Indices, values: Floats) -> Indices:
    """Per label, the position of a greatest value."""
    top = np.full(labels.max() + 1, -np.inf)
    np.maximum.at(top, labels, values)
    rows = np.flatnonzero(values == top[labels])
    return rows[np.unique(labels[rows], return_index=True)[1]]


def _split_off(geometry: Discretisation, pieces: Indices) -> Mask:
    """The nodes outside the connected part that holds most of their piece."""
    if not geometry.parts.any():
        return np.zeros(len(pieces), bool)
    main = _greatest(pieces + 1, np.bincount(geometry.parts, geometry.weights)[geometry.parts])
    home = np.zeros(pieces.max() + 2, np.intp)
    home[pieces[main] + 1] = geometry.parts[main]
    return np.asarray((pieces >= 0) & (geometry.parts != home[pieces + 1]))
