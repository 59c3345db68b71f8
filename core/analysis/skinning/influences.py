"""Sparse rows of weights: limiting how many bones move a point, and making them sum to one."""

import numpy as np
import scipy.sparse as sp

from ...support.arrays import Floats, Indices, Sparse
from ...support.graphs import row_numbers
from ...support.threads import slices

# A weight under this share of a point's largest is a tail that only blurs a far joint.
TAIL = 0.05
# Rows a chunk, so that a table of them stays small even if one has many entries.
CHUNK = 50_000


def totals(weights: Sparse) -> Floats:
    return np.asarray(weights.sum(axis=1), float).ravel()


def scaled(weights: Sparse, factors: Floats) -> Sparse:
    """Each row times its factor, without zeros."""
    result = sp.csr_matrix(weights, dtype=float, copy=True)
    result.data *= np.repeat(factors, np.diff(result.indptr))
    result.eliminate_zeros()
    return result


def mixed(first: Sparse, second: Sparse, share: Floats) -> Sparse:
    """Row by row, `first` where `share` is 0 and `second` where it is 1."""
    return scaled(first, 1 - share) + scaled(second, share)


def normalised(weights: Sparse) -> Sparse:
    """Rows that sum to one, but for empty ones."""
    return scaled(weights, 1 / np.maximum(totals(weights), 1e-300))


def limited(weights: Sparse, most: int | Indices, tail: float | Floats = TAIL) -> Sparse:
    """Rows of at most `most` entries that sum to one.

    All are lowered by the largest that must go, so that a bone fades out and leaves no step.
    """
    weights = sp.csr_matrix(weights)
    weights.sum_duplicates()
    counts, tails = (np.broadcast_to(each, weights.shape[:1]) for each in (most, tail))
    parts = [_lowered(weights[c], counts[c], tails[c]) for c in slices(len(counts), CHUNK)]
    return normalised(sp.vstack(parts, format="csr"))


def _lowered(weights: Sparse, most: Indices, tail: Floats) -> Sparse:
    rows, lengths = row_numbers(weights), np.diff(weights.indptr)
    slots = np.arange(weights.nnz) - weights.indptr[rows]
    # Equal weights, as of two bones in one place, would all be lowered to nothing.
    values = weights.data * (1 - 1e-9 * slots)
    table = np.zeros((len(lengths), lengths.max(initial=0) + 1))
    table[rows, slots] = values
    table.sort(axis=1)
    cut = table[np.arange(len(lengths)), -1 - np.minimum(most, lengths)]
    lowered = np.maximum(values - np.maximum(cut, tail * table[:, -1])[rows], 0)
    return sp.csr_matrix((lowered, weights.indices, weights.indptr), weights.shape)
