"""Runs work whose results are prestack traces, with the checkpoint and the cluster of the stack."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import numpy as np

from sfcrs.common import Array, log
from sfcrs.engine import Block, Results, Runner, each
from sfcrs.engine.runner import _CLUSTER, _with_progress
from sfcrs.model import Line

B = TypeVar("B", bound=Block)


def on_cluster() -> bool:
    """Whether blocks are sent to other machines."""
    return _CLUSTER.get() is not None


def rows_of(line: Line, part: slice) -> Array:
    """The live traces whose nearest midpoint is in `part`, by midpoint and offset.

    A worker has only some traces of a line, under other numbers, and finds them in the same order.
    """
    grid = line.midpoints
    x = grid.values[part]
    rows = line.between(x.min() - abs(grid.d), x.max() + abs(grid.d))
    bins = np.rint((line.x[rows] - grid.o) / grid.d)
    return np.asarray(rows[(part.start <= bins) & (bins < part.stop)])


def by_trace(
    runner: Runner, work: Callable[[B], Array], blocks: Sequence[B], label: str
) -> Iterator[tuple[slice, Array]]:
    """Yields runs of midpoints, each with the array that `work` gives for it.

    As in `Runner.run`, `work` may run on another machine. Runs from a checkpoint may overlap.
    """
    cluster, checkpoint = _CLUSTER.get(), runner.checkpoint
    done = np.zeros(blocks[-1].inner.stop, bool)
    for part in checkpoint.next_stage() if checkpoint else ():
        if checkpoint and (stored := checkpoint.read(part)):
            done[part] = True
            yield part, stored["traces"]
    if done.any():
        log.info("%s: %d of %d midpoints come from the checkpoint", label, done.sum(), len(done))

    def named(block: B) -> Results:
        return {"traces": work(block).astype(np.float32, copy=False)}

    left = [block for block in blocks if not done[block.inner].all()]
    found = (
        _with_progress(cluster.map(named, left), len(left), label)
        if cluster
        else each(named, left, label)
    )
    for block, results in zip(left, found, strict=True):
        if checkpoint:
            checkpoint.write(block.inner, results)
        yield block.inner, results["traces"]
