"""Runs work whose results are prestack traces, with the checkpoint and the cluster of the stack."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import numpy as np

from sfcrs.common import Array
from sfcrs.engine import Block, Results, Runner
from sfcrs.engine.block import slices
from sfcrs.model import Line

B = TypeVar("B", bound=Block)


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

    def named(block: B) -> Results:
        return {"traces": work(block).astype(np.float32, copy=False)}

    for part, results in runner.stream(named, blocks, label):
        yield slices(part)[0], results["traces"]
