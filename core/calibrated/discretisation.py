"""The calibrated method's matrices over nodes, in the caller's units."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from ..cells.rim import Rim
from ..support.arrays import Floats, Indices, Mask, Sparse
from ..support.graphs import at_both_ends, laplacian
from ..support.kept import Item, Kept


@dataclass(eq=False)
class Discretisation:
    """Weighted pairs of k nodes, and what follows from them.

    points: (k, d), centred. frames: (dim, d, k) float32, orthonormal tangent axes.
    i, j, w: pairs i < j and their positive weights. square: their squared lengths.
    weights, border_weights: (k,), the paper's V and A. spacing: (k,), its delta.
    parts: (k,) labels from 0 of the connected parts. rim, links: see `Cells`.
    adjacent: per pair, whether its two cells share a face, as at the ends of a Delaunay edge.
    creased: some nodes are known to lie on creases, with frames halfway between two sheets.
    ties: per pair, whether it joins two pieces and so lies on neither; None if none does.
    """

    dim: int
    points: Floats
    frames: Floats
    i: Indices
    j: Indices
    w: Floats
    square: Floats
    weights: Floats
    border_weights: Floats
    spacing: Floats
    parts: Indices
    rim: Rim
    links: Sparse | None
    adjacent: Mask
    creased: bool = False
    ties: Mask | None = None

    @cached_property
    def stiffness(self) -> Sparse:
        """Symmetric, positive semi-definite, and zero on what is constant on each part."""
        matrix = laplacian(self.i, self.j, self.w, len(self.weights))
        return matrix if self.links is None else (matrix + self.links).tocsr()

    @property
    def sink(self) -> Floats:
        """(k,) what the stiffness matrix takes from a constant of 1."""
        return np.zeros(len(self.weights))

    @property
    def flow_weights(self) -> Floats:
        """(k,) what flows in over the border where du/dn = 1."""
        return self.border_weights

    @cached_property
    def insulated(self) -> Mask:
        """(k,) the nodes that exchange nothing with any other."""
        return np.zeros(len(self.weights), bool)

    def pair_masses(self) -> Floats:
        """The mass matrix's entry for each pair."""
        count = len(self.weights)
        coupling = self.w * self.square / (4 * (self.dim + 2))
        # Volumes below the pairs' own would make the matrix indefinite.
        own = at_both_ends(self.i, self.j, coupling, count) * 2 * (self.dim + 2) / self.dim
        room = np.minimum(self.weights / own, 1)
        if room.min() < 0.999:
            coupling *= np.minimum(room[self.i], room[self.j])
        return coupling

    @cached_property
    def _coupling(self) -> Sparse:
        """The upper triangle of the mass matrix."""
        count = len(self.weights)
        starts = np.searchsorted(self.i, np.arange(count + 1, dtype=self.i.dtype))
        return sp.csr_matrix((self.pair_masses(), self.j, starts), (count, count))

    @cached_property
    def _mass_diagonal(self) -> Floats:
        ones = np.ones(len(self.weights))
        return np.asarray(self.weights - self._coupling @ ones - self._coupling.T @ ones)

    @cached_property
    def mass(self) -> Sparse:
        """diag(V) less a graph Laplacian that cancels the stiffness matrix's leading error."""
        return self._coupling + self._coupling.T + sp.diags(self._mass_diagonal, format="csr")

    def integrate(self, values: Floats) -> Floats:
        """mass @ values, without assembling the matrix."""
        coupled = self._coupling @ values + self._coupling.T @ values
        return np.asarray(coupled + self._mass_diagonal * values)

    @property
    def boundary_mass(self) -> Sparse:
        """Integrates a flux over the border."""
        return sp.diags(self.border_weights, format="csr")

    def floating(self, anchored: Mask) -> Mask:
        """Per part, whether none of its nodes is anchored."""
        return np.asarray(self.totals(anchored) == 0)

    def totals(self, values: Floats | Mask) -> Floats:
        """Per part, the sum of its nodes' values."""
        if self._connected:
            return np.array([np.count_nonzero(values) if values.dtype == bool else values.sum()])
        return np.asarray(np.bincount(self.parts, values), float)

    def at_nodes(self, values: NDArray[Any]) -> NDArray[Any]:
        """A value per part, as one that broadcasts over the nodes."""
        return values if self._connected else values[self.parts]

    @cached_property
    def _connected(self) -> bool:
        return not self.parts.any()

    @cached_property
    def _kept(self) -> Kept:
        return Kept()

    def keep(self, key: bytes, build: Callable[[], Item]) -> Item:
        """What is kept under `key`, such as a solver; else a new one, which is then kept."""
        return self._kept.get(key, build)

    def __getstate__(self) -> dict[str, object]:
        """A pickle holds nothing that is made again on demand."""
        return {item.name: getattr(self, item.name) for item in fields(self)}

    @property
    def nbytes(self) -> int:
        """About the memory held."""
        held = list(vars(self).values())
        return (
            sum(value.nbytes for value in held if isinstance(value, np.ndarray))
            + sum(12 * value.nnz for value in held if sp.issparse(value))
            + self._kept.nbytes
        )
