"""Keeps SciPy's OpenBLAS on one thread through runs of small calls.

It shares out even small matrices, and waits for its threads by spinning. While other programs
have the cores, thousands of such calls take many times as long as on one thread.
"""

import ctypes
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from threading import Lock

import scipy
from scipy.linalg import cython_blas

_lock, _users, _before = Lock(), 0, 0


@cache
def controls() -> tuple[Callable[[], int], Callable[[int], object]]:
    """What reads and sets OpenBLAS's number of threads; with another BLAS, they do nothing."""
    # Windows finds a name only in the library itself, and the others also in what it links to.
    bundled = Path(scipy.__file__).parent.with_name("scipy.libs").glob("*openblas*.dll")
    for file in (*bundled, cython_blas.__file__):
        for prefix in ("scipy_openblas", "openblas"):
            with suppress(OSError, AttributeError):
                library = ctypes.CDLL(str(file))
                return library[f"{prefix}_get_num_threads"], library[f"{prefix}_set_num_threads"]
    return lambda: 1, lambda _: None


@contextmanager
def one_thread(when: bool = True) -> Iterator[None]:
    """For as long as any such block lasts, on any thread. The last to end restores the number."""
    global _users, _before
    read, write = controls()
    with _lock:
        if when and not _users:
            _before = read()
            write(1)
        _users += when
    try:
        yield
    finally:
        with _lock:
            _users -= when
            if when and not _users:
                write(_before)
