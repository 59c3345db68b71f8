"""The calibrated method, as `nodes.Method` asks for it."""

from dataclasses import dataclass

from ..conditions import Constraints, Controls
from ..errors import InputError
from ..results import Finding, Solution, Spectrum
from ..support.arrays import Floats
from ..support.progress import Progress
from .discretisation import Discretisation
from .medium import Medium
from .modes import modes_on_nodes
from .poisson import across_barriers, solve_on_nodes


@dataclass(frozen=True, eq=False)
class Calibrated:
    """Its matrices are the geometry's own, so it adds no memory and no finding."""

    matrices: Discretisation
    t: None = None
    findings: tuple[Finding, ...] = ()
    nbytes: int = 0

    def solve(
        self, source: Floats, constraints: Constraints, controls: Controls, progress: Progress
    ) -> Solution:
        if controls.alm:
            raise InputError('ALM belongs to method="paper": the default holds values exactly.')
        load, stop = self.matrices.integrate(source), (controls.tolerance, controls.max_iterations)
        solution = solve_on_nodes(self.matrices, load, constraints, *stop, progress)
        if isinstance(self.matrices, Medium) and self.matrices.insulated.any():
            return across_barriers(self.matrices, solution, source, constraints)
        return solution

    def modes(
        self, count: int, constraints: Constraints, beta: float, progress: Progress
    ) -> Spectrum:
        return modes_on_nodes(self.matrices, count, constraints, progress)
