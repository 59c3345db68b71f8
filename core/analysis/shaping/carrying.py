"""From the clusters' affine maps to any number of points, by a partition of unity along the shape.

Each map is expanded with the mean of its own slope and the blended one. That is exact for one
degree more than plain blending, so that a bend shows no facets.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.spatial import cKDTree

from ...support.arrays import Floats, Indices, Mask, Sparse, inner, norms
from ...support.graphs import blending, pair_graph, row_numbers
from ...support.threads import each, slices
from .clusters import Clusters, Links

#: A cluster moves the points within this many spacings, if it is one of so many around their own.
REACH, AROUND = 1.5, 14
#: Points that are weighed at a time.
CHUNK = 20_000


@dataclass(frozen=True, eq=False)
class Carrier:
    """shares: (n, k), convex. arms: (n, 3), each point less half of its blended centre."""

    shares: Sparse
    arms: Floats
    centres: Floats

    def __call__(self, maps: Floats) -> tuple[Floats, Floats]:
        """Positions (n, 3) and the matrices that turn the points, (n, 3, 3).

        maps: (k, 3, 4), each cluster's matrix and where its centre goes.
        """
        linear = maps[:, :, :3]
        shifts = maps[:, :, 3] - np.einsum("kab,kb->ka", linear, self.centres) / 2
        kind = self.shares.dtype
        turns = (self.shares @ linear.reshape(-1, 9).astype(kind)).reshape(-1, 3, 3)
        return self.shares @ shifts.astype(kind) + np.einsum("nab,nb->na", turns, self.arms), turns

    def single(self) -> "Carrier":
        """In float32, which is twice as quick."""
        return Carrier(self.shares.astype(np.float32), self.arms.astype(np.float32), self.centres)


def carrier(
    clusters: Clusters, links: Links, held: Mask, points: Floats, own: Indices, pinned: Mask
) -> Carrier:
    """For `points` in the clusters `own`. Those that are `pinned` go with that one alone.

    held: the clusters of handles. Their share rises to all as a point nears a pinned one.
    """
    centres, reach = clusters.centres, REACH * clusters.spacing
    around, listed = _around(centres, links)
    near = np.flatnonzero(np.asarray((held[around] & listed).any(axis=1))[own] & ~pinned)
    favour = np.ones(len(points))
    tree = cKDTree(points[pinned], balanced_tree=False, compact_nodes=False)
    gaps = tree.query(points[near], distance_upper_bound=reach)[0] / reach
    favour[near] += np.maximum(1 / (gaps + 1e-6) - 1, 0) ** 2 / 4

    def weigh(rows: slice) -> Sparse:
        columns = around[own[rows]]
        offsets = centres[columns] - points[rows, None]
        shares = np.maximum(1 - inner(offsets, offsets) / reach**2, 0) ** 3
        shares *= (listed[own[rows]] & ~pinned[rows, None]) * np.where(
            held[columns], favour[rows, None], 1
        )
        shares[:, 0] += 1e-6  # an outlier is in reach of none
        matrix = blending(columns, shares / shares.sum(axis=1, keepdims=True), len(centres))
        matrix.eliminate_zeros()
        return matrix

    shares = sp.vstack(each(weigh, slices(len(points), CHUNK)), format="csr")
    return Carrier(shares, points - shares @ centres / 2, centres)


def _around(centres: Floats, links: Links) -> tuple[Indices, Mask]:
    """(k, AROUND) each cluster and then the nearest within two links; and which slots are used."""
    count = len(centres)
    one, other = links.ends
    ring = pair_graph(one, other, np.ones(len(links.weights)), count) + sp.identity(count)
    rings = (ring @ ring).tocsr()
    rows = row_numbers(rings)
    order = np.lexsort((norms(centres[rows] - centres[rings.indices]), rows != rings.indices, rows))
    slots = rings.indptr[:-1, None] + np.arange(AROUND)
    listed = slots < rings.indptr[1:, None]
    return rings.indices[order][np.where(listed, slots, slots[:, :1])], listed
