"""Factorisations of symmetric positive definite matrices: which one, and whether it pays."""

from contextlib import suppress
from typing import Protocol

from scipy.sparse.linalg import splu

from ..errors import SolverError
from ..support.arrays import Floats, Sparse
from ..support.limits import require_memory
from .cholesky import Cholesky, NotDefinite
from .dissection import Dissection

#: Below this many rows, SuperLU has finished before a dissection has begun.
SMALLEST_DISSECTED = 2_500
# For each entry of its matrix, a factorisation may take this many operations for each iterative
# solve that it replaces. It is then about four times as long as those, and the next are free.
OPERATIONS_PER_SOLVE = 20_000
# No large surface has a factorisation of fewer bytes a row.
LEAST_BYTES = 900


class Factors(Protocol):
    """Solves with a matrix, when called on a vector or on columns."""

    nbytes: int

    def __call__(self, right: Floats) -> Floats: ...


class _SuperLU:
    def __init__(self, matrix: Sparse) -> None:
        try:
            options = {"SymmetricMode": True}
            self.lu = splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)
        except (RuntimeError, MemoryError) as error:
            raise SolverError(
                f"The matrix could not be factorised ({error}). Use fewer or cleaner points."
            ) from None
        self.nbytes = 12 * int(self.lu.nnz)

    def __call__(self, right: Floats) -> Floats:
        solution: Floats = self.lu.solve(right)
        return solution


def factorise(matrix: Sparse, plan: Dissection | None = None) -> Factors:
    """By `plan` if there is one. SuperLU needs none, and survives a pivot lost in rounding."""
    if plan is not None:
        with suppress(NotDefinite):
            return Cholesky(matrix, plan)
    return _SuperLU(matrix)


def checked_factors(matrix: Sparse, dim: int, places: Floats | None = None) -> Factors:
    """A factorisation at any cost that the machine can bear. `places` is where each row lies."""
    count, plan = matrix.shape[0], None
    # Entries of SuperLU's factors over those of the matrix, as measured on spheres and balls.
    needed = 16 * {1: 2.0, 2: count**0.22, 3: count**0.5 / 4}[dim] * matrix.nnz
    if places is not None and dim > 1 and count >= SMALLEST_DISSECTED:
        plan = Dissection(matrix, places)
        needed = 2 * plan.nbytes
    require_memory(needed, f"Factorising {count:,} points", "Use fewer points.")
    return factorise(matrix, plan)


def affordable(matrix: Sparse, places: Floats, solves: float, room: float) -> Dissection | None:
    """A plan for a factorisation, if it fits in `room` bytes and pays within so many `solves`."""
    if LEAST_BYTES * len(places) > room:
        return None
    plan = Dissection(matrix, places)
    return plan if plan.nbytes <= room and solves >= solves_to_pay(plan, matrix) else None


def solves_to_pay(plan: Dissection, matrix: Sparse) -> float:
    """The number of iterative solves for which a factorisation by `plan` is worth making."""
    return float(plan.operations / (OPERATIONS_PER_SOLVE * matrix.nnz))
