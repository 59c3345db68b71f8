"""Blender's handle on the child process. No method waits for a solve, and none starts a thread.

Requests, progress and answers pass through files in a private folder, because a pipe cannot be
polled on every system. Virus scanners hold new files for a moment, so each request's files have
names of their own, and nothing depends on removing one.
"""

import contextlib
import json
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..core.errors import PIMError
from ..core.files import safe_writing
from .child import NO_ROOM


class Worker:
    """A child process that answers one request at a time and keeps its models between them."""

    def __init__(self) -> None:
        self.progress = (0.0, "Starting")
        self._folder = Path(tempfile.gettempdir(), safe_writing.unique_name("point_integral_"))
        self._number = 0
        with self._needing_room():
            self._folder.mkdir(0o700)
        self._locked_since: float | None = None
        package = str(__package__).removesuffix(".worker")
        script = Path(__file__).with_name("child.py")
        # The child finds numpy and the bundled SciPy where Blender does.
        environment = {**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
        if sys.flags.ignore_environment:  # then this names some other Python
            environment.pop("PYTHONHOME", None)
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-s", str(script), package, str(self._folder)],
                stdin=subprocess.PIPE,
                bufsize=0,
                env=environment,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError:
            shutil.rmtree(self._folder, ignore_errors=True)
            raise

    @property
    def pid(self) -> int:
        return self._process.pid

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def path(self, kind: str) -> Path:
        """The present request's file of this kind: "request", "progress" or "answer"."""
        return self._folder / f"{kind}-{self._number}"

    def submit(self, calls: list[Any]) -> None:
        self.progress, self._locked_since = (0.0, "Starting"), None
        self._number += 1
        with self._needing_room(), open(self.path("request"), "wb") as file:
            pickle.dump(calls, file, pickle.HIGHEST_PROTOCOL)
        assert self._process.stdin is not None
        self._process.stdin.write(b"%d\n" % self._number)

    def poll(self) -> list[Any] | None:
        """The answers, or None while the child works. Raises its refusal, or that it died."""
        try:
            with open(self.path("answer"), "rb") as file:
                answers = pickle.load(file)
        except FileNotFoundError:
            self._watch()
            return None
        except OSError as error:
            self._locked_since = self._locked_since or time.monotonic()
            if time.monotonic() - self._locked_since < safe_writing.PATIENCE:
                return None
            raise PIMError(
                f"The solver's answer in {self._folder} cannot be read ({error.strerror}), so "
                "nothing was written. A virus scanner may be holding it. Run it again."
            ) from None
        for kind in ("request", "progress", "answer"):
            with contextlib.suppress(OSError):
                self.path(kind).unlink()
        if isinstance(answers, PIMError):
            raise answers
        return answers

    @contextlib.contextmanager
    def _needing_room(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if not safe_writing.lack_of_room(error, self._folder.parent):
                raise
            with contextlib.suppress(OSError):
                self.path("request").unlink()
            raise self._no_room() from None

    def _no_room(self) -> PIMError:
        return PIMError(
            f"The solver cannot use the temporary folder {self._folder.parent}: the disk is full. "
            "Nothing was written. Make room there, and run it again."
        )

    def _watch(self) -> None:
        if self._process.poll() == NO_ROOM:
            raise self._no_room()
        if not self.alive:
            raise PIMError(
                f"The solver process ended unexpectedly (code {self._process.returncode}), so "
                "nothing was written. If memory ran out, turn on Draft or use fewer points."
            )
        with contextlib.suppress(OSError, ValueError):
            self.progress = tuple(json.loads(self.path("progress").read_bytes()))

    def stop(self) -> None:
        self._process.kill()
        self._process.wait()
        assert self._process.stdin is not None
        with contextlib.suppress(OSError):
            self._process.stdin.close()
        shutil.rmtree(self._folder, ignore_errors=True)
