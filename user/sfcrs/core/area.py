"""Samples on a grid of bins, and work on them tile by tile. A line is a grid of one row."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVarTuple

import numpy as np

from sfcrs.common import Array
from sfcrs.engine import Block, Pair, Results, Tile, runner
from sfcrs.model import Axis
from sfcrs.model.aperture import Apertures

Inputs = TypeVarTuple("Inputs")


@dataclass(frozen=True, eq=False)
class Area:
    """Arrays on it are (channel, y, x, time), and `apertures` are those at its times."""

    time: Axis
    apertures: Apertures
    y: Axis
    x: Axis
    side: int = field(default=runner.LARGEST_SIDE, kw_only=True)  # of its largest tile

    @property
    def shape(self) -> Pair:
        """The numbers of bins."""
        return self.y.n, self.x.n

    @property
    def size(self) -> float:
        """The shorter side of a bin."""
        return abs(self.x.d) if self.y.n == 1 else min(self.x.d, self.y.d)

    @property
    def period(self) -> float:
        """The period in samples."""
        return self.apertures.period / self.time.d

    def in_bins(self, lengths: Array | float) -> Array:
        """(2, ...): lengths in steps along y and along x. A single row has no steps along y."""
        return np.array([lengths / self.y.d * (self.y.n > 1), lengths / abs(self.x.d)])

    def halo(self, length: Array | float) -> Pair:
        """The whole numbers of bins that cover a length, or the longest of several."""
        y, x = self.in_bins(float(np.max(length))).tolist()
        return math.ceil(y - 1e-6), math.ceil(x - 1e-6)

    def run(
        self,
        work: Callable[[Tile, *Inputs], Results],
        label: str,
        *inputs: *Inputs,
        halo: Pair = (0, 0),
        least: int = 4,
        light: bool = False,
    ) -> Results:
        """Runs `work` on every tile and its part of the `inputs`, as `engine.runner` says."""
        return runner.run_tiles(work, label, self.tiles(halo, least, light=light), *inputs)

    def tiles(self, halo: Pair = (0, 0), least: int = 4, *, light: bool = False) -> list[Tile]:
        """Its cut."""
        return runner.tiles_of(self.shape, halo, least, self.side, light=light)

    def run_line(
        self,
        work: Callable[[Block, *Inputs], Results],
        label: str,
        *inputs: *Inputs,
        halo: int = 0,
        least: int = 4,
        light: bool = False,
    ) -> Results:
        """The same for work that knows only lines. Its arrays have no axis y."""
        blocks = runner.blocks_of(self.x.n, halo, least, light=light)
        return runner.run_line(work, label, blocks, *inputs)
