"""The terminal: Ctrl+C, a progress line, and a standard output free of Blender's chatter."""

import ctypes
import os
import shutil
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout

from ..core.errors import PIMError
from ..scene.data import session


class Interrupted(PIMError):
    """Ctrl+C. As a refusal, it ends an operator cleanly, with the object as it was."""


@contextmanager
def interruptible() -> Iterator[list[int]]:
    """Let Ctrl+C raise `Interrupted`; Blender's own handler would only stop a render.

    An operator turns that into a report, so the list that this gives records it too.
    """
    received: list[int] = []

    def stop(number: int, frame: object) -> None:
        received.append(number)
        raise Interrupted("Interrupted.")

    previous = signal.signal(signal.SIGINT, stop)
    try:
        yield received
    finally:
        signal.signal(signal.SIGINT, previous or signal.SIG_DFL)


@contextmanager
def silence() -> Iterator[None]:
    """Discard what importers, saving and operators' reports print, from C and from Python."""
    # C's buffer is not flushed first: in a pipe it still holds Blender's banner, which goes too.
    sys.stdout.flush()
    saved = os.dup(1)
    with open(os.devnull, "w", encoding="utf-8") as nowhere:
        os.dup2(nowhere.fileno(), 1)
        try:
            with redirect_stdout(nowhere):
                yield
        finally:
            ctypes.CDLL("ucrtbase" if os.name == "nt" else None).fflush(None)
            os.dup2(saved, 1)
            os.close(saved)


@contextmanager
def progress(label: str) -> Iterator[None]:
    """Show the operators' progress on one line of standard error, if that is a terminal."""
    if not sys.stderr.isatty():
        yield
        return
    width = shutil.get_terminal_size().columns - 1

    def show(text: str) -> None:
        print(f"\r{text[:width]:{width}}\r", end="", file=sys.stderr, flush=True)

    show(f"{label}: reading")
    session.progress = lambda fraction, stage: show(f"{label}: {fraction:4.0%} {stage}")
    try:
        yield
    finally:
        session.progress = None
        show("")
