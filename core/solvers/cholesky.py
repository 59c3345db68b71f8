"""A multifrontal Cholesky factorisation (Duff and Reid, 1983), in dense blocks for SciPy's BLAS.

Beside SuperLU it holds one triangle and not two, is quicker to make on large shapes, and solves
a block of columns in a few times the time of one.
"""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np
import scipy.sparse as sp
from scipy.linalg.blas import dgemm, dgemv, dsyrk, dtrmm
from scipy.linalg.lapack import dpotrf, dtrtri

from ..support.arrays import Floats, Indices, Sparse
from ..support.blas_threads import one_thread
from ..support.dense import product
from ..support.graphs import row_numbers
from .dissection import Dissection, Tier

# From this many rows on, an update is added quicker by runs of columns than column by column.
IN_RUNS = 200

#: A front's block, transposed; the first of its own rows; its first place in the tier's `rows`.
Front = tuple[Floats, int, int]


class NotDefinite(ArithmeticError):
    """The matrix is not positive definite, as far as rounding lets one tell."""


class Cholesky:
    """Solves with a symmetric positive definite `matrix`, when called on a vector or on columns.

    With a front's part of the factor [L; M], its block is [I; -M] / L. So one product a front
    takes the right-hand side forwards, and one more takes it back. Unless the factor is wanted in
    `halves`, the way back divides by both L and its transpose, and the way forwards reads less.
    """

    @one_thread()
    def __init__(self, matrix: Sparse, dissection: Dissection, halves: bool = False) -> None:
        self.dissection, self.halves, count = dissection, halves, matrix.shape[0]
        self.fronts = _Elimination(matrix, dissection, halves).fronts
        self.passes = [
            (tier, _onward(fronts.values(), halves), list(fronts.values()), _summing(tier, count))
            for tier, fronts in zip(dissection.tiers, self.fronts, strict=True)
            if fronts
        ]
        self.nbytes = dissection.nbytes

    def __call__(self, right: Floats) -> Floats:
        if right.shape[1:] == (1,):
            return self(right[:, 0])[:, None]
        x = np.asarray(right, float).take(self.dissection.order, axis=0)
        return self.back(self.forwards(x)).take(self.dissection.rank, axis=0)

    @one_thread()
    def forwards(self, x: Floats) -> Floats:
        """Take `x`, contiguous float64 rows in the dissection's order, forwards in place.

        With `halves`, that divides it by the factor.
        """
        for tier, fronts, _, sums in self.passes:
            moved = np.zeros((len(tier.rows), *x.shape[1:]))
            _forwards(fronts, x, moved)
            if self.halves:
                x[tier.starts[0] : tier.starts[-1]] = 0
            x[tier.starts[0] :] += sums @ moved
        return x

    @one_thread()
    def back(self, x: Floats) -> Floats:
        """The same backwards: with `halves`, a division by the factor's transpose."""
        for tier, _, fronts, _ in reversed(self.passes):
            _back(fronts, x.take(tier.rows, axis=0), x)
        return x

    @one_thread()
    def inverse_among(self, rows: Indices) -> Floats:
        """These distinct rows and columns of the inverse, from just the fronts that they reach."""
        tiers, rank = self.dissection.tiers, self.dissection.rank[rows].astype(np.intp)
        firsts = np.array([tier.starts[0] for tier in tiers])
        height = np.searchsorted(firsts, rank, "right") - 1
        front = np.empty(len(rows), np.intp)
        for number, tier in enumerate(tiers):
            own = height == number
            front[own] = np.searchsorted(tier.starts, rank[own], "right") - 1
        # In this order, the rows of a front follow those of all that lead to it.
        order = np.lexsort((height, (front + 1) << height))
        inverse, back = np.zeros((len(rows), len(rows))), np.argsort(order)
        wanted = np.array([rank, height, ((front + 1) << height) - 1])[:, order]
        self._carried(len(tiers) - 1, 0, wanted, inverse)
        return inverse[np.ix_(back, back)]

    def _carried(
        self, number: int, k: int, wanted: Indices, inverse: Floats
    ) -> tuple[Indices, Floats]:
        """The rows and values left of some unit columns, once `forwards` is past a front.

        wanted: their rows, tiers and last leaves. Their products so far are added to `inverse`.
        """
        tier, (rank, height, last_leaf) = self.dissection.tiers[number], wanted
        members, own = tier.rows[tier.ends[k] : tier.ends[k + 1]], int((height < number).sum())
        columns = np.zeros((len(members), len(rank)))
        columns[rank[own:] - tier.starts[k], np.arange(own, len(rank))] = 1
        middle = int((last_leaf[:own] < (2 * k + 1) << number >> 1).sum())
        for child, its in enumerate([slice(0, middle), slice(middle, own)], 2 * k):
            if its.start < its.stop:
                below, left = self._carried(number - 1, child, wanted[:, its], inverse[its, its])
                columns[np.searchsorted(members, below), its] = left
        size = tier.starts[k + 1] - tier.starts[k]
        if not size:
            return members, columns
        moved = product(self.fronts[number][k][0].T, columns[:size])
        inverse += product((moved if self.halves else columns)[:size].T, moved[:size])
        return members[size:], moved[size:] + columns[size:]


