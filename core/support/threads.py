"""Chunked work on threads that end before the call returns, as Blender requires."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from .progress import Progress

Item = TypeVar("Item")
Result = TypeVar("Result")

# Past this many threads, numpy calls on cache-sized chunks mostly wait for the interpreter lock.
MOST_THREADS = 8


def thread_count() -> int:
    """How many threads to use: the cores that this process may run on, up to a cap."""
    affinity = getattr(os, "sched_getaffinity", None)
    return min(len(affinity(0)) if affinity else os.cpu_count() or 1, MOST_THREADS)


def slices(count: int, size: int) -> list[slice]:
    """Consecutive slices of nearly equal length, at most `size`, that cover range(count).

    If there are several, their number is even, so that two threads finish together.
    """
    pieces = max(-(-count // max(size, 1)), 1)
    if 1 < pieces < count:
        pieces += pieces % 2
    return [slice(count * i // pieces, count * (i + 1) // pieces) for i in range(pieces)]


@contextmanager
def threads(tasks: int) -> Iterator[Callable[..., Iterator[Any]]]:
    """A `map` that runs on a pool for as long as the block lasts."""
    workers = min(thread_count(), tasks)
    if workers < 2:
        yield map
        return
    pool = ThreadPoolExecutor(workers)
    try:
        yield pool.map
    finally:
        pool.shutdown(cancel_futures=True)


def each(
    work: Callable[[Item], Result],
    items: Sequence[Item],
    progress: Progress | None = None,
    stage: str = "",
) -> list[Result]:
    """`work` of every item, in order. Progress is reported on the caller's thread."""
    results: list[Result] = []
    with threads(len(items)) as run:
        for result in run(work, items):
            results.append(result)
            if progress is not None:
                progress(len(results) / len(items), stage)
    return results
