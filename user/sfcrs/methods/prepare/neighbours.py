"""Rough statics from neighbouring traces alone, for a line whose statics ruin every stack.

Two traces of one shot at neighbouring receivers differ by the two receivers' statics, and hardly by
moveout if their offsets are short. The same holds for one receiver and neighbouring shots.
"""

import numpy as np

from sfcrs.common import Array, storage
from sfcrs.methods.prepare.correlation import correlated, levelled
from sfcrs.model import Line, Surface
from sfcrs.model.ground import true_elevations
from sfcrs.model.stations import Stations

NEIGHBOURS = 4  # stations on each side that one is compared with
SWEEPS = 3
# Neighbours differ by dips too. So a mean of this Gaussian width, in stations, is left out.
SMOOTH = 3.0
AGREEMENT = 0.62  # noise gives about 0.5, and delays that are of use 0.7 or more


def rough_delays(
    line: Line, stations: Stations, surface: Surface, period: float, largest: float
) -> Array:
    """Each station's delay in samples, without that of the hills that the `surface` allows for.

    The sources', or the receivers', are zero if no delays suit all pairs of neighbours.
    """
    most = min(int(2 * largest) + 1, line.time.n // 2)
    delays = np.zeros(len(stations.position))
    if surface.elevation is not None:
        heights = true_elevations(line)[line.order]
        delays[stations.of_traces[line.order]] = -heights / (surface.v0.mean() * line.time.d)
    for end in 0, 1:
        kind = stations.receiver == end
        sums = _correlations(line, stations, end, period, most)[:, kind]
        found = _agreed(sums, largest)
        delays[kind] = _short_waves(found + delays[kind]) * (_agreement(sums, found) > AGREEMENT)
    return delays


def _agreement(sums: Array, delays: Array) -> float:
    """The pairs' correlations at the lags that these delays give, as a share of their peaks."""
    lags = np.arange(sums.shape[2]) - sums.shape[2] // 2
    met = sum(
        np.interp(delays[own] - delays[own - step], lags, sums[step - 1, own], 0, 0)
        for step in range(1, NEIGHBOURS + 1)
        for own in range(step, len(delays))
    )
    return float(met / (sums.max(axis=2).sum() + 1e-30))


def _short_waves(delays: Array) -> Array:
    side = int(3 * SMOOTH)
    taper = np.exp(-0.5 * (np.arange(-side, side + 1) / SMOOTH) ** 2)
    sums, weights = (np.convolve(one, taper)[side:-side] for one in (delays, np.ones(len(delays))))
    return np.asarray(delays - sums / weights)


def _correlations(line: Line, stations: Stations, end: int, period: float, most: int) -> Array:
    """(step, station, lag): the sums for each station and the one so many steps before it."""
    h = np.abs(line.h[line.order])
    rows = line.order[h <= np.median(h)]
    rows = rows[np.lexsort((stations.of_traces[rows, end], stations.of_traces[rows, 1 - end]))]
    sums = np.zeros((NEIGHBOURS, len(stations.position), 2 * most + 1))
    for part in storage.chunks(len(rows), line.time.n):
        some = rows[max(part.start - NEIGHBOURS, 0) : part.stop]
        traces = levelled(line, some, period)
        own, other = stations.of_traces[some, end], stations.of_traces[some, 1 - end]
        for step in range(1, NEIGHBOURS + 1):
            late = np.arange(max(len(some) - (part.stop - part.start), step), len(some))
            apart = own[late] - own[late - step]
            late = late[(other[late] == other[late - step]) & (apart > 0) & (apart <= NEIGHBOURS)]
            found = correlated(traces[late], traces[late - step], most)
            pairs = (own[late] - own[late - step] - 1) * sums.shape[1] + own[late]
            # NumPy does this quickly only along one axis, and with one type.
            places = pairs[:, None] * sums.shape[2] + np.arange(sums.shape[2])
            np.add.at(sums.reshape(-1), places.ravel(), found.astype(np.float64).ravel())
    return sums


def _agreed(sums: Array, largest: float) -> Array:
    """Station after station takes the delay that suits its neighbours so far, and then all."""
    count, most = sums.shape[1], sums.shape[2] // 2
    delays, lags = np.zeros(count), np.arange(-most, most + 1)
    for sweep in range(SWEEPS):
        for own in range(count):
            last = min(own + NEIGHBOURS + 1, count) if sweep else own
            near = [other for other in range(max(own - NEIGHBOURS, 0), last) if other != own]
            trials, scores = np.rint(delays[near].mean() if near else 0) + lags, 0 * lags
            for other in near:
                pair = sums[abs(own - other) - 1, max(own, other)]
                lag = (trials - delays[other]) * np.sign(own - other)
                scores = scores + np.interp(lag, lags, pair, 0, 0)
            scores = scores * np.exp(-0.5 * (lags / largest) ** 2)
            delays[own] = trials[scores.argmax() if scores.any() else most]
    return delays
