"""Dense linear algebra that is quick and safe with a NumPy built without BLAS, as Blender's is.

There `@` is a plain triple loop. So products go through the BLAS in SciPy's wheel, and single
matrices are factorised by `scipy.linalg`. SciPy has nothing for stacks of small matrices; most
go to NumPy one thread at a time, since its stand-in for LAPACK keeps its state in globals.
"""

from threading import Lock

import numpy as np
from scipy.linalg import blas

from .arrays import Floats

_ONE_AT_A_TIME = Lock()


def product(first: Floats, *others: Floats) -> Floats:
    """The product of real matrices, from the left; in float32 if all are. Rows are contiguous."""
    for other in others:
        single = first.dtype == other.dtype == np.float32
        if not (first.size and other.size):
            first = np.zeros((len(first), other.shape[1]), np.float32 if single else float)
            continue
        # BLAS reads by columns, so it is given the transposed product, and nothing is copied.
        (a, turn_a), (b, turn_b) = _by_columns(other.T), _by_columns(first.T)
        first = (blas.sgemm if single else blas.dgemm)(1.0, a, b, trans_a=turn_a, trans_b=turn_b).T
    return first


def _by_columns(matrix: Floats) -> tuple[Floats, bool]:
    """`matrix` or its transpose, whichever has its columns in one piece, and if it is turned."""
    turned = abs(matrix.strides[0]) > abs(matrix.strides[1])
    return matrix.T if turned else matrix, turned


def solve_each(matrices: Floats, right: Floats) -> Floats:
    """x with matrices[n] x[n] = right[n], for small positive definite (n, k, k) and (n, k, c).

    All are eliminated at once. NumPy's `solve` is slower, and leaves a BLAS thread spinning.
    """
    size = matrices.shape[1]
    rows = np.empty((size, size + right.shape[2], len(matrices)))
    rows[:, :size], rows[:, size:] = matrices.transpose(1, 2, 0), right.transpose(1, 2, 0)
    for k in range(size):
        rows[k, k + 1 :] /= rows[k, k]
        rows[k + 1 :, k + 1 :] -= rows[k + 1 :, k, None] * rows[k, k + 1 :]
    for k in range(size - 1, 0, -1):
        rows[:k, size:] -= rows[:k, k, None] * rows[k, size:]
    return rows[:, size:].transpose(2, 0, 1)


def eigh_each(matrices: Floats) -> tuple[Floats, Floats]:
    """Ascending eigenvalues (n, k) and vectors, as columns, of small symmetric matrices."""
    with _ONE_AT_A_TIME:
        values, vectors = np.linalg.eigh(matrices)
    return values, vectors


def svd_each(matrices: Floats) -> tuple[Floats, Floats, Floats]:
    """The thin singular value decomposition of small matrices (n, k, m)."""
    with _ONE_AT_A_TIME:
        left, sizes, right = np.linalg.svd(matrices, full_matrices=False)
    return left, sizes, right


def det_each(matrices: Floats) -> Floats:
    """The determinants of small matrices (n, k, k)."""
    with _ONE_AT_A_TIME:
        return np.asarray(np.linalg.det(matrices))
