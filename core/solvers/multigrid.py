"""Smoothed-aggregation multigrid (Vaněk, Mandel and Brezina, 1996), as a preconditioner."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from ..support.arrays import Floats, Indices, Sparse
from ..support.graphs import row_numbers
from .direct import factorise

# A pair is strong for a node if its weight is this share of the node's largest.
STRONG = 0.5
# It gathers no group if it is under this share of its other end's largest. Two tight clumps in one
# group would swing against each other, unseen by the coarse level and too slowly for Jacobi.
MUTUAL = 0.1
# Jacobi damping. D^-1 A has eigenvalues up to 2, so anything below 1 is stable.
DAMPING = 0.95
# Damping of the step that smooths the aggregates: 4/3 over that largest eigenvalue.
SMOOTHING = 0.67
# Rounds of choosing roots. Later rounds would add few.
ROUNDS = 2


@dataclass(frozen=True)
class Level:
    """A matrix, its Jacobi step, and the maps from and to the next coarser level.

    `matrix_up`, matrix @ up, is sparser than `matrix`, so it updates a residual for less. It and
    `up` are stored by columns, which are long, since each row or column costs a wrong branch.
    """

    matrix: Sparse
    jacobi: Floats
    down: Sparse
    matrix_up: Sparse

    @cached_property
    def up(self) -> Sparse:
        return self.down.T


class Multigrid:
    """Coarsens `matrix` until at most `direct_size` rows are left, and factorises those."""

    def __init__(self, matrix: Sparse, direct_size: int) -> None:
        self.levels: list[Level] = []
        while matrix.shape[0] > direct_size:
            level, coarse = _coarsen(matrix)
            if not 0 < level.up.shape[1] < 0.8 * matrix.shape[0]:
                break
            self.levels.append(level)
            matrix = coarse
        self.coarsest, self.direct = matrix, factorise(matrix)

    @property
    def nbytes(self) -> int:
        """About the memory held, beside the finest matrix."""
        entries = sum(level.down.nnz + level.matrix_up.nnz for level in self.levels)
        entries += sum(level.matrix.nnz for level in self.levels[1:])
        return int(12 * entries + self.direct.nbytes)

    def halve_precision(self) -> None:
        """Keep the levels in float32, which halves the memory that a cycle on a block moves."""
        self.levels = [
            Level(*(getattr(level, part.name).astype(np.float32) for part in fields(level)))
            for level in self.levels
        ]

    def cycle(self, right: Floats, depth: int = 0) -> Floats:
        """One symmetric V-cycle on a vector or on the columns of a block."""
        if depth == len(self.levels):
            return self.direct(right).astype(right.dtype, copy=False)
        level = self.levels[depth]
        jacobi = level.jacobi if right.ndim == 1 else level.jacobi[:, None]
        guess = jacobi * right
        residual = level.matrix @ guess
        np.subtract(right, residual, out=residual)
        coarse = self.cycle(level.down @ residual, depth + 1)
        guess += level.up @ coarse
        residual -= level.matrix_up @ coarse
        residual *= jacobi
        guess += residual
        return guess


def _coarsen(matrix: Sparse) -> tuple[Level, Sparse]:
    # With the row's sum of magnitudes, the step is stable even where entries are positive.
    total = np.add.reduceat(np.abs(matrix.data), matrix.indptr[:-1])
    jacobi = 2 * DAMPING / np.maximum(total, 1.5 * matrix.diagonal())
    up = _interpolation(matrix)
    down = up.T.tocsr()
    pulled = down @ matrix
    return Level(matrix, jacobi, down, pulled.T), pulled @ up


def _strong(matrix: Sparse) -> tuple[Sparse, Floats]:
    """The weights of each row's strong pairs, and its largest."""
    least = np.minimum.reduceat(matrix.data, matrix.indptr[:-1])
    threshold = np.where(least < 0, STRONG * least, -np.inf)
    chosen = np.flatnonzero(matrix.data <= np.repeat(threshold, np.diff(matrix.indptr)))
    starts = np.searchsorted(chosen, matrix.indptr)
    entries = -matrix.data[chosen], matrix.indices[chosen], starts
    return sp.csr_matrix(entries, matrix.shape), -least


def _interpolation(matrix: Sparse) -> Sparse:
    """From a value per aggregate to a smooth one per row."""
    count, (strong, largest) = matrix.shape[0], _strong(matrix)
    group = _aggregate(strong, largest)
    joined = np.flatnonzero(group >= 0)
    up = sp.csr_matrix((np.ones(len(joined)), (joined, group[joined])), (count, group.max() + 1))
    # Smoothing over strong pairs alone keeps the coarse matrices sparse.
    pull = strong @ np.ones(count)
    leak = np.maximum(matrix @ np.ones(count), 0)
    step = SMOOTHING / np.maximum(pull + leak, 1e-300)
    strong.data *= np.repeat(step, np.diff(strong.indptr))
    return (strong + sp.diags(1 - step * (pull + leak))) @ up


def _aggregate(strong: Sparse, largest: Floats) -> Indices:
    """A group per node, around roots three steps apart; -1 for a node without neighbours."""
    count = strong.shape[0]
    linked = np.diff(strong.indptr) > 0
    graph = strong + strong.T + sp.identity(count, format="csr")
    rows, columns = row_numbers(graph), graph.indices.astype(np.intp)
    weak = graph.data < MUTUAL * np.maximum(largest.take(rows), largest.take(columns))
    starts, columns[weak] = graph.indptr[:-1], rows[weak]
    near = sp.csr_matrix((np.ones(len(rows), np.float32), columns, graph.indptr), graph.shape)

    def spread(values: Indices) -> Indices:
        return np.asarray(np.maximum.reduceat(values.take(columns), starts))

    priority = np.random.default_rng(0).permutation(count).astype(np.int32) + 1
    free, root = linked.copy(), np.zeros(count, bool)
    for _ in range(ROUNDS):
        bid = priority * free
        root |= free & (spread(spread(bid)) == bid)
        free &= near @ (near @ root.astype(np.float32)) == 0
    bid = priority * free
    root |= free & (spread(bid) == bid)
    group = np.where(root, np.cumsum(root) - 1, -1)
    group = np.where(root, group, spread(group))
    for _ in range(3):
        # The rest join the group of their strongest neighbour that has one.
        left = np.flatnonzero((group < 0) & linked)
        around = graph[left]
        if not len(left):
            break
        score = around.data * (group[around.indices] >= 0)
        best = np.repeat(np.maximum.reduceat(score, around.indptr[:-1]), np.diff(around.indptr))
        winners = np.flatnonzero((score == best) & (score > 0))
        group[left[row_numbers(around)[winners]]] = group[around.indices[winners]]
    left = np.flatnonzero((group < 0) & linked)
    group[left] = group.max() + 1 + np.arange(len(left))
    return group
