"""What the solvers and checks return."""

from dataclasses import dataclass, field

import numpy as np

from .support.arrays import Floats, Indices

# Eigenvalues within this share of each other are equal as far as a sampling can tell.
REPEATED = 0.005
# A note names this many runs of them.
LISTED = 4


@dataclass(frozen=True, eq=False)
class Solution:
    """The answer to a Poisson problem.

    values: (n,), one per input point.
    residual: the linear system's relative residual.
    iterations: steps of the iterative solver or of ALM; 0 for a direct solve.
    warnings: sentences for the user about what the answer assumes.
    history: the boundary error after each ALM step; empty without ALM.
    """

    values: Floats
    residual: float
    iterations: int
    warnings: tuple[str, ...] = ()
    history: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The lowest eigenpairs of the Laplace-Beltrami operator.

    values: (count,), ascending.
    vectors: (n, count), one row per input point.
    residual: the largest relative residual of a pair.
    iterations: steps of the eigensolver; 0 for a dense solve.
    warnings: sentences for the user about what the answer assumes.
    """

    values: Floats
    vectors: Floats
    residual: float
    iterations: int
    warnings: tuple[str, ...] = ()

    @property
    def notes(self) -> tuple[str, ...]:
        """Calm sentences about an answer that is right: which eigenvalues repeat, if any."""
        values = np.asarray(self.values)
        same = (np.diff(values) < REPEATED * values[1:]) & (values[:-1] > 1e-9 * values[-1:])
        ends = np.flatnonzero(np.diff(np.r_[0, same, 0])).reshape(-1, 2)
        if not len(ends):
            return ()
        runs = [f"{a} {'and' if b == a + 1 else 'to'} {b}" for a, b in ends[:LISTED]]
        return (
            f"Eigenvalues repeat, or nearly: modes {'; '.join(runs)}"
            f"{'; and more' * (len(ends) > LISTED)}. Any mix of such modes is a mode too, so "
            "these are one choice of many.",
        )


@dataclass(frozen=True, eq=False)
class Finding:
    """One line of the report.

    key: a name that scripts can rely on. title, message, remedy: text for the user.
    indices: the points that it is about; empty if it is about them all.
    problem: whether results may be wrong or refused until the remedy is taken.
    """

    key: str
    title: str
    message: str
    remedy: str = ""
    indices: Indices = field(default_factory=lambda: np.zeros(0, np.intp))
    problem: bool = False


def some_points(count: int) -> str:
    """A number of points in words, for a finding's message."""
    return f"{count:,} point{'' if count == 1 else 's'}"
