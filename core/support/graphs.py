"""Small operations on lists of pairs and on ragged lists."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from .arrays import Floats, Indices, Mask, Sparse


def pattern(rows: Indices, columns: Indices, shape: tuple[int, int]) -> Sparse:
    """A CSR matrix that counts how often each (row, column) is listed."""
    return sp.csr_matrix((np.ones(len(rows), np.float32), (rows, columns)), shape)


def pair_graph(i: Indices, j: Indices, values: Floats, count: int) -> Sparse:
    """The symmetric matrix with `values` at the pairs (i, j)."""
    half = sp.csr_matrix((values, (i, j)), (count, count))
    return half + half.T


def components(i: Indices, j: Indices, count: int) -> Indices:
    """A label per node, equal where the pairs (i, j) join them."""
    labels: Indices = connected_components(pattern(i, j, (count, count)), directed=False)[1]
    return labels


def row_numbers(matrix: Sparse) -> Indices:
    """The row of each stored entry of a CSR matrix."""
    return np.repeat(np.arange(matrix.shape[0], dtype=np.int32), np.diff(matrix.indptr))


def flags(indices: Indices, count: int) -> Mask:
    """A mask of length `count` that is set at `indices`."""
    mask = np.zeros(count, bool)
    mask[indices] = True
    return mask


def groups(labels: Indices | Floats) -> list[Indices]:
    """The positions of each label, in ascending order of label."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)


def greatest(labels: Indices, values: Floats) -> Indices:
    """Per label, the position of its first greatest value."""
    top = np.full(labels.max() + 1, -np.inf)
    np.maximum.at(top, labels, values)
    rows = np.flatnonzero(values == top[labels])
    return rows[np.unique(labels[rows], return_index=True)[1]]


def ranges(starts: Indices, lengths: Indices) -> Indices:
    """range(start, start + length) for each pair, joined into one array."""
    return np.arange(lengths.sum()) + np.repeat(starts - np.cumsum(lengths) + lengths, lengths)


def sums(labels: Indices, rows: Floats) -> Floats:
    """Per label, the sum of its rows."""
    return np.column_stack([np.bincount(labels, column) for column in rows.T]).astype(float)


def blending(columns: Indices, shares: Floats, count: int) -> Sparse:
    """The matrix whose rows hold `shares` at `columns`, both (n, width)."""
    starts = np.arange(len(columns) + 1) * columns.shape[1]
    return sp.csr_matrix((shares.ravel(), columns.ravel(), starts), (len(columns), count))


def at_both_ends(i: Indices, j: Indices, values: Floats, count: int) -> Floats:
    """Per node, the sum of `values` over the pairs that it belongs to."""
    return np.add(np.bincount(i, values, count), np.bincount(j, values, count), dtype=float)


def laplacian(i: Indices, j: Indices, weights: Floats, count: int) -> Sparse:
    """The graph Laplacian of weighted pairs, each listed once."""
    # In this order, sorted pairs with i < j give sorted rows.
    nodes, total = np.arange(count, dtype=i.dtype), at_both_ends(i, j, weights, count)
    slots = np.concatenate([j, nodes, i]), np.concatenate([i, nodes, j])
    matrix = sp.csr_matrix((np.concatenate([-weights, total, -weights]), slots), (count, count))
    matrix.eliminate_zeros()
    return matrix


def with_diagonal(matrix: Sparse, extra: Floats) -> Sparse:
    """A CSR `matrix` plus a diagonal. Where it has one already, the two share their indices."""
    slots = np.flatnonzero(matrix.indices == row_numbers(matrix))
    if len(slots) != len(extra) or not matrix.has_canonical_format:
        return matrix + sp.diags(extra, format="csr")
    data = matrix.data.copy()
    data[slots] += extra
    return sp.csr_matrix((data, matrix.indices, matrix.indptr), matrix.shape)


def first_come(early: Indices, late: Indices, count: int) -> Mask:
    """Of rivals (early, late), with early < late, keep each whose earlier rivals all went."""
    kept = np.ones(count, bool)
    while len(early):
        # One with no earlier rival left stays for good, and its later rivals go.
        kept[late[~flags(late, count)[early]]] = False
        undecided = kept[early] & kept[late]
        early, late = early[undecided], late[undecided]
    return kept
