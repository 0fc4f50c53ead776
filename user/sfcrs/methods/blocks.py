"""Cuts a line into blocks of midpoints, and runs them on threads. No result depends on the cut."""

import math
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Annotated, TypeVar

from sfcrs import storage
from sfcrs.declare import INT, Par, checked
from sfcrs.model.arrays import Array

T = TypeVar("T")
R = TypeVar("R")

LARGEST = 32  # midpoints in a block

Threads = Annotated[
    int, Par(INT, "most threads; 0 takes OMP_NUM_THREADS, or all cores", at_least=0)
]
BlockSize = Annotated[
    int | None,
    Par(INT, "midpoints in a unit of work, which changes no result", auto="up to 32", at_least=1),
]

_LIMITS: ContextVar[tuple[int, int | None]] = ContextVar("limits", default=(0, None))
# Set when only the header of a result is wanted: one block then stands for all.
DRY: ContextVar[bool] = ContextVar("dry run", default=False)


@dataclass(frozen=True)
class Block:
    """The midpoints that a unit of work gives results for, and those with its halo around them."""

    inner: slice
    outer: slice

    @classmethod
    def around(cls, first: int, stop: int, halo: int, count: int) -> "Block":
        """Midpoints from `first` up to `stop`, on a line that has `count`."""
        return cls(
            slice(first, min(stop, count)), slice(max(first - halo, 0), min(stop + halo, count))
        )

    @property
    def size(self) -> int:
        """The number of inner midpoints."""
        return int(self.inner.stop - self.inner.start)

    @property
    def first(self) -> int:
        """Where the inner midpoints begin among the outer ones."""
        return int(self.inner.start - self.outer.start)


@checked
@contextmanager
def limits(*, ompnth: Threads = 0, block: BlockSize = None) -> Iterator[None]:
    """Within `with limits(ompnth=2):`, methods use at most that many threads."""
    token = _LIMITS.set((ompnth, block))
    try:
        yield
    finally:
        _LIMITS.reset(token)


def threads() -> int:
    """The number of threads: as in Madagascar, `ompnth` can only lower it."""
    asked = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    count = (int(asked) if asked.isdecimal() else 0) or cores or 1
    return min(count, _LIMITS.get()[0] or count)


def each(work: Callable[[T], R], items: Sequence[T], label: str) -> Iterator[R]:
    """Yields `work(item)` for all items in order, with a progress bar on a terminal."""
    pool = ThreadPoolExecutor(threads())
    try:
        results = pool.map(work, items)
        if sys.stderr and sys.stderr.isatty():
            from tqdm import tqdm

            results = iter(tqdm(results, label, len(items), leave=False, delay=1, unit="block"))
        yield from results
    finally:
        pool.shutdown(cancel_futures=True)


def blocks_of(count: int, halo: int = 0, least: int = 4) -> list[Block]:
    """The cut of `count` midpoints. Work that is much repeated in the halo has a `least` size."""
    rounds = max(math.ceil(count / (LARGEST * threads())), 4)  # so that all threads end together
    size = _LIMITS.get()[1] or max(math.ceil(count / (rounds * threads())), least)
    blocks = [Block.around(first, first + size, halo, count) for first in range(0, count, size)]
    return blocks[:1] if DRY.get() else blocks


def run_blocks(
    work: Callable[[Block], dict[str, Array]], count: int, label: str, halo: int = 0, least: int = 4
) -> dict[str, Array]:
    """Joins the named (event, midpoint, time) results of `work` over `count` midpoints."""
    blocks = blocks_of(count, halo, least)
    joined: dict[str, Array] = {}
    for block, results in zip(blocks, each(work, blocks, label), strict=True):
        for name, part in results.items():
            if name not in joined:
                joined[name] = storage.room((len(part), count, *part.shape[2:]))
            joined[name][:, block.inner] = part
    return joined
