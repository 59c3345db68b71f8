"""What the cells of any dimension give to the discretisation."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from .arrays import Floats, Indices, Sparse
from .graphs import components, row_numbers

#: The fewest points that sample a curve, a surface and a volume. A smaller island is a speck.
FEWEST_POINTS = {1: 4, 2: 12, 3: 20}


@dataclass(frozen=True)
class Cells:
    """Voronoi cells, clipped by the border, in the cloud's units.

    i, j: the pairs whose cells touch, i < j, sorted by i.
    conductance: per pair, the size of the shared face over the distance; positive.
    parts: (n,) labels of connected parts.
    border_weights: (n,) the share of the border at each node, zero inside; the paper's A.
    extra_volume: (n,) what a cell holds beyond the cones over its shared faces.
    links: (n, n) stiffness that ties cells cut by a marked border to that border, or None.
    """

    i: Indices
    j: Indices
    conductance: Floats
    parts: Indices
    border_weights: Floats
    extra_volume: Floats
    links: Sparse | None = None


def agree(
    owner: Indices, to: Indices, conductance: Floats, count: int
) -> tuple[Indices, Indices, Floats, Indices]:
    """Average each face over its two cells. Returns i, j, the conductances and part labels.

    Only faces that both cells see join parts, so a stray point cannot latch on to the shape.
    """
    # The imaginary part counts the cells that list a face.
    entries = np.empty(len(owner), np.complex64)
    entries.real, entries.imag = conductance / 2, 1
    both = sp.csr_matrix((entries, (np.minimum(owner, to), np.maximum(owner, to))), (count, count))
    i, j, mutual = row_numbers(both), both.indices, both.data.imag > 1
    parts = components(i[mutual], j[mutual], count)
    kept = parts[i] == parts[j]
    return i[kept], j[kept], both.data.real[kept], parts