def _onward(fronts: Iterable[Front], halves: bool) -> list[Front]:
    """What the way forwards reads of `fronts`."""
    if halves:
        return list(fronts)
    parts = ((block[:, len(block) :], own, at + len(block)) for block, own, at in fronts)
    return [part for part in parts if part[0].size]


def _summing(tier: Tier, count: int) -> Sparse:
    """The matrix that adds each entry of a tier's fronts to its row, counted from the tier's."""
    rows, first = tier.rows, tier.starts[0]
    entries = np.ones(len(rows)), rows - first, np.arange(len(rows) + 1)
    return sp.csc_matrix(entries, (count - first, len(rows)))


# These calls write in place, and name no argument since that doubles their cost.
def _forwards(fronts: list[Front], x: Floats, out: Floats) -> None:
    if x.ndim == 1:
        for block, own, at in fronts:
            dgemv(1.0, block, x, 0.0, out, own, 1, at, 1, 1, 1)
    else:
        for block, own, at in fronts:
            size, whole = block.shape
            dgemm(1.0, x[own : own + size].T, block, 0.0, out[at : at + whole].T, 0, 0, 1)


def _back(fronts: list[Front], known: Floats, x: Floats) -> None:
    if x.ndim == 1:
        for block, own, at in fronts:
            dgemv(1.0, block, known, 0.0, x, at, 1, own, 1, 0, 1)
    else:
        for block, own, at in fronts:
            size, whole = block.shape
            dgemm(1.0, known[at : at + whole].T, block, 0.0, x[own : own + size].T, 0, 1, 1)


def _add(front: Floats, at: Indices, update: Floats) -> None:
    """Add the lower triangle of `update` to the rows and columns `at`, which ascend."""
    if len(at) < IN_RUNS:
        wide = np.zeros((len(at), len(front)))
        wide[:, at] = update
        front[at] += wide
        return
    ends = [0, *(np.flatnonzero(np.diff(at) > 1) + 1).tolist(), len(at)]
    for start, stop in pairwise(ends):
        front[at[start:], at[start] : at[start] + stop - start] += update[start:, start:stop]


class _Elimination:
    """Makes `fronts`, those of each tier that have rows of their own, by number."""

    def __init__(self, matrix: Sparse, dissection: Dissection, halves: bool) -> None:
        self.halves, ordered = halves, matrix[dissection.order]
        rows, columns = row_numbers(ordered), dissection.rank[ordered.indices]
        upper = np.flatnonzero(columns >= rows)
        self.rows, self.columns = rows[upper].astype(np.intp), columns[upper].astype(np.intp)
        self.values = ordered.data[upper]
        self.tiers = [
            (t.starts.tolist(), t.ends.tolist(), np.searchsorted(self.rows, t.starts).tolist())
            for t in dissection.tiers
        ]
        self.members = [tier.rows.astype(np.intp) for tier in dissection.tiers]
        self.place, self.numbers = np.empty(matrix.shape[0], np.intp), np.arange(matrix.shape[0])
        # Tier by tier, as a solve reads them.
        sizes = [tier.entries for tier in dissection.tiers]
        self.stores = np.split(np.empty(sum(sizes)), np.cumsum(sizes[:-1], dtype=np.int64))
        self.fronts: list[dict[int, Front]] = [{} for _ in self.tiers]
        self.eliminate(len(self.tiers) - 1, 0)

    def eliminate(self, tier: int, k: int) -> list[tuple[Indices, Floats]]:
        """Eliminate a front and all that lead to it. Returns the rows left, and their updates."""
        children = []
        if tier:
            children = self.eliminate(tier - 1, 2 * k) + self.eliminate(tier - 1, 2 * k + 1)
        starts, ends, entries = self.tiers[tier]
        if starts[k] == starts[k + 1]:
            return children
        members, first = self.members[tier][ends[k] : ends[k + 1]], starts[k]
        whole, size, own = len(members), starts[k + 1] - first, slice(entries[k], entries[k + 1])
        self.place[members] = self.numbers[:whole]
        # Only the lower triangle is used, which is the upper one to BLAS.
        front = np.zeros((whole, whole))
        front[self.place[self.columns[own]], self.rows[own] - first] = self.values[own]
        for rows, update in children:
            _add(front, self.place[rows], update)
        factor, failed = dpotrf(front[:size, :size].T, 0, 1, 1)
        if failed:
            raise NotDefinite
        store = self.stores[tier]
        block, self.stores[tier] = store[: whole * size], store[whole * size :]
        block, update = block.reshape(whole, size), front[size:, size:]
        inverse = dtrtri(factor, 0, 0, 1)[0]
        block[:size], block[size:] = inverse.T, front[size:, :size]
        if not self.halves:
            dtrmm(1.0, inverse, block[:size].T, 1, 0, 1, 0, 1)
        if size < whole:
            below = dtrmm(1.0, inverse, block[size:].T, 0, 0, 1, 0, 1)
            update = dsyrk(-1.0, below, 1.0, update.T, 1, 0).T
            dtrmm(-1.0, inverse, below, 0, 0, 0, 0, 1)
        self.fronts[tier][k] = block.T, first, ends[k]
        return [(members[size:], update)]
