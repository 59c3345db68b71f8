"""The child process: ``python child.py PACKAGE FOLDER``.

Each line on standard input is the number of a request in FOLDER. The process ends when that input
closes, so it never outlives Blender.
"""

import contextlib
import importlib
import importlib.util
import json
import operator
import os
import pickle
import queue
import shutil
import sys
import threading
import time
import traceback
import types
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

#: Seconds between progress reports: a little faster than the panel redraws.
REPORT_INTERVAL = 0.05
#: The exit code when the disk has no room for an answer, nor perhaps for a word about that.
NO_ROOM = 28
#: Loaded, with SciPy, before any request: the panel starts the child ahead of the first click.
PRELOADED = (
    "worker.cache",
    "worker.tasks.solves",
    "worker.tasks.analysis",
    "core.poisson",
    "core.modes",
)


def load_package(name: str) -> None:
    """Import the extension under the name it has in Blender, which the pickles refer to."""
    parents = name.split(".")[:-1]
    for depth in range(len(parents)):
        parent = ".".join(parents[: depth + 1])
        sys.modules[parent] = types.ModuleType(parent)
    spec = importlib.util.spec_from_file_location(name, Path(__file__).parents[1] / "__init__.py")
    assert spec is not None and spec.loader is not None
    sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules[name])


def listen(folder: Path) -> queue.SimpleQueue[bytes]:
    # On Windows, loading a DLL waits for any read that is pending on descriptor 0.
    pipe = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def forward() -> None:
        for line in pipe:
            requests.put(line)
        shutil.rmtree(folder, ignore_errors=True)
        os._exit(0)

    threading.Thread(target=forward, daemon=True).start()
    return requests


def publish(path: Path, content: bytes, attempt: Callable[[Callable[[], Any]], Any]) -> None:
    """Write `path` so that the reader sees all of it or nothing."""
    draft = path.with_suffix(".part")
    attempt(partial(draft.write_bytes, content))
    attempt(partial(os.replace, draft, path))


def answer(package: str, request: Callable[[], bytes], progress: Path) -> Any:
    """The answers to the calls in the request, or the PIMError that stopped them."""
    errors = importlib.import_module(f"{package}.core.errors")
    reported = 0.0

    def report(fraction: float, stage: str) -> None:
        nonlocal reported
        if time.monotonic() - reported >= REPORT_INTERVAL:
            reported = time.monotonic()
            with contextlib.suppress(OSError):  # Blender reads it on Windows, or the disk is full
                publish(progress, json.dumps([fraction, stage]).encode(), operator.call)

    try:
        calls = pickle.loads(request())
        return importlib.import_module(f"{package}.worker.cache").run_all(calls, report)
    except errors.PIMError as error:
        return error
    except Exception as error:
        traceback.print_exc()
        return errors.PIMError(f"The solver met a fault ({type(error).__name__}: {error}).")


def main(package: str, folder: Path) -> None:
    if hasattr(os, "nice"):
        os.nice(5)  # the window comes first
    requests = listen(folder)
    load_package(package)
    with contextlib.suppress(ImportError):  # a request reports it
        for module in PRELOADED:
            importlib.import_module(f"{package}.{module}")
    safe_writing = importlib.import_module(f"{package}.core.files.safe_writing")
    patiently = safe_writing.patiently
    while number := int(requests.get()):
        request = partial(patiently, (folder / f"request-{number}").read_bytes)
        reply = answer(package, request, folder / f"progress-{number}")
        content = pickle.dumps(reply, pickle.HIGHEST_PROTOCOL)
        try:
            publish(folder / f"answer-{number}", content, patiently)
        except OSError as error:
            if not safe_writing.lack_of_room(error, folder):
                raise
            shutil.rmtree(folder, ignore_errors=True)
            os._exit(NO_ROOM)
        del reply, content


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
