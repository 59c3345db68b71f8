"""What the solvers and checks return."""

from dataclasses import dataclass, field

import numpy as np

from .support.arrays import Floats, Indices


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
