"""Samples on a grid of bins, and work on them tile by tile. A line is a grid of one row."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sfcrs.common import Array
from sfcrs.engine.runner import Runner
from sfcrs.engine.tile import Block, Pair, Results, Square, Tile
from sfcrs.model import Axis
from sfcrs.model.aperture import Apertures

LARGEST = 32  # bins along a side of a tile


@dataclass(frozen=True, eq=False)
class Area:
    """Arrays on it are (channel, y, x, time), and `apertures` are those at its times.

    A grid of nodes has the y and x of the bins as its `others`, and the reverse.
    """

    time: Axis
    apertures: Apertures
    y: Axis
    x: Axis
    runner: Runner
    others: tuple[Axis, Axis] | None = None
    line: bool = False  # its work is cut as all work on a line is

    @property
    def shape(self) -> Pair:
        """The numbers of bins."""
        return self.y.n, self.x.n

    @property
    def size(self) -> float:
        """The shorter side of a bin."""
        return abs(self.x.d) if self.y.n == 1 else min(self.x.d, self.y.d)

    def in_bins(self, lengths: Array | float) -> Array:
        """(2, ...): lengths in steps along y and along x. A single row has no steps along y."""
        return np.array([lengths / self.y.d * (self.y.n > 1), lengths / abs(self.x.d)])

    def halo(self, length: float) -> Pair:
        """The whole numbers of bins that cover a length."""
        y, x = np.ceil(self.in_bins(length) - 1e-6)
        return int(y), int(x)

    def around(self, part: Square, halo: Pair) -> Tile:
        """A part with a halo."""
        return Tile.around(part, halo, self.shape)

    def run(
        self,
        work: Callable[[Tile], Results],
        label: str,
        halo: Pair = (0, 0),
        least: int = 4,
        *,
        light: bool = False,
    ) -> Results:
        """Runs `work` on every tile, and joins its results."""

        def on_line(block: Block) -> Results:
            found = work(Tile(Block.around(0, 1, 0, 1), block))
            return {name: one[:, 0] for name, one in found.items()}

        if self.line:
            found = self.runner.run(on_line, self.x.n, label, halo[1], least, light=light)
            return {name: one[:, None] for name, one in found.items()}
        grids = ((self.y, self.x),) + ((self.others,) if self.others else ())
        largest = max(round(LARGEST * min(grids[-1][1].d / self.x.d, 1)), 4)
        tiles = [replace(one, grids=grids) for one in self.runner.tiles(self.shape, halo, largest)]
        return self.runner.joined(work, tiles, self.shape, label)
