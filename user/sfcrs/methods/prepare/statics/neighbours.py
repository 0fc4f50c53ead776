"""Rough statics from neighbouring traces alone, for a line whose statics ruin every stack.

Two traces of one shot at neighbouring receivers differ by the two receivers' statics, and hardly by
moveout if their offsets are short. The same holds for one receiver and neighbouring shots.
"""

import numpy as np

from sfcrs.common import Array, storage
from sfcrs.common.threads import each
from sfcrs.methods.prepare.statics import kernels
from sfcrs.methods.prepare.statics.correlation import correlated, levelled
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
        sums = _correlations(line, stations, end, period, most).compress(kind, axis=1)
        found = _agreed(sums, largest)
        delays[kind] = _short_waves(found + delays[kind]) * (_agreement(sums, found) > AGREEMENT)
    return delays


def _agreement(sums: Array, delays: Array) -> float:
    """The pairs' correlations at the lags that these delays give, as a share of their peaks."""
    most, met = sums.shape[2] // 2, 0.0
    for step in range(1, NEIGHBOURS + 1):
        lags = delays[step:] - delays[:-step]
        held = np.flatnonzero(np.abs(lags) <= most)
        met += sums[step - 1, held + step, most + lags[held]].sum()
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

    def work(part: slice) -> tuple[Array, Array]:
        """The rows of `sums` that these traces add to, and what they add."""
        some = rows[max(part.start - NEIGHBOURS, 0) : part.stop]
        traces = levelled(line.traces[some], period)
        own, other = stations.of_traces[some, end], stations.of_traces[some, 1 - end]
        pairs, found = [], []
        for step in range(1, NEIGHBOURS + 1):
            late = np.arange(max(len(some) - (part.stop - part.start), step), len(some))
            apart = own[late] - own[late - step]
            late = late[(other[late] == other[late - step]) & (apart > 0) & (apart <= NEIGHBOURS)]
            found.append(correlated(traces[late], traces[late - step], most))
            pairs.append((own[late] - own[late - step] - 1) * sums.shape[1] + own[late])
        return np.concatenate(pairs, dtype=np.int64), np.concatenate(found)

    for pairs, found in each(work, list(storage.chunks(len(rows), line.time.n)), "comparing"):
        kernels.add_rows(found, pairs, sums.reshape(-1, sums.shape[2]))
    return sums


def _agreed(sums: Array, largest: float) -> Array:
    """Station after station takes the whole delay that suits its neighbours so far, then all."""
    most, delays = sums.shape[2] // 2, np.zeros(sums.shape[1], np.int64)
    prior = np.exp(-0.5 * (np.arange(-most, most + 1) / largest) ** 2)
    for sweep in range(SWEEPS):
        kernels.suit(sums, prior, sweep > 0, delays)
    return delays
