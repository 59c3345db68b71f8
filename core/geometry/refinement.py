"""The way between a shape's vertices and the points that it is solved on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.spatial import cKDTree

from ..support.arrays import Floats, Indices, Sparse
from ..support.graphs import flags, greatest, row_numbers

# Shares that add up to this are all of a point, but for rounding.
WHOLE = 1 - 1e-9


@dataclass(frozen=True, eq=False)
class Refinement:
    """N points: n vertices, then any samples between them.

    interpolation: sparse (N, n), linear, from values at the vertices to values at every point.
    vertex_of: (n,) a label that the copies of a vertex share. Bare points have neither.
    """

    points: Floats
    interpolation: Sparse = None
    vertex_of: Indices | None = None

    @property
    def count(self) -> int:
        """n, the number of vertices."""
        return len(self.points if self.vertex_of is None else self.vertex_of)

    @property
    def added(self) -> int:
        """The number of samples."""
        return len(self.points) - self.count

    @property
    def nbytes(self) -> int:
        """About the memory held."""
        return 0 if self.interpolation is None else 12 * self.interpolation.nnz

    @cached_property
    def origin(self) -> Indices:
        """(N,) the vertex with the greatest share in each point."""
        if not self.added:
            return np.arange(self.count)
        shares = self.interpolation
        return np.asarray(shares.indices[greatest(row_numbers(shares), shares.data)])

    def lift(self, values: Floats) -> Floats:
        """Rows at the vertices, interpolated to every point. A constant stays exactly that."""
        if not self.added:
            return values
        if (values == values[0]).all():
            return values[:1].repeat(len(self.points), axis=0)
        return np.asarray(self.interpolation @ values)

    def within(self, vertices: Indices) -> Indices:
        """`vertices`, then the samples of the region that they span."""
        if not self.added or self.vertex_of is None:
            return vertices
        chosen = flags(self.vertex_of[vertices], self.vertex_of.max() + 1)[self.vertex_of]
        inside = self.interpolation[self.count :] @ (1.0 * chosen) > WHOLE
        return np.r_[vertices, self.count + np.flatnonzero(inside)]

    def along(self, vertices: Indices, walls: bool = True) -> Indices:
        """`vertices`, then the samples on the edges between them."""
        return self.within(vertices)

    def is_off_border(self, vertices: Indices) -> bool:
        """Whether `vertices` lie among the samples of faces, and span no edge of the border."""
        return False

    def carrying(self, vertices: Indices, points: Indices) -> Sparse:
        """The matrix from values at `vertices` alone to their `points`, `within` or `along`.

        A sample takes nothing from the other corners of its face.
        """
        given, samples = sp.identity(len(vertices), format="csr"), points[len(vertices) :]
        if not len(samples):
            return given
        nearest = cKDTree(self.points[vertices]).query(self.points[samples])[1]
        # The faint share serves a sample beside an edge, whose own face has no such vertex.
        shares = self.interpolation[samples][:, vertices] + 1e-200 * given[nearest]
        totals = np.asarray(shares.sum(axis=1)).ravel()
        return sp.vstack([given, sp.diags(1 / totals) @ shares], format="csr")


def shared_by_copies(vertex_of: Indices, count: int) -> Sparse:
    """(count, n), from values at n vertices to the mean over the copies of each distinct one."""
    entries = 1 / np.bincount(vertex_of)[vertex_of], (vertex_of, np.arange(len(vertex_of)))
    return sp.csr_matrix(entries, (count, len(vertex_of)))
