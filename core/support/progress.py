"""Progress reports of long calls."""

from collections.abc import Callable

#: Called as ``progress(fraction, stage)`` on the caller's thread. Raising in it stops the call.
Progress = Callable[[float, str], None]


def span(progress: Progress | None, start: float = 0.0, stop: float = 1.0) -> Progress:
    """A callback whose 0 to 1 covers `start` to `stop` of `progress`; silent if that is None."""

    def report(fraction: float, stage: str) -> None:
        if progress is not None:
            progress(start + (stop - start) * min(max(fraction, 0.0), 1.0), stage)

    return report
