"""Symmetric positive definite systems: direct when small, else by preconditioned CG."""

import numpy as np

from ..errors import SolverError
from ..support.arrays import Floats, Sparse
from ..support.limits import require_memory
from ..support.progress import Progress, span
from .multigrid import Multigrid

#: By dimension, the size up to which a factorisation costs less than multigrid.
DIRECT_SIZE = {1: 10**9, 2: 15_000, 3: 3_000}
#: Of the error's energy norm, relative to the solution's: far below the method's own error.
TOLERANCE = 1e-8
# Multigrid needs 10 to 30 steps. Past this many it has stalled, and a factorisation takes over.
MOST_STEPS = 200
# A direct solve whose backward error is above this met a singular matrix.
WORST_RESIDUAL = 1e-6


class LinearSolver:
    """Solves `matrix` x = b for many b. `dim` tells how fast a factorisation would fill in."""

    def __init__(self, matrix: Sparse, dim: int, direct: bool = False) -> None:
        self.matrix, self.dim = matrix.tocsr(), dim
        self.multigrid = self._factorised() if direct else Multigrid(self.matrix, DIRECT_SIZE[dim])

    @property
    def nbytes(self) -> int:
        """About the memory held."""
        return self.multigrid.nbytes

    def solve(
        self,
        right: Floats,
        tolerance: float | None = None,
        max_iterations: int | None = None,
        progress: Progress | None = None,
    ) -> tuple[Floats, float, int]:
        """The solution for one right-hand side, its relative residual, and the steps taken."""
        size = float(np.abs(right).max(initial=0))
        if size == 0:
            return np.zeros_like(right), 0.0, 0
        right, solution, steps = right / size, None, 0
        if self.multigrid.levels:
            limit = max_iterations or MOST_STEPS
            solution, steps = self._iterate(right, tolerance or TOLERANCE, limit, span(progress))
            if solution is None and max_iterations:
                raise SolverError(
                    f"The solver did not reach its tolerance in {limit} steps. "
                    "Allow more steps, or loosen the tolerance."
                )
            if solution is None:
                self.multigrid = self._factorised()
        if solution is None:
            solution = self.multigrid.direct(right)
        residual = np.linalg.norm(right - self.matrix @ solution)
        scale = np.linalg.norm(right) + np.linalg.norm(self.matrix.diagonal() * solution)
        if not residual <= max(WORST_RESIDUAL, 100 * (tolerance or 0)) * scale:
            raise SolverError(
                "The linear system has no reliable solution. "
                "Check the points for strays, and hold at least one point of each part."
            )
        return solution * size, float(residual / np.linalg.norm(right)), steps

    def _factorised(self) -> Multigrid:
        count = self.matrix.shape[0]
        # Entries of the factors over those of the matrix, as measured on spheres and balls.
        fill = {1: 2.0, 2: count**0.22, 3: count**0.5 / 4}[self.dim]
        require_memory(
            16 * fill * self.matrix.nnz, f"Factorising {count:,} points", "Use fewer points."
        )
        return Multigrid(self.matrix, count)

    def _iterate(
        self, right: Floats, tolerance: float, limit: int, progress: Progress
    ) -> tuple[Floats | None, int]:
        """Conjugate gradients. SciPy's stops on the plain residual, which dense patches swamp."""
        solution, residual = np.zeros_like(right), right.copy()
        direction = self.multigrid.cycle(residual)
        first = energy = _inner(residual, direction)
        for step in range(1, limit + 1):
            pushed = self.matrix @ direction
            curvature = _inner(direction, pushed)
            if not (curvature > 0 and energy > 0):
                break
            solution += energy / curvature * direction
            pushed *= energy / curvature
            residual -= pushed
            improved = self.multigrid.cycle(residual)
            energy, before = _inner(residual, improved), energy
            if abs(energy) <= tolerance**2 * first:
                return solution, step
            progress(np.log(abs(energy) / first) / np.log(tolerance**2), "Solving")
            direction *= energy / before
            direction += improved
        return None, step


def _inner(a: Floats, b: Floats) -> float:
    """Not through BLAS, whose threads cost more to wake than this takes."""
    return float(np.einsum("i,i", a, b))
