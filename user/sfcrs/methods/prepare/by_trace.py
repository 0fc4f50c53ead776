"""Runs work whose results are prestack traces, with the checkpoint and the cluster of the stack."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from sfcrs.common import Array
from sfcrs.engine import Block, Results
from sfcrs.engine.runner import Runner
from sfcrs.engine.tile import Part, slices
from sfcrs.model import Line

B = TypeVar("B", bound=Block)


def rows_of(line: Line, part: slice) -> Array:
    """The live traces whose nearest midpoint is in `part`, by midpoint and offset.

    A worker has only some traces of a line, under other numbers, and finds them in the same order.
    """
    grid = line.midpoints
    beyond = sorted(grid.o + grid.d * k for k in (part.start - 1, part.stop))
    rows = line.between(*beyond)
    bins = np.rint((line.x[rows] - grid.o) / grid.d)
    return np.asarray(rows[(part.start <= bins) & (bins < part.stop)])


def by_trace(
    runner: Runner,
    work: Callable[[B], Array],
    blocks: Sequence[B],
    label: str,
    keep: Callable[[slice, Array], None],
) -> None:
    """Gives `keep` runs of midpoints, each with the array that `work` makes for it.

    As in `Runner.run`, `work` may run on another machine. `keep` runs here, in several threads at
    once. Runs from a checkpoint come before the others, and may overlap them.
    """

    def named(block: B) -> Results:
        return {"traces": work(block).astype(np.float32, copy=False)}

    def kept(part: Part, results: Results) -> None:
        keep(slices(part)[0], results["traces"])

    deque(runner.stream(named, blocks, label, kept), 0)
