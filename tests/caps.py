"""A full disk and scarce memory, through the system's own limits on this process."""

import signal
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

needs_caps = pytest.mark.skipif(sys.platform != "linux", reason="the limits are Linux's")


@contextmanager
def _capped(name, most):
    import resource

    usual = resource.getrlimit(kind := getattr(resource, name))
    resource.setrlimit(kind, (most, usual[1]))
    try:
        yield
    finally:
        resource.setrlimit(kind, usual)


@contextmanager
def full_disk(size):
    """No file can grow beyond `size` bytes."""
    usual = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    try:
        with _capped("RLIMIT_FSIZE", size):
            yield
    finally:
        signal.signal(signal.SIGXFSZ, usual)


def spare_memory(size):
    """The process can take only `size` bytes more."""
    import resource

    pages = int(Path("/proc/self/statm").read_bytes().split()[0])
    return _capped("RLIMIT_AS", pages * resource.getpagesize() + int(size))
