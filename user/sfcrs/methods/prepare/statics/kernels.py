"""Correlations of traces at short lags, and their sums by station. Times are in samples."""

import math

import numpy as np
from numpy import float32, float64

from sfcrs.core.kernels.layout import Array
from sfcrs.native.jit import inner, kernel
from sfcrs.native.lanes import LANES
from sfcrs.native.vector import item, load, store, zeros

WATER_LEVEL = 1e-3  # of a trace's mean energy: quieter stretches are not raised in full


@kernel
def level(traces: Array, half: int, energy: Array) -> None:
    """Divides each sample by the root of the energy within `half` samples of it.

    `energy` is scratch space, as long as a trace.
    """
    nt = traces.shape[1]
    for trace in traces:
        running = whole = 0.0
        for it in range(min(half, nt)):
            running += float64(item(trace, it)) ** 2
        for it in range(nt):
            coming = float64(item(trace, it + half)) if it + half < nt else 0.0
            going = float64(item(trace, it - half - 1)) if it > half else 0.0
            running += coming * coming - going * going
            energy[it], whole = running, whole + running
        least = float32(WATER_LEVEL * whole / nt)
        for it in range(nt):
            trace[it] /= math.sqrt(energy[it] + least)


@kernel
def correlate(traces: Array, pilots: Array, most: int, row: Array, out: Array) -> None:
    """Sets `out[k, most + lag]` to the sum of `traces[k, it + lag] pilots[k, it]`.

    The rows of `out` are an even number of vectors long. `row` is zeroed scratch space, as long as
    one of them and a trace together.
    """
    nt = traces.shape[1]
    for k in range(len(traces)):
        trace, copy = traces[k], row[most:]
        for it in range(nt):
            copy[it] = trace[it]
        for lag in range(0, out.shape[1], 2 * LANES):
            early = late = zeros()
            for it in range(nt):
                early += load(row, it + lag) * item(pilots, (k, it))
                late += load(row, it + lag + LANES) * item(pilots, (k, it))
            store(out, (k, lag), early)
            store(out, (k, lag + LANES), late)


@kernel
def add_rows(values: Array, rows: Array, sums: Array) -> None:
    """Adds each row of `values` to its row of `sums`. Several may have the same."""
    for k in range(len(rows)):
        for lag in range(values.shape[1]):
            sums[rows[k], lag] += values[k, lag]


@inner
def _score(sums: Array, delays: Array, own: int, trial: int, first: int, stop: int) -> float:
    """How well a station with a `trial` delay correlates with those from `first` to `stop`."""
    most, score = sums.shape[2] // 2, 0.0
    for other in range(first, stop):
        lag = trial - delays[other] if other < own else delays[other] - trial
        if other != own and abs(lag) <= most:
            score += sums[abs(own - other) - 1, max(own, other), most + lag]
    return score


@kernel
def suit(sums: Array, prior: Array, both_sides: bool, delays: Array) -> None:
    """Gives each station in turn the best delay, by its earlier neighbours or by all.

    `sums` is (step, station, lag): each station against the one that lies step + 1 before it.
    `prior` weighs the trials, which lie around the mean of those neighbours' delays.
    """
    reach, most = len(sums), len(prior) // 2
    for own in range(len(delays)):
        first, stop = max(own - reach, 0), min(own + reach + 1, len(delays)) if both_sides else own
        total = count = 0
        for other in range(first, stop):
            if other != own:
                total, count = total + delays[other], count + 1
        mean = int(np.rint(total / max(count, 1)))
        best, highest, evidence = 0, -math.inf, False
        for lag in range(-most, most + 1):
            score = prior[most + lag] * _score(sums, delays, own, mean + lag, first, stop)
            evidence |= score != 0
            if score > highest:
                best, highest = lag, score
        delays[own] = mean + best if evidence else mean
