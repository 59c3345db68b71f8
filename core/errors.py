"""The refusals that callers can catch. Each message names the cause and the remedy."""

from typing import Any


class PIMError(Exception):
    """Base of every refusal."""

    #: The `Finding` behind it, where a front end may know a better remedy.
    finding: Any = None


class InputError(PIMError):
    """An argument, a file or the points themselves cannot be used as given."""


class LimitError(PIMError):
    """The job is over a stated limit, or would not fit in memory."""


class SolverError(PIMError):
    """A solver did not reach its tolerance."""
