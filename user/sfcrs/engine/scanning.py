"""One-parameter scans: spectra over trial operators, tile by tile, and their peaks."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sfcrs.common.arrays import Array, records
from sfcrs.engine.block import Block
from sfcrs.engine.traces import TraceReader
from sfcrs.kernels import compiled
from sfcrs.kernels.layout import RANGE, TRIAL, TraceBuffer, all_aligned


class Peaks(NamedTuple):
    """The highest local maxima as (peak, midpoint, time), best first.

    `place` is the refined trial number, and `score` is semblance times `fold`, 0 for no peak.
    `edge` is (midpoint, time): the higher of the scores at the range's two ends.
    """

    place: Array
    score: Array
    fold: Array
    edge: Array

    @property
    def coh(self) -> Array:
        """The semblance."""
        return np.minimum(self.score / np.maximum(self.fold, 1), 1)


def trials_of(
    *, a: ArrayLike = 0.0, c: ArrayLike = 0.0, width: ArrayLike, reach: ArrayLike
) -> Array:
    """Operators with the coefficients A and C, in apertures of this half-width and half-offset."""
    return records(TRIAL, a=a, c=c, width=width, reach=reach)


def tile_middles(reader: TraceReader) -> Array:
    """For each sample, the index of the one at which its tile's operators are computed."""
    nt = reader.line.time.n
    return np.arange(nt) // reader.span * reader.span + reader.span // 2


@dataclass(frozen=True)
class Scan:
    """Trial operators for each tile of the reader's time axis.

    `trials` is (tile, trial), as `trials_of` makes it. The spectra
    of midpoints up to `mix` away are averaged.
    """

    reader: TraceReader
    trials: Array
    mix: int = 0

    def peaks(
        self, block: Block, low: Array, high: Array, count: int = 1, *, edge: bool = False
    ) -> Peaks:
        """The `count` best peaks between the trial numbers `low` and `high`, (midpoint, time).

        Only those trials and their neighbours are computed.
        """
        nt, span, (tiles, trials) = self.reader.line.time.n, self.reader.span, self.trials.shape
        shape = block.size, tiles * span
        bounds, found, edges = all_aligned((2, *shape), (3, count, *shape), shape)
        low, high = low.clip(0, trials - 1), high.clip(0, trials - 1)
        bounds[0, :, :nt], bounds[1, :, :nt] = low, np.where(low < high, high, -1)
        bounds[1, :, nt:] = -1
        buffer, sites, table, work = self._room(block)
        ranges = np.empty((tiles, len(sites)), RANGE), np.empty((tiles, block.size), RANGE)
        compiled.peaks.trials_needed(bounds, trials, block.first, self.mix, *ranges)
        compiled.scan.scan(
            buffer, sites, table, ranges, block.first, self.mix, work, bounds, edge, found, edges
        )
        place, score, fold = found[..., :nt]
        return Peaks(place, score, fold, edges[:, :nt])

    def semblance(self, place: int) -> Array:
        """The whole (trial, time) spectrum of one midpoint."""
        block = Block.around(place, place + 1, self.mix, self.reader.surface.midpoints.n)
        buffer, sites, table, (scores, folds, mixed, mixed_folds) = self._room(block)
        ranges = records(RANGE, stop=[table.shape[1]] * len(sites))
        span = self.reader.span
        tiles = []
        for tile, trials in enumerate(table):
            t0 = buffer.origin + tile * span + span // 2
            compiled.scan.spectra(buffer, sites, t0, trials, ranges, scores, folds)
            compiled.scan.mix(scores, folds, ranges, block.first, self.mix, mixed, mixed_folds)
            tiles.append(mixed[0] / np.maximum(mixed_folds[0, :, None], 1) * (t0 > 0))
        return np.hstack(tiles)[:, : self.reader.line.time.n]

    def _room(
        self, block: Block
    ) -> tuple[TraceBuffer, Array, Array, tuple[Array, Array, Array, Array]]:
        """The traces, the sites, the trials in samples, and the scratch space of a block."""
        sites, dt, span = self.reader.sites[block.outer], self.reader.line.time.d, self.reader.span
        buffer = self.reader.load(sites["x"], float(self.trials["width"].max()))
        outer, inner = (len(sites), self.trials.shape[1]), (block.size, self.trials.shape[1])
        scores, folds, mixed, mixed_folds = all_aligned(
            (*outer, span), outer, (*inner, span), inner
        )
        trials = self.trials.copy()
        trials["a"], trials["c"] = trials["a"] / dt, trials["c"] / dt**2
        return buffer, sites, trials, (scores, folds, mixed, mixed_folds)
