"""Rescaling of pair weights until each point's first and second moments meet a target.

With C the map from weights to moments, this seeks the weights nearest to the start, in relative
terms, with C w = C target. The rows of each point are made orthonormal first. Every pair has two
ends, so the iteration's eigenvalues then lie in [0, 2], and accelerated steps need no inner
products: the result at a point depends on its surroundings alone, however the work is cut up.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import scipy.sparse as sp

from ..points.frames import TINY
from ..points.neighborhoods import CHUNK, Cloud
from ..support.arrays import Floats, Indices, Sparse
from ..support.graphs import row_numbers
from ..support.progress import Progress
from ..support.threads import slices, threads

# The moments' error falls about as STEPS^(-2 NU); by then it is below the method's own.
STEPS, NU = 24, 1.0
# Just over the largest eigenvalue, where the iteration damps least.
LARGEST = 2.05
# No weight falls below this share of its start, so all stay positive.
FLOOR = np.float32(0.02)
# Keeps a point with fewer pairs than moments from asking for huge changes.
DAMPING = 1e-3


def moment_count(dim: int) -> int:
    """How many first and second moments a point has."""
    return dim + dim * (dim + 1) // 2


def match_moments(
    cloud: Cloud, i: Indices, j: Indices, start: Floats, target: Floats, progress: Progress
) -> Floats:
    """Positive weights near `start` with the moments of `target`, for pairs sorted by i."""
    count = cloud.count
    starts = np.searchsorted(i, np.arange(count + 1, dtype=i.dtype))
    forward = sp.csr_matrix((np.arange(len(i), dtype=np.int32), j, starts), (count, count))
    backward = forward.T.tocsr()
    pieces = slices(count, CHUNK * count // (2 * len(i)))
    target = target.astype(np.float32)
    factor, step, pull = np.ones_like(start), np.zeros_like(start), np.zeros_like(start)
    weights, excess = start.copy(), target - start

    def advance(k: int, block: _Block) -> None:
        """Step k of Brakhage's nu-method."""
        own, common = block.own, (2 * k + 2 * NU - 1) / ((k + 2 * NU - 1) * (2 * k + 4 * NU - 1))
        step[own] *= common * (k - 1) * (2 * k - 3) / (2 * k + 2 * NU - 3)
        step[own] += common * 4 * (k + NU - 1) / LARGEST * pull[own]
        factor[own] += step[own]
        weights[own] = start[own] * np.maximum(factor[own], FLOOR)
        excess[own] = target[own] - weights[own]

    with threads(len(pieces)) as run:
        blocks = []
        for block in run(lambda rows: _Block(cloud, rows, forward, backward, start), pieces):
            blocks.append(block)
            progress(0.4 * len(blocks) / len(pieces), "Calibrating")
        for k in range(1, STEPS + 1):
            spills = list(run(lambda block: block.pull(excess, pull), blocks))
            for block, spill in zip(blocks, spills, strict=True):
                pull[block.shared] += spill
            list(run(partial(advance, k), blocks))
            progress(0.4 + 0.6 * k / STEPS, "Calibrating")
    return weights


class _Block:
    """The orthonormal moments of a run of points.

    Its columns are the pairs that start in the run, `own`, then those that only end in it,
    `shared`.
    """

    def __init__(
        self, cloud: Cloud, rows: slice, forward: Sparse, backward: Sparse, start: Floats
    ) -> None:
        self.own = slice(forward.indptr[rows.start], forward.indptr[rows.stop])
        ahead, behind = forward[rows], backward[rows]
        foreign = behind.data < self.own.start
        self.shared = behind.data[foreign]
        weight = np.concatenate([start[self.own], start[self.shared]])
        # Columns count from 1 here, because adding sparse matrices drops zeros.
        ahead.data += 1 - self.own.start
        behind.data += 1 - self.own.start
        behind.data[foreign] = np.arange(ahead.nnz, len(weight)) + 1
        ends = ahead + behind
        column, lengths = ends.data - 1, np.diff(ends.indptr)
        slots = np.arange(ends.nnz, dtype=np.int32), ends.indptr
        total = sp.csr_matrix((weight[column], *slots), (len(lengths), ends.nnz))

        powers = list(_monomials(cloud, row_numbers(ends) + rows.start, ends.indices))
        for a, power in enumerate(powers):
            # Gram-Schmidt at each point, in the inner product that the starting weights give.
            overlaps = [total @ (power * done) for done in powers[:a]]
            rest = (1 + DAMPING) * (total @ (power * power)) - sum(x * x for x in overlaps)
            for done, overlap in zip(powers, overlaps, strict=False):
                power -= done * np.repeat(overlap, lengths)
            power *= np.repeat(1 / np.sqrt(np.maximum(rest, TINY)), lengths)
        stops = (ends.indptr[1:] + ends.nnz * np.arange(len(powers))[:, None]).ravel()
        entries = np.concatenate(powers), np.tile(column, len(powers)), np.r_[0, stops]
        self.moments = sp.csr_matrix(entries, (len(stops), len(weight)))
        self.transposed = self.moments.T

    def pull(self, excess: Floats, out: Floats) -> Floats:
        """C^T C excess for these points: writes the `own` part to `out`, returns the `shared`."""
        own = excess[self.own]
        pull = self.transposed @ (self.moments @ np.concatenate([own, excess[self.shared]]))
        out[self.own] = pull[: len(own)]
        return np.asarray(pull[len(own) :])


def _monomials(cloud: Cloud, i: Indices, j: Indices) -> Iterator[Floats]:
    """The first and second powers of j's coordinates in i's tangent space."""
    local = cloud.unfold(i, j) / cloud.spacing[i]
    yield from local
    for a in range(len(local)):
        yield from local[a] * local[a:]
