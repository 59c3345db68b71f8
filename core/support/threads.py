"""Chunked work on threads that end before the call returns, as Blender requires."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

from .progress import Progress

Item = TypeVar("Item")
Result = TypeVar("Result")
Other = TypeVar("Other")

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
def threads(tasks: int) -> Iterator[Callable[..., list[Any]]]:
    """An `each` that keeps its threads for as long as the block lasts."""
    helpers = min(thread_count(), tasks) - 1
    pool = ThreadPoolExecutor(helpers) if helpers > 0 else None
    try:
        yield partial(_share, pool)
    finally:
        if pool is not None:
            pool.shutdown(cancel_futures=True)


def each(
    work: Callable[[Item], Result],
    items: Sequence[Item],
    progress: Progress | None = None,
    stage: str = "",
) -> list[Result]:
    """`work` of every item, in order. Progress is reported on the caller's thread."""
    with threads(len(items)) as run:
        return run(work, items, progress, stage)


def both(main: Callable[[], Result], side: Callable[[], Other]) -> tuple[Result, Other]:
    """The results of two jobs run side by side. `main` has the caller's thread."""
    with threads(2) as run:
        first, second = run(lambda job: job(), [main, side])
    return first, second


def _share(
    pool: ThreadPoolExecutor | None,
    work: Callable[[Item], Result],
    items: Sequence[Item],
    progress: Progress | None = None,
    stage: str = "",
) -> list[Result]:
    """The caller takes each item that no helper has begun, as a busy machine wakes them late."""
    offered = {k: pool.submit(work, items[k]) for k in range(1, len(items))} if pool else {}
    own: dict[int, Result] = {}
    for k, item in enumerate(items):
        if k not in offered or offered[k].cancel():
            own[k] = work(item)
        if progress is not None:
            progress((k + 1) / len(items), stage)
    return [own[k] if k in own else offered[k].result() for k in range(len(items))]
