"""Cuts a line into blocks of midpoints, and runs them. No result depends on the cut."""

import math
import re
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import numpy as np

from sfcrs.common import log, storage
from sfcrs.common.arrays import single
from sfcrs.common.declare import INT, Kind, Par, checked
from sfcrs.common.threads import MOST, each, threads, with_progress
from sfcrs.engine.tile import Block, Pair, Part, Results, Tile, Unit, Work, slices

if TYPE_CHECKING:
    from sfcrs.engine.checkpoint import Checkpoint
    from sfcrs.engine.cluster import Cluster

LARGEST = 64  # midpoints in a block, and twice as many for `light` work or for MANY threads
MANY = 16  # they would queue for the interpreter's lock, which each block holds for a while
# Up to ROUNDS blocks for each thread let the threads end together. Because of that lock, this is
# done only for a few blocks, of a fair size.
ROUNDS, FEW, FAIR = 4, 16, 16

Threads = Annotated[
    int, Par(INT, "most threads; 0 takes OMP_NUM_THREADS, or all cores", at_least=0)
]
BlockSize = Annotated[
    int | None,
    Par(
        INT,
        "midpoints in a unit of work, or bins along its side; it changes no result",
        auto="up to 64 or 128, by the step",
        at_least=1,
    ),
]


def _address(given: object) -> object:
    if not re.fullmatch(r"local|(tcp|tls)://[^\s/]+:\d{1,5}", str(given)):
        raise ValueError("is neither local nor a scheduler's address, such as tcp://node1:8786")
    return given


Address = Annotated[
    str | None,
    Par(Kind("string", _address), "a Dask scheduler's tcp://HOST:PORT, or local", auto="threads"),
]

# What `limits` has set. It changes where and how fast the work runs, and never a result.
_CLUSTER: ContextVar["Cluster | None"] = ContextVar("cluster", default=None)
_BLOCK: ContextVar[int | None] = ContextVar("block", default=None)

# Once glibc has freed an array this large, it keeps the memory of smaller ones for the next block.
# Otherwise each block asks the system for fresh pages, which takes a tenth of the time.
np.empty(24 << 20, np.uint8)


@checked
@contextmanager
def limits(
    *, ompnth: Threads = 0, block: BlockSize = None, cluster: Address = None
) -> Iterator[None]:
    """Within `with limits(ompnth=2):`, methods use at most that many threads, or the `cluster`."""
    with ExitStack() as stack:
        stack.callback(MOST.reset, MOST.set(ompnth))
        stack.callback(_BLOCK.reset, _BLOCK.set(block))
        if cluster is not None:
            from sfcrs.engine.cluster import connected

            link = stack.enter_context(connected(cluster, threads()))
            stack.callback(_CLUSTER.reset, _CLUSTER.set(link))
        yield


def on_cluster() -> bool:
    """Whether blocks are sent to other machines."""
    return _CLUSTER.get() is not None


