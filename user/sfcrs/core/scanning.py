"""One-parameter scans: spectra over trial operators, tile by tile, and their peaks."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sfcrs.common.arrays import Array, records
from sfcrs.core.kernels.layout import RANGE, TRIAL, TraceBuffer
from sfcrs.core.kernels.scan import find_peaks, mix_spectra, scan_spectra
from sfcrs.core.traces import TraceReader
from sfcrs.engine.tile import Block
from sfcrs.native.lanes import all_aligned


class Peaks(NamedTuple):
    """The highest local maxima as (peak, midpoint, time), best first.

    `place` is the refined trial number, and `score` is `coh` times `fold`, 0 for no peak.
    `edge` is (midpoint, time): the higher of the scores at the range's two ends.
    """

    place: Array
    score: Array
    fold: Array
    coh: Array
    edge: Array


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
        self,
        block: Block,
        low: Array,
        high: Array,
        count: int = 1,
        *,
        edge: bool = False,
        at: tuple[Array, Array] | None = None,
    ) -> Peaks:
        """The `count` best peaks between the trial numbers `low` and `high`, (midpoint, time).

        Only those trials and their neighbours are computed. If `at` names some samples, and where
        (midpoint, sample) peaks are wanted, the limits and the results have only those samples.
        """
        samples, wanted = at or (np.arange(self.reader.line.time.n), np.ones((1, 1), bool))
        low, high = (np.array(one, "f8", copy=None, order="C", ndmin=2) for one in (low, high))
        tiles, outer = len(self.trials), block.outer.stop - block.outer.start
        shape = block.size, tiles * self.reader.span
        bounds, found, edges = all_aligned((2, *shape), (3, count, *shape), shape, zeroed=False)
        ranges = np.empty((tiles, outer), RANGE), np.empty((tiles, block.size), RANGE)
        out = np.empty((4 * count + 1, block.size, len(samples)), np.float32)
        place, score, fold, coh = out[:-1].reshape(4, count, *out.shape[1:])
        peaks = Peaks(place, score, fold, coh, out[-1])
        buffer, sites, work = self._room(block)
        find_peaks(
            (buffer, sites, self._in_samples),
            (samples, wanted, low, high),
            (block.first, self.mix, edge),
            (ranges, work, bounds, found, edges),
            out,
        )
        return peaks

    def semblance(self, place: int) -> Array:
        """The whole (trial, time) spectrum of one midpoint."""
        block = Block.around(place, place + 1, self.mix, self.reader.surface.midpoints.n)
        buffer, sites, (scores, folds, mixed, mixed_folds) = self._room(block)
        table = self._in_samples
        ranges = records(RANGE, stop=[table.shape[1]] * len(sites))
        span = self.reader.span
        tiles = []
        for tile, trials in enumerate(table):
            t0 = buffer.origin + tile * span + span // 2
            scan_spectra(buffer, sites, t0, trials, ranges, scores, folds)
            mix_spectra(scores, folds, ranges, block.first, self.mix, mixed, mixed_folds)
            tiles.append(mixed[0] / np.maximum(mixed_folds[0, :, None], 1) * (t0 > 0))
        return np.hstack(tiles)[:, : self.reader.line.time.n]

    @cached_property
    def _in_samples(self) -> Array:
        """The trials, with time counted as kernels count it."""
        trials, dt = self.trials.copy(), self.reader.line.time.d
        trials["a"], trials["c"] = trials["a"] / dt, trials["c"] / dt**2
        return trials

    @cached_property
    def _widest(self) -> float:
        return float(self.trials["width"].max())

    def _room(self, block: Block) -> tuple[TraceBuffer, Array, tuple[Array, ...]]:
        """The traces, the sites and the scratch space of a block."""
        sites, span = self.reader.sites[block.outer], self.reader.span
        outer, inner = (len(sites), self.trials.shape[1]), (block.size, self.trials.shape[1])
        work = tuple(all_aligned((*outer, span), outer, (*inner, span), inner))
        return self.reader.load(sites["x"], self._widest), sites, work
