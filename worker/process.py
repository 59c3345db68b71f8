"""Blender's handle on the child process. No method waits for a solve, and none starts a thread.

Requests, progress and answers pass through files in a private folder, because a pipe cannot be
polled on every system.
"""

import contextlib
import json
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from ..core.errors import PIMError


class Worker:
    """A child process that answers one request at a time and keeps its models between them."""

    def __init__(self) -> None:
        self.progress = (0.0, "Starting")
        self._folder = Path(tempfile.mkdtemp(prefix="point_integral_"))
        package = __name__.removesuffix(".worker.process")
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

    def submit(self, calls: list[Any]) -> None:
        self.progress = (0.0, "Starting")
        (self._folder / "progress").unlink(missing_ok=True)
        with open(self._folder / "request", "wb") as file:
            pickle.dump(calls, file, pickle.HIGHEST_PROTOCOL)
        assert self._process.stdin is not None
        self._process.stdin.write(b"\n")

    def poll(self) -> list[Any] | None:
        """The answers, or None while the child works. Raises its refusal, or that it died."""
        path = self._folder / "answer"
        if path.exists():
            with open(path, "rb") as file:
                answers = pickle.load(file)
            path.unlink()
            if isinstance(answers, PIMError):
                raise answers
            return answers
        if not self.alive:
            raise PIMError(
                f"The solver process ended unexpectedly (code {self._process.returncode}), so "
                "nothing was written. If memory ran out, turn on Draft or use fewer points."
            )
        with contextlib.suppress(OSError):
            self.progress = tuple(json.loads((self._folder / "progress").read_bytes()))
        return None

    def stop(self) -> None:
        self._process.kill()
        self._process.wait()
        assert self._process.stdin is not None
        self._process.stdin.close()
        shutil.rmtree(self._folder, ignore_errors=True)
