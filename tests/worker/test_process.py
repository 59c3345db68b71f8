"""The child process, while another program holds its files."""

import builtins
import contextlib
import ctypes
import os
import time
from pathlib import Path

import caps
import pytest
import shapes

from point_integral.core import PIMError
from point_integral.core.files import safe_writing
from point_integral.worker import calls, process


@pytest.fixture(scope="module")
def worker():
    worker = process.Worker()
    yield worker
    worker.stop()


def ask(worker, radius):
    """Submit the modes of a sphere, and wait until the answer's file is there."""
    shape = calls.ObjectShape(radius * shapes.even_sphere(300))
    worker.submit([calls.Call("exports.matrices", shape, {"count": 2, "rules": [], "beta": 1})])
    deadline = time.monotonic() + 300
    while not worker.path("answer").exists():
        assert worker.alive and time.monotonic() < deadline
        time.sleep(0.02)


def eigenvalue(worker):
    return worker.poll()[0].answer["eigenvalues"][1]


@contextlib.contextmanager
def held(path, readable=False):
    """Hold a file as a virus scanner does. Only Windows has such locks; elsewhere we play one."""
    if os.name == "nt":
        kernel, read, existing = ctypes.windll.kernel32, 0x80000000, 3
        handle = kernel.CreateFileW(str(path), read, int(readable), None, existing, 0, None)
        assert handle > 0
        try:
            yield
        finally:
            kernel.CloseHandle(handle)
        return

    def guarded(function):
        def call(file, *arguments, **options):
            if file == path:
                raise PermissionError(13, "Permission denied")
            return function(file, *arguments, **options)

        return call

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Path, "unlink", guarded(Path.unlink))
        if not readable:
            patch.setattr(builtins, "open", guarded(open))
        yield


def test_a_locked_answer_is_read_once_it_is_free(worker):
    ask(worker, 1)
    with held(worker.path("answer")):
        assert worker.poll() is None
    assert eigenvalue(worker) == pytest.approx(2, rel=0.02)


def test_an_answer_that_cannot_be_removed_is_not_taken_for_the_next(worker):
    ask(worker, 1)
    with held(worker.path("answer"), readable=True):
        assert eigenvalue(worker) == pytest.approx(2, rel=0.02)
        ask(worker, 2)
        assert eigenvalue(worker) == pytest.approx(0.5, rel=0.02)


def test_a_lasting_lock_is_a_refusal_and_the_next_solve_works(worker, monkeypatch):
    ask(worker, 1)
    monkeypatch.setattr(safe_writing, "PATIENCE", 0)
    with held(worker.path("answer")), pytest.raises(PIMError, match="virus scanner"):
        worker.poll()
    ask(worker, 2)
    assert eigenvalue(worker) == pytest.approx(0.5, rel=0.02)


@caps.needs_caps
@pytest.mark.parametrize("room", [1_000, 20_000], ids=["for the request", "for the answer"])
def test_a_full_disk_is_named(room):
    with caps.full_disk(room):  # the child inherits it
        worker = process.Worker()
        try:
            with pytest.raises(PIMError, match="the disk is full"):
                shape = calls.ObjectShape(shapes.even_sphere(300))
                arguments = {"count": 2, "rules": [], "beta": 1}
                worker.submit([calls.Call("exports.matrices", shape, arguments)])
                while worker.poll() is None:
                    time.sleep(0.02)
        finally:
            worker.stop()
