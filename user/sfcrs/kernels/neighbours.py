"""Delays of stations from the correlations between neighbours. Times are in whole samples.

`sums` is (step, station, lag): each station against the one that lies step + 1 before it.
"""

import math

import numpy as np

from sfcrs.kernels.layout import Array
from sfcrs.native.jit import inner, kernel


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