def blocks_of(count: int, halo: int = 0, least: int = 4, *, light: bool = False) -> list[Block]:
    """The cut of `count` midpoints. Work that is much repeated in the halo has a `least` size.

    `light` work loads no prestack traces. It needs less memory, so its blocks are larger.
    """
    rounds = ROUNDS if on_cluster() else min(ROUNDS, min(FEW, count // FAIR) // threads())
    largest = 2 * LARGEST if threads() >= MANY and not light else LARGEST
    rounds = max(rounds, math.ceil(count / (largest * threads())), 1)
    rounds = math.ceil(rounds / 2) if light else rounds
    size = _BLOCK.get() or max(math.ceil(count / (rounds * threads())), least)
    return [Block.around(first, first + size, halo, count) for first in range(0, count, size)]


@dataclass(frozen=True)
class Runner:
    """Runs work block by block, and keeps the finished blocks in its `checkpoint` if it has one.

    A `dry` run wants only the shape of the result, and lets the first block stand for all.
    """

    dry: bool = False
    checkpoint: "Checkpoint | None" = None

    def blocks(
        self, count: int, halo: int = 0, least: int = 4, *, light: bool = False
    ) -> list[Block]:
        """The blocks to run."""
        return blocks_of(count, halo, least, light=light)[: 1 if self.dry else None]

    def run(
        self,
        work: Work,
        count: int,
        label: str,
        halo: int = 0,
        least: int = 4,
        *,
        light: bool = False,
    ) -> Results:
        """Joins the named (event, midpoint, time) results of `work` over `count` midpoints.

        `work` may run on another machine, so it changes nothing, and reads only its outer
        midpoints.
        """
        return self.joined(work, self.blocks(count, halo, least, light=light), (count,), label)

    def tiles(self, shape: Pair, halo: Pair, largest: int) -> list[Tile]:
        """The tiles to run, with at most `largest` bins along a side."""
        side = math.ceil(math.sqrt(shape[0] * shape[1] / (ROUNDS * threads())))
        side = _BLOCK.get() or min(max(side, largest // 4, 2), largest)
        sizes = (math.ceil(count / math.ceil(count / side)) for count in shape)
        rows, columns = (
            [Block.around(first, first + size, reach, count) for first in range(0, count, size)]
            for size, reach, count in zip(sizes, halo, shape, strict=True)
        )
        return [Tile(y, x) for y in rows for x in columns][: 1 if self.dry else None]

    def joined(
        self,
        work: Callable[[Unit], Results],
        blocks: Sequence[Unit],
        shape: tuple[int, ...],
        label: str,
    ) -> Results:
        """As `run`, for blocks or tiles that cover a line or a grid of this shape."""
        joined: Results = {}
        making_room = threading.Lock()

        def keep(part: Part, results: Results) -> None:
            with making_room:
                for name, values in results.items():
                    if name not in joined:
                        whole = len(values), *shape, *values.shape[1 + len(shape) :]
                        joined[name] = storage.zeros(whole, single(values[:0]).dtype)
                        if self.dry:  # copies of the first midpoint; zeros would mislead kernels
                            joined[name][:] = values[:, *(slice(1) for _ in shape)]
            for name, values in results.items():
                joined[name][:, *slices(part)] = values

        if True:
            if self.checkpoint or on_cluster():
                deque(self.stream(work, blocks, label, keep), 0)
            else:
                list(each(lambda block: keep(block.inner, work(block)), blocks, label))
        if len(shape) == 1 and (cluster := _CLUSTER.get()):
            cluster.note(joined.values())
        return joined

    def stream(
        self,
        work: Callable[[Unit], Results],
        blocks: Sequence[Unit],
        label: str,
        keep: Callable[[Part, Results], None] = lambda *_: None,
    ) -> Iterator[tuple[Part, Results]]:
        """Yields parts with their results. Those from the checkpoint come first, and may overlap.

        Before that, `keep` gets each in the thread that has made it.
        """
        cluster, checkpoint = _CLUSTER.get(), self.checkpoint
        done = np.zeros([one.stop for one in slices(blocks[-1].inner)], bool)
        for part in checkpoint.next_stage() if checkpoint else ():
            if checkpoint and (stored := checkpoint.read(part)):
                done[part] = True
                keep(part, stored)
                yield part, stored
        if done.any():
            log.info(
                "%s: %d of %d midpoints come from the checkpoint", label, done.sum(), done.size
            )

        def here(block: Unit) -> Results:
            keep(block.inner, results := work(block))
            return results

        left = [one for one in blocks if not done[one.inner].all()]
        found = (
            with_progress(cluster.map(work, left), len(left), label)
            if cluster
            else each(here, left, label)
        )
        for block, results in zip(left, found, strict=True):
            if cluster:
                keep(block.inner, results)
            if checkpoint:
                checkpoint.write(block.inner, results)
            yield block.inner, results
