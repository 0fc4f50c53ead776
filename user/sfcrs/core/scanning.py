"""One-parameter scans: spectra over trial operators, tile by tile, and their peaks."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sfcrs.common.arrays import Array, records
from sfcrs.core.kernels.layout import RANGE, TRIAL, TraceBuffer
from sfcrs.core.kernels.peaks import Wanted
from sfcrs.core.kernels.scan import Workspace, find_peaks, mix_spectra, scan_spectra
from sfcrs.core.reader import Reader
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


def tile_middles(reader: Reader) -> Array:
    """For each sample, the index of the one at which its tile's operators are computed."""
    nt = reader.time.n
    return np.arange(nt) // reader.span * reader.span + reader.span // 2


@dataclass(frozen=True)
class Scan:
    """Trial operators for each tile of the reader's time axis.

    `trials` is (tile, trial), as `trials_of` makes it. The spectra
    of midpoints up to `mix` away are averaged.
    """

    reader: Reader
    trials: Array
    mix: int = 0

    def part(self, x: slice, y: slice = slice(None)) -> "Scan":
        """That of some of the midpoints."""
        return replace(self, reader=self.reader.part(x, y))

    def peaks(
        self,
        low: Array,
        high: Array,
        count: int = 1,
        *,
        inner: slice = slice(None),
        edge: bool = False,
        at: tuple[Array, Array] | None = None,
    ) -> Peaks:
        """The `count` best peaks between the trial numbers `low` and `high`, (midpoint, time).

        They are those of the reader's `inner` midpoints. Only those trials and their neighbours are
        computed. If `at` names some samples, and where (midpoint, sample) peaks are wanted, the
        limits and the results have only those samples.
        """
        samples, wanted = at or (np.arange(self.reader.time.n), np.ones((1, 1), bool))
        low, high = (np.array(one, "f8", copy=None, order="C", ndmin=2) for one in (low, high))
        (tiles, _), own = self.trials.shape, range(self.reader.sites.size)[inner]
        shape = len(own), tiles * self.reader.span
        bounds, found, edges = all_aligned((2, *shape), (3, count, *shape), shape, zeroed=False)
        ranges = (
            np.empty((tiles, self.reader.sites.size), RANGE),
            np.empty((tiles, len(own)), RANGE),
        )
        work = Workspace(*ranges, *self._spectra(len(own)), bounds, found, edges)
        out = np.empty((4 * count + 1, len(own), len(samples)), np.float32)
        asked = Wanted(samples, wanted, low, high, own.start, self.mix, edge)
        find_peaks(self._loaded(), self.reader.sites[0], self._in_samples(), asked, work, out)
        place, score, fold, coh = out[:-1].reshape(4, count, *out.shape[1:])
        return Peaks(place, score, fold, coh, out[-1])

    def semblance(self, place: int) -> Array:
        """The whole (trial, time) spectrum of one midpoint."""
        block = Block.around(place, place + 1, self.mix, self.reader.sites.size)
        near, span, tiles = self.part(block.outer), self.reader.span, []
        buffer, sites = near._loaded(), near.reader.sites[0]
        scores, folds, mixed, mixed_folds = near._spectra(1)
        ranges = records(RANGE, stop=[self.trials.shape[1]] * len(sites))
        for tile, trials in enumerate(self._in_samples()):
            t0 = buffer.origin + tile * span + span // 2
            scan_spectra(buffer, sites, t0, trials, ranges, scores, folds)
            mix_spectra(scores, folds, ranges, block.first, self.mix, mixed, mixed_folds)
            tiles.append(mixed[0] / np.maximum(mixed_folds[0, :, None], 1) * (t0 > 0))
        return np.hstack(tiles)[:, : self.reader.time.n]

    def _in_samples(self) -> Array:
        """The trials, with time counted as kernels count it."""
        trials, dt = self.trials.copy(), self.reader.time.d
        trials["a"], trials["c"] = trials["a"] / dt, trials["c"] / dt**2
        return trials

    def _loaded(self) -> TraceBuffer:
        return self.reader.load(float(self.trials["width"].max()))

    def _spectra(self, inner: int) -> tuple[Array, Array, Array, Array]:
        """Empty scores and folds for the reader's midpoints, and for so many `inner` ones."""
        outer, count, span = self.reader.sites.size, self.trials.shape[1], self.reader.span
        scores, folds, mixed, mixed_folds = all_aligned(
            (outer, count, span), (outer, count), (inner, count, span), (inner, count)
        )
        return scores, folds, mixed, mixed_folds
