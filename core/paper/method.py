"""The paper's method, as `nodes.Method` asks for it."""

from ..conditions import Constraints, Controls
from ..results import Solution, Spectrum
from ..support.arrays import Floats
from ..support.progress import Progress
from . import algorithms
from .matrices import PaperOperator


class Paper:
    """The kernel sums, with the algorithms that solve on them."""

    def __init__(self, matrices: PaperOperator) -> None:
        self.matrices, self.t, self.findings = matrices, float(matrices.t), matrices.findings

    @property
    def nbytes(self) -> int:
        return self.matrices.nbytes

    def solve(
        self, source: Floats, constraints: Constraints, controls: Controls, progress: Progress
    ) -> Solution:
        return algorithms.solve(self.matrices, source, constraints, controls, progress)

    def modes(
        self, count: int, constraints: Constraints, beta: float, progress: Progress
    ) -> Spectrum:
        return algorithms.modes(self.matrices, count, constraints, beta, progress)
