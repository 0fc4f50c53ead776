"""One-parameter scans: spectra over trial operators, tile by tile, and their peaks."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sfcrs import kernels
from sfcrs.kernels.layout import aligned
from sfcrs.methods.blocks import Block
from sfcrs.methods.source import Source
from sfcrs.model.arrays import Array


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


def tile_middles(source: Source) -> Array:
    """For each sample, the index of the one at which its tile's operators are computed."""
    nt = source.line.time.n
    return np.arange(nt) // source.span * source.span + source.span // 2


@dataclass(frozen=True)
class Scan:
    """Trial operators for each tile of the source's time axis.

    `trials` is (tile, trial, 4): A and C, and the aperture's half-width and half-offset. The
    spectra of midpoints up to `mix` away are averaged.
    """

    source: Source
    trials: Array
    mix: int = 0

    def spectra(
        self, block: Block, low: Array, high: Array
    ) -> Iterator[tuple[slice, Array, Array]]:
        """Yields each tile's samples, scores (midpoint, trial, sample) and folds (midpoint, trial).

        Only trials from `low` to `high`, which are (midpoint, time), and their neighbours are
        computed. The arrays are reused from one tile to the next.
        """
        line, span, count = self.source.line, self.source.span, self.trials.shape[1]
        sites, dt = self.source.sites[block.outer], line.time.d
        x = sites[:, 0]
        gather = self.source.gather(x, float(self.trials[..., 2].max()))
        scores, folds = aligned((len(x), count, span)), aligned((len(x), count))
        mixed, mixed_folds = aligned((block.size, count, span)), aligned((block.size, count))
        wanted = _ranges(low, high, span, count)
        needed = _with_neighbours(wanted, block, self.mix, count)
        for tile, first in enumerate(range(0, line.time.n, span)):
            t0 = gather.origin + first + span // 2
            if t0 <= 0:
                continue
            trials = self.trials[tile] / (dt, dt**2, 1, 1)
            kernels.scan.spectra(gather, sites, t0, trials, needed[tile], scores, folds)
            kernels.scan.mix(scores, folds, wanted[tile], block.first, self.mix, mixed, mixed_folds)
            yield slice(first, first + span), mixed, mixed_folds

    def peaks(
        self, block: Block, low: Array, high: Array, count: int = 1, *, edge: bool = False
    ) -> Peaks:
        """The `count` best peaks between the trial numbers `low` and `high`."""
        shape = (block.size, self.source.line.time.n)
        last = self.trials.shape[1] - 1
        low, high = (np.broadcast_to(np.clip(bound, 0, last), shape) for bound in (low, high))
        found, edges = np.zeros((*shape, count, 3), np.float32), np.zeros(shape, np.float32)
        for samples, scores, folds in self.spectra(block, low, high):
            parts = [np.array(a[:, samples], order="C") for a in (low, high, found, edges)]
            kernels.scan.pick(scores, folds, parts[0], parts[1], edge, parts[2], parts[3])
            found[:, samples], edges[:, samples] = parts[2:]
        place, score, fold = found.transpose(3, 2, 0, 1)
        return Peaks(place, score, fold, edges)


def _ranges(low: Array, high: Array, span: int, count: int) -> Array:
    """(tile, midpoint, 2): the trials that each tile needs to find peaks in its samples' ranges."""
    starts, some = np.arange(0, low.shape[1], span), low < high
    first = np.minimum.reduceat(np.where(some, low, count + 1), starts, axis=1)
    last = np.maximum.reduceat(np.where(some, high, -3), starts, axis=1)
    ranges = np.stack([np.floor(first.T + 0.5) - 1, np.floor(last.T + 0.5) + 2], axis=-1)
    return np.ascontiguousarray(np.clip(ranges, 0, count), np.int64)


def _with_neighbours(wanted: Array, block: Block, mix: int, count: int) -> Array:
    """The ranges of the outer midpoints, wide enough for every inner one that they serve."""
    needed = np.empty((len(wanted), block.outer.stop - block.outer.start + 2 * mix, 2), np.int64)
    needed[...] = count, 0
    for first in range(block.first, block.first + 2 * mix + 1):
        part = needed[:, first : first + block.size]
        np.minimum(part[..., 0], wanted[..., 0], out=part[..., 0])
        np.maximum(part[..., 1], wanted[..., 1], out=part[..., 1])
    return np.ascontiguousarray(needed[:, mix : needed.shape[1] - mix])
