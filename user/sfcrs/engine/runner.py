"""Cuts work into tiles, and runs them. No result depends on the cut.

Work declares its inputs, and gets each of them `cut` to the tile and its halo. So it sees the same
on a thread as on another machine. It changes none of them, and reads no other large array.
"""

import math
import re
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, TypeVarTuple

import numpy as np

from sfcrs.common import Array, log, storage
from sfcrs.common.arrays import single
from sfcrs.common.declare import INT, Kind, Par, checked
from sfcrs.common.threads import MOST, each, threads, with_progress
from sfcrs.engine.checkpoint import CHECKPOINT
from sfcrs.engine.tile import ONE_ROW, Block, Pair, Results, Square, Tile, cut

if TYPE_CHECKING:
    from sfcrs.engine.cluster import Cluster

LARGEST = 64  # midpoints in a block, and twice as many for `light` work or for MANY threads
MANY = 16  # they would queue for the interpreter's lock, which each block holds for a while
LARGEST_SIDE = 32  # bins along a side of a tile in a survey
# Up to ROUNDS blocks for each thread let the threads end together. Because of that lock, this is
# done only for a few blocks, of a fair size.
ROUNDS, FEW, FAIR = 4, 16, 48

Inputs = TypeVarTuple("Inputs")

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


def tiles_of(shape: Pair, halo: Pair, least: int, side: int, *, light: bool) -> list[Tile]:
    """The cut of a grid: into `blocks_of` a line, or into squares of at most this `side`."""
    if shape[0] == 1:
        row = replace(ONE_ROW, halo=halo[0])
        return [Tile(row, block) for block in blocks_of(shape[1], halo[1], least, light=light)]
    even = math.ceil(math.sqrt(shape[0] * shape[1] / (ROUNDS * threads())))
    side = _BLOCK.get() or min(max(even, side // 4, 2), side)
    sizes = (math.ceil(count / math.ceil(count / side)) for count in shape)
    rows, columns = (
        [Block.around(first, first + size, reach, count) for first in range(0, count, size)]
        for size, reach, count in zip(sizes, halo, shape, strict=True)
    )
    return [Tile(y, x) for y in rows for x in columns]


def run_tiles(
    work: Callable[[Tile, *Inputs], Results], label: str, tiles: list[Tile], *inputs: *Inputs
) -> Results:
    """Joins the named results of `work`, which are (channel, y, x, ...) as its input arrays are."""
    joined: Results = {}
    shape, allocating = [side.stop for side in tiles[-1].inner], threading.Lock()

    def keep(part: Square, results: Results) -> None:
        for name, values in results.items():
            with allocating:
                if name not in joined:
                    whole = len(values), *shape, *values.shape[3:]
                    joined[name] = storage.zeros(whole, single(values[:0]).dtype)
            joined[name][:, *part] = values

    _run(work, label, tiles, inputs, keep)
    return joined


def run_line(
    work: Callable[[Block, *Inputs], Results], label: str, blocks: list[Block], *inputs: *Inputs
) -> Results:
    """`run_tiles` for work that knows only lines. Its arrays are (channel, midpoint, ...)."""

    def with_row(tile: Tile, *parts: Any) -> Results:
        return {name: one[:, None] for name, one in work(tile.x, *_without_row(parts)).items()}

    found = run_tiles(with_row, label, [Tile(ONE_ROW, x) for x in blocks], *_with_row(inputs))
    return {name: one[:, 0] for name, one in found.items()}


def run_tiles_by_trace(
    work: Callable[[Tile, *Inputs], Array],
    label: str,
    tiles: list[Tile],
    *inputs: *Inputs,
    keep: Callable[[Square, Array], None],
) -> None:
    """As `run_tiles`, for work that makes prestack traces. `keep` gets them, with their bins.

    It runs on this machine, in several threads at once. Parts from a checkpoint may overlap others.
    """

    def named(tile: Tile, *parts: Any) -> Results:
        return {"traces": single(work(tile, *parts))}

    _run(named, label, tiles, inputs, lambda part, found: keep(part, found["traces"]))


def run_by_trace(
    work: Callable[[Block, *Inputs], Array],
    label: str,
    blocks: list[Block],
    *inputs: *Inputs,
    keep: Callable[[slice, Array], None],
) -> None:
    """The same for work that knows only lines."""

    def on_row(tile: Tile, *parts: Any) -> Array:
        return work(tile.x, *_without_row(parts))

    tiles = [Tile(ONE_ROW, x) for x in blocks]
    run_tiles_by_trace(
        on_row, label, tiles, *_with_row(inputs), keep=lambda at, new: keep(at[1], new)
    )


def _with_row(inputs: tuple[Any, ...]) -> Any:
    return tuple(_indexed(one, None) for one in inputs)


def _without_row(parts: tuple[Any, ...]) -> Any:
    return (_indexed(one, 0) for one in parts)


def _indexed(item: Any, row: int | None) -> Any:
    if isinstance(item, tuple):
        return type(item)(*(_indexed(one, row) for one in item))
    return item[:, row] if isinstance(item, np.ndarray) else item


def _run(
    work: Callable[..., Results],
    label: str,
    tiles: list[Tile],
    inputs: tuple[Any, ...],
    keep: Callable[[Square, Results], None],
) -> None:
    """Gives `keep` the results of all tiles: from the checkpoint, the cluster or the threads."""
    cluster, checkpoint = _CLUSTER.get(), CHECKPOINT.get()
    done = np.zeros([side.stop for side in tiles[-1].inner], bool)
    for part, stored in checkpoint.next_stage() if checkpoint else ():
        done[part] = True
        keep(part, stored)
    if done.any():
        log.info("%s: %d of %d midpoints come from the checkpoint", label, done.sum(), done.size)
        tiles = [tile for tile in tiles if not done[tile.inner].all()]

    def job(tile: Tile) -> Callable[[], Results]:
        return partial(work, tile, *(cut(one, tile.x.outer, tile.y.outer) for one in inputs))

    def finish(tile: Tile, results: Results) -> None:
        keep(tile.inner, results)
        if checkpoint:
            checkpoint.write(tile.inner, results)

    if cluster:
        found = with_progress(cluster.map(map(job, tiles)), len(tiles), label)
        for tile, results in zip(tiles, found, strict=True):
            finish(tile, results)
    else:
        list(each(lambda tile: finish(tile, job(tile)()), tiles, label))
