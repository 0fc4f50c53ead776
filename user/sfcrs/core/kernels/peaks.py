"""The peaks of spectra, for a vector of samples at a time.

`bounds` is (2, midpoint, time): the trial numbers between which a sample wants its peaks. A sample
whose first is above its second wants none.
"""

import math
from typing import NamedTuple

from sfcrs.core.kernels.layout import Array
from sfcrs.native.jit import inner, kernel
from sfcrs.native.lanes import LANES
from sfcrs.native.vector import (
    Vector,
    absolute,
    gate,
    greatest,
    if_above,
    least,
    load,
    maximum,
    store,
    zeros,
)

# A maximum of a spectrum: its refined trial number, semblance times fold, and the fold.
PLACE, SCORE, FOLD = range(3)


class Wanted(NamedTuple):
    """Where peaks are wanted. The arrays after `samples` broadcast to (midpoint, sample)."""

    samples: Array
    where: Array
    low: Array  # the trial numbers between which they lie
    high: Array
    first: int  # the first inner midpoint
    mix: int  # the spectra of so many neighbours on each side are averaged
    edge: bool  # the ends of the range count as peaks


@inner
def vertex(before: Vector, at: Vector, after: Vector) -> tuple[Vector, Vector]:
    """The offset from the middle, and the height, of the parabola through a peak's three values."""
    offset = 0.5 * (after - before) / ((at - before) + (at - after))
    return offset, at + 0.25 * (after - before) * offset


@inner
def set_bounds(asked: Wanted, count: int, bounds: Array) -> None:
    """Sets the `bounds` among `count` trials."""
    samples, wanted, low, high = asked.samples, asked.where, asked.low, asked.high
    for ix in range(bounds.shape[1]):
        for it in range(bounds.shape[2]):
            bounds[0, ix, it], bounds[1, ix, it] = 0, -1
        wants, lows, highs = wanted[ix % len(wanted)], low[ix % len(low)], high[ix % len(high)]
        for k, it in enumerate(samples):
            first = min(max(lows[min(k, len(lows) - 1)], 0.0), count - 1.0)
            last = min(max(highs[min(k, len(highs) - 1)], 0.0), count - 1.0)
            bounds[0, ix, it] = first
            bounds[1, ix, it] = last if first < last and wants[min(k, len(wants) - 1)] else -1


@inner
def hand_over(peaks: Array, edges: Array, samples: Array, out: Array) -> None:
    """Sets `out` (row, midpoint, sample) to what `pick_peaks` has found at the `samples`.

    Its rows are the peaks' places, their scores, their folds, their semblances, and then `edges`.
    """
    count = peaks.shape[1]
    for rank in range(count):
        for ix in range(len(edges)):
            for k, it in enumerate(samples):
                score, fold = peaks[SCORE, rank, ix, it], peaks[FOLD, rank, ix, it]
                out[rank, ix, k], out[count + rank, ix, k] = peaks[PLACE, rank, ix, it], score
                out[2 * count + rank, ix, k] = fold
                out[3 * count + rank, ix, k] = min(score / max(fold, 1.0), 1.0)
                out[4 * count, ix, k] = edges[ix, it]


@kernel
def trials_needed(
    bounds: Array, count: int, first: int, radius: int, outer: Array, own: Array
) -> None:
    """Sets the RANGE of the `count` trials that each (tile, midpoint) needs to find its peaks.

    The `own` midpoints begin at the `first` of the `outer` ones, and mix those within `radius`.
    """
    span = bounds.shape[2] // len(own)
    for tile in range(len(own)):
        for one in outer[tile]:
            one["first"], one["stop"] = count, 0
        for i in range(own.shape[1]):
            lowest, highest = count + 1.0, -3.0
            for time in range(tile * span, (tile + 1) * span, LANES):
                low, high = load(bounds, (0, i, time)), load(bounds, (1, i, time))
                lowest = min(lowest, least(if_above(low, high, lowest, low)))
                highest = max(highest, greatest(if_above(low, high, highest, high)))
            start = min(max(math.floor(lowest + 0.5) - 1, 0), count)
            stop = min(max(math.floor(highest + 0.5) + 2, 0), count)
            own[tile, i]["first"], own[tile, i]["stop"] = start, stop
            for one in outer[tile, max(first + i - radius, 0) : first + i + radius + 1]:
                one["first"], one["stop"] = min(one["first"], start), max(one["stop"], stop)


@inner
def _swap(
    peaks: Array, at: tuple[int, int, int, int], new: Vector, score: Vector, best: Vector
) -> Vector:
    """Stores `new` in the lanes where `score` is above `best`. Returns the values left over."""
    old = load(peaks, at)
    store(peaks, at, if_above(score, best, new, old))
    return if_above(score, best, old, new)


@inner
def _keep(peaks: Array, i: int, time: int, place: Vector, score: Vector, fold: Vector) -> None:
    """Puts peaks among the best so far, which stay in order of score."""
    for rank in range(peaks.shape[1]):
        best = load(peaks, (SCORE, rank, i, time))
        place = _swap(peaks, (PLACE, rank, i, time), place, score, best)
        fold = _swap(peaks, (FOLD, rank, i, time), fold, score, best)
        score = _swap(peaks, (SCORE, rank, i, time), score, score, best)


@kernel
def pick_peaks(
    scores: Array,
    folds: Array,
    ranges: Array,
    start: int,
    bounds: Array,
    edge: bool,
    peaks: Array,
    edges: Array,
) -> None:
    """The highest local maxima of the spectra of one tile, whose first sample is `start`.

    `peaks` is (PLACE or SCORE or FOLD, peak, midpoint, time).
    `edges` gets the higher of the scores at the two bounds. With `edge`, those count as peaks.
    """
    for i in range(len(scores)):
        first, stop = ranges[i]["first"], ranges[i]["stop"]
        for lane in range(0, scores.shape[2], LANES):
            time = start + lane
            low, high = load(bounds, (0, i, time)), load(bounds, (1, i, time))
            low, high = if_above(low, high, -2.0, low), if_above(low, high, -2.0, high)
            best = where = best_fold = zeros()  # a single peak is kept in registers
            for k in range(first + 1, stop - 1):
                before, after = load(scores, (i, k - 1, lane)), load(scores, (i, k + 1, lane))
                at = load(scores, (i, k, lane))
                offset, height = vertex(before, at, after)
                height = if_above(at, before, if_above(after, at, 0.0, height), 0.0)
                height = gate(height, low, offset + k, high)
                if peaks.shape[1] == 1:
                    where = if_above(height, best, offset + k, where)
                    best_fold = if_above(height, best, folds[i, k], best_fold)
                    best = maximum(height, best)
                elif greatest(height - load(peaks, (SCORE, peaks.shape[1] - 1, i, time))) > 0:
                    _keep(peaks, i, time, offset + k, height, zeros() + folds[i, k])
            _keep(peaks, i, time, where, best, best_fold)
            for place in (low, high):
                score = fold = zeros()
                nearest = int(max(least(if_above(place, -1.0, place, stop)), first))
                for k in range(nearest, min(int(greatest(place)) + 2, stop)):
                    weight = maximum(1.0 - absolute(place - k), 0.0)
                    score += load(scores, (i, k, lane)) * weight
                    fold += weight * folds[i, k]
                store(edges, (i, time), maximum(load(edges, (i, time)), score))
                if edge:
                    _keep(peaks, i, time, place, score, fold)
