"""Spreads work over the cores."""

import math
import os
import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import ContextVar, copy_context
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")

PIECE = 2**21  # samples that are worth a thread's while
AHEAD = 4  # results for each thread that may wait for a slow caller, since they take memory

MOST: ContextVar[int] = ContextVar("most threads", default=0)


def threads() -> int:
    """The number of threads: as in Madagascar, `ompnth` can only lower it."""
    asked = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    count = (int(asked) if asked.isdecimal() else 0) or cores or 1
    return min(count, MOST.get() or count)


def each(work: Callable[[T], R], items: Sequence[T], label: str) -> Iterator[R]:
    """Yields `work(item)` for all items in order, with a progress bar on a terminal."""
    pool = ThreadPoolExecutor(count := threads())
    context = copy_context()  # it names the folder for temporary files

    def results() -> Iterator[R]:
        started: deque[Future[R]] = deque()
        for item in items:
            started.append(pool.submit(context.copy().run, work, item))
            if len(started) > AHEAD * count:
                yield started.popleft().result()
        while started:
            yield started.popleft().result()

    try:
        yield from with_progress(results(), len(items), label)
    finally:
        pool.shutdown(cancel_futures=True)


def in_pieces(work: Callable[[slice], R], shape: tuple[int, ...], label: str) -> list[R]:
    """The results of `work` on slices of the traces, whose `shape` is (..., trace, time)."""
    rows = shape[-2]
    step = max(PIECE * rows // max(math.prod(shape), 1), 1)
    pieces = [slice(first, first + step) for first in range(0, rows, step)]
    return list(each(work, pieces, label)) if len(pieces) > 1 else [work(slice(0, rows))]


def with_progress(results: Iterator[R], count: int, label: str) -> Iterator[R]:
    """The same results, which on a terminal move a bar."""
    if not (sys.stderr and sys.stderr.isatty()):
        return results
    from tqdm import tqdm

    return iter(tqdm(results, label, count, leave=False, delay=1, unit="block"))
