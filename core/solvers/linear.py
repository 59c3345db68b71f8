"""Symmetric positive definite systems: direct when small or asked again, else by iteration."""

from functools import cached_property

import numpy as np

from ..errors import SolverError
from ..support.arrays import Floats, Sparse
from ..support.limits import spare_memory
from ..support.progress import Progress, span
from ..support.threads import slices
from .direct import Factors, affordable, checked_factors, factorise, solves_to_pay
from .multigrid import Multigrid

#: By dimension, the size up to which a factorisation costs less than multigrid.
DIRECT_SIZE = {1: 10**9, 2: 15_000, 3: 3_000}
#: Of the error's energy norm, relative to the solution's: far below the method's own error.
TOLERANCE = 1e-8
# A larger coarsest level costs more in each cycle than the step or two that it saves.
COARSEST = 1_500
# Multigrid needs 10 to 30 steps. Past this many it has stalled, and a factorisation takes over.
MOST_STEPS = 200
# A direct solve whose backward error is above this met a singular matrix.
WORST_RESIDUAL = 1e-6
# Columns that are solved together, by a factorisation and by iteration. More save little.
DIRECT_COLUMNS, ITERATED_COLUMNS = 32, 8


class LinearSolver:
    """Solves `matrix` x = b for many b. `dim` tells how fast a factorisation would fill in.

    Given `places`, (n, d) where each row lies, it factorises from the second b on, if that fits
    in the spare memory.
    """

    def __init__(self, matrix: Sparse, dim: int, places: Floats | None = None) -> None:
        self.matrix, self.dim, self.places = matrix.tocsr(), dim, places
        self.factors: Factors | None = None
        self._multigrid: Multigrid | None = None
        self._solved, self._pays_at = 0, 2.0

    @property
    def nbytes(self) -> int:
        """About the memory held."""
        held = (part.nbytes for part in (self.factors, self._multigrid) if part is not None)
        return int(12 * self.matrix.nnz + 32 * self.matrix.shape[0] + sum(held))

    def expect(self, columns: int) -> None:
        """Factorise now, if that pays with this many right-hand sides to come."""
        count, solves = self.matrix.shape[0], self._solved + columns
        if self.factors is not None:
            return
        if count <= DIRECT_SIZE[self.dim]:
            self._factorise()
        elif solves >= self._pays_at and self.places is not None:
            plan = affordable(self.matrix, self.places, np.inf, spare_memory())
            self._pays_at = np.inf if plan is None else solves_to_pay(plan, self.matrix)
            if solves >= self._pays_at:
                self._multigrid = None
                self.factors = factorise(self.matrix, plan)

    def solve(
        self,
        right: Floats,
        tolerance: float | None = None,
        max_iterations: int | None = None,
        progress: Progress | None = None,
    ) -> tuple[Floats, float, int]:
        """The solution for a vector or for columns, its worst relative residual, and the steps."""
        columns = right.reshape(len(right), -1)
        size = np.abs(columns).max(axis=0, initial=0)
        wanted = np.flatnonzero(size != 0)
        solution, residual, steps = np.zeros(columns.shape), 0.0, 0
        if len(wanted):
            self.expect(len(wanted))
            width = ITERATED_COLUMNS if self.factors is None else DIRECT_COLUMNS
            for piece in slices(len(wanted), width):
                own = wanted[piece] if len(wanted) < len(size) else piece
                report = span(progress, piece.start / len(wanted), piece.stop / len(wanted))
                block = columns[:, own] / size[own]
                found, taken = self._solve(block, tolerance or TOLERANCE, max_iterations, report)
                residual = max(residual, self._residual(block, found, tolerance or 0))
                solution[:, own], steps = found * size[own], max(steps, taken)
                report(1.0, "Solving")
        self._solved += len(wanted)
        return solution.reshape(right.shape), residual, steps

    def _solve(
        self, right: Floats, tolerance: float, limit: int | None, progress: Progress
    ) -> tuple[Floats, int]:
        steps = 0
        if self.factors is None:
            self._multigrid = self._multigrid or Multigrid(self.matrix, COARSEST)
            block = right[:, 0] if right.shape[1] == 1 else right
            found, steps = _iterate(self.matrix, self._multigrid, block, tolerance, limit, progress)
            if found is not None:
                return found.reshape(right.shape), steps
            if limit:
                raise SolverError(
                    f"The solver did not reach its tolerance in {limit} steps. "
                    "Allow more steps, or loosen the tolerance."
                )
        return (self.factors or self._factorise())(right), steps

    def _factorise(self) -> Factors:
        self._multigrid = None
        self.factors = checked_factors(self.matrix, self.dim, self.places)
        return self.factors

    @cached_property
    def _diagonal(self) -> Floats:
        return np.asarray(self.matrix.diagonal()[:, None])

    def _residual(self, right: Floats, solution: Floats, tolerance: float) -> float:
        residual, size, pushed = (
            np.sqrt(_inner(x, x))
            for x in (right - self.matrix @ solution, right, self._diagonal * solution)
        )
        if not (residual <= max(WORST_RESIDUAL, 100 * tolerance) * (size + pushed)).all():
            raise SolverError(
                "The linear system has no reliable solution. "
                "Check the points for strays, and hold at least one point of each part."
            )
        return float((residual / size).max())


def _iterate(
    matrix: Sparse,
    multigrid: Multigrid,
    right: Floats,
    tolerance: float,
    limit: int | None,
    progress: Progress,
) -> tuple[Floats | None, int]:
    """Conjugate gradients, for each column on its own; None if they stall.

    SciPy's stops on the plain residual, which dense patches swamp.
    """
    solution, residual = np.zeros(right.shape), right.copy()
    direction = multigrid.cycle(residual)
    first = energy = _inner(residual, direction)
    going = np.ones(first.shape, bool)
    for step in range(1, (limit or MOST_STEPS) + 1):
        pushed = matrix @ direction
        curvature = np.where(going, _inner(direction, pushed), np.inf)
        if not ((curvature > 0) & ((energy > 0) | ~going)).all():
            break
        solution += energy / curvature * direction
        pushed *= energy / curvature
        residual -= pushed
        improved = multigrid.cycle(residual)
        energy, before = _inner(residual, improved), energy
        going = ~(np.abs(energy) <= tolerance**2 * first)
        if not going.any():
            return solution, step
        progress(np.log(np.abs(energy / first).max()) / np.log(tolerance**2), "Solving")
        direction *= energy / np.where(going, before, np.inf)
        direction += improved
    return None, step


def _inner(a: Floats, b: Floats) -> Floats:
    """Per column. Not through BLAS, whose threads cost more to wake than this takes."""
    return np.asarray(np.einsum("i...,i...->...", a, b))
