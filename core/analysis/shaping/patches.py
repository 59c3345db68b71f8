"""A surface, or a part of it, as connected patches whose pairs' steps are complex numbers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from ...support.arrays import Complexes, Floats, Indices, Mask, Sparse
from ...support.graphs import at_both_ends, components, flags, laplacian
from ..tangents.planes import Planes

#: A pair that is this many spacings long crosses a slit, and would pull its sides together.
LONGEST = 3.5
#: Such a pair keeps this much of its weight, so that nothing comes loose.
FAINT = 1e-9


@dataclass(frozen=True, eq=False)
class Patches:
    """nodes: the k chosen ones of the operator's. points: (k, 3). areas, spacing, patch: (k,).

    i, j, w: their pairs. a, b: each step from i to j, in the plane of i and in that of j.
    borders: (k,) each node's share of the open border, the cut one too.
    """

    nodes: Indices
    points: Floats
    areas: Floats
    spacing: Floats
    borders: Floats
    patch: Indices
    i: Indices
    j: Indices
    w: Floats
    a: Complexes
    b: Complexes

    @classmethod
    def of(cls, planes: Planes, chosen: Mask) -> "Patches":
        g, nodes = planes.nodes, np.flatnonzero(chosen)
        kept, cut = chosen[g.i] & chosen[g.j], chosen[g.i] != chosen[g.j]
        beside = flags(np.r_[g.i[cut], g.j[cut]], len(chosen))
        # The kernel reaches over a strip that was left out.
        kept &= g.adjacent | ~(beside[g.i] & beside[g.j])
        long = g.square > (LONGEST * np.maximum(g.spacing[g.i], g.spacing[g.j])) ** 2
        i, j = (np.cumsum(chosen) - 1)[np.array([g.i[kept], g.j[kept]])]
        a, b = ((step[0] + 1j * step[1])[kept] for step in planes.steps)
        borders = (g.border_weights + beside * np.sqrt(g.weights))[nodes]
        sizes = g.points[nodes], g.weights[nodes], g.spacing[nodes], borders
        w = (g.w * np.where(long, FAINT, 1))[kept]
        return cls(nodes, *sizes, components(i, j, len(nodes)), i, j, w, a, b)

    @cached_property
    def stiffness(self) -> Sparse:
        return laplacian(self.i, self.j, self.w, len(self.nodes))

    @cached_property
    def spread(self) -> Floats:
        """Per node, the weighted sum of its squared steps."""
        squares = self.w * np.abs(self.a) ** 2
        return at_both_ends(self.i, self.j, squares, len(self.nodes)) + 1e-30 * self.areas

    @cached_property
    def moments(self) -> Sparse:
        """From a map to the turn and scale that fit it at each node, times `spread`."""
        i, j, a, b = self.i, self.j, self.w * self.a.conj(), self.w * self.b.conj()
        slots = np.r_[i, i, j, j], np.r_[j, i, j, i]
        return sp.csr_matrix((np.r_[a, -a, b, -b], slots), self.stiffness.shape)

    @cached_property
    def connection(self) -> Sparse:
        """The Laplacian of fields of tangent vectors."""
        turns = self.w * np.exp(1j * np.angle(self.a * self.b.conj()))
        half = sp.csr_matrix((turns, (self.i, self.j)), self.stiffness.shape)
        return sp.diags(self.stiffness.diagonal()) - half - half.conj().T

    def derivatives(self, flat: Complexes) -> tuple[Complexes, Complexes]:
        """Per node, p and q with which the map takes a step z to p z + q conj(z)."""
        skew = summed(
            np.r_[self.i, self.j], np.r_[self.w * self.a**2, self.w * self.b**2], len(flat)
        )
        # A node whose neighbours lie in a row is taken to be stretched evenly.
        skew *= (1 - 1e-6) * (np.abs(skew) < 0.999 * self.spread) / self.spread
        p, q = self.moments @ flat / self.spread, self.moments.conj() @ flat / self.spread
        fitted = np.array([p - q * skew.conj(), q - p * skew]) / (1 - np.abs(skew) ** 2)
        return fitted[0], fitted[1] * (skew != 0)

    @cached_property
    def sizes(self) -> Floats:
        """Each patch's area."""
        return np.bincount(self.patch, self.areas).astype(float)

    def mean(self, values: Complexes | Floats) -> Complexes:
        """Per node, the mean over its patch."""
        return (summed(self.patch, self.areas * values, len(self.sizes)) / self.sizes)[self.patch]


def summed(labels: Indices, values: Complexes | Floats, count: int) -> Complexes:
    """Per label, the sum of its values."""
    real, imaginary = (np.bincount(labels, part, count) for part in (values.real, values.imag))
    return np.asarray(real + 1j * imaginary)


def direction(values: Complexes) -> Complexes:
    """Numbers of size one; 1 for 0."""
    sizes = np.abs(values)
    return np.asarray(np.divide(values, sizes, out=np.ones_like(values), where=sizes > 1e-300))
