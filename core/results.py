"""What the solvers and checks return."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from .errors import InputError
from .support.arrays import Floats, Indices

# Eigenvalues within this share of each other are equal as far as a sampling can tell.
REPEATED = 0.005
# A note names this many runs of them.
LISTED = 4


@dataclass(frozen=True, eq=False)
class Finding:
    """One thing that there is to say about a shape or a result.

    key: a name that scripts can rely on. title, message: text for the user.
    remedy: for a caller of the core. The panel and the command have their own for some keys.
    indices: the points that it is about; empty if it is about them all.
    problem: whether results may be wrong or refused until the remedy is taken.
    """

    key: str
    title: str
    message: str
    remedy: str = ""
    indices: Indices = field(default_factory=lambda: np.zeros(0, np.intp))
    problem: bool = False
    #: Which of its key's remedies applies, for the panel and the command. Not public.
    case: str = field(default="", repr=False)

    @classmethod
    def warning(cls, key: str, message: str, remedy: str = "", case: str = "") -> "Finding":
        """A problem that is about no points in particular."""
        return cls(key, key.capitalize(), message, remedy, problem=True, case=case)

    @property
    def text(self) -> str:
        """The message and the remedy."""
        return f"{self.message} {self.remedy}".strip()

    def refusal(self) -> InputError:
        """The error for a problem that leaves no result to be had."""
        error = InputError(self.text)
        error.finding = self
        return error


def warnings_of(findings: Iterable[Finding]) -> tuple[str, ...]:
    """The text of each problem, once."""
    return tuple(dict.fromkeys(finding.text for finding in findings if finding.problem))


@dataclass(frozen=True, eq=False)
class Solution:
    """The answer to a Poisson problem.

    values: (n,), one per input point.
    residual: the linear system's relative residual.
    iterations: steps of the iterative solver or of ALM; 0 for a direct solve.
    warnings: the text of each problem among the `findings`, which are the manifold's and its own.
    history: the boundary error after each ALM step; empty without ALM.
    """

    values: Floats
    residual: float
    iterations: int
    warnings: tuple[str, ...] = ()
    history: tuple[float, ...] = ()
    findings: tuple[Finding, ...] = ()


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The lowest eigenpairs of the Laplace-Beltrami operator.

    values: (count,), ascending.
    vectors: (n, count), one row per input point.
    residual: the largest relative residual of a pair.
    iterations: steps of the eigensolver; 0 for a dense solve.
    warnings: the text of each problem among the `findings`, which are the manifold's and its own.
    """

    values: Floats
    vectors: Floats
    residual: float
    iterations: int
    warnings: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()
    #: The rows of the samples, for the tools that take a spectrum. Not part of the public API.
    at_samples: Floats | None = field(default=None, repr=False)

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


def some_points(count: int) -> str:
    """A number of points in words, for a finding's message."""
    return f"{count:,} point{'' if count == 1 else 's'}"
