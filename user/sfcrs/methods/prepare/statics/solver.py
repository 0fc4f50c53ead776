"""From the correlations of traces with their pilots to the delays of stations."""

import math

import numpy as np

from sfcrs.common import Array
from sfcrs.core.kernels.groups import sum_by_group
from sfcrs.model.stations import Stations

CLEAR = 4.0  # the height of a station's peak, over that of chance, from which it counts
LONG = 0.25  # spread lengths: the Gaussian width of the long waves that are left in the data
CELLS = 8  # of the grid on which they are found, within that width
PRIOR = 0.6  # of maxshift: the Gaussian width by which a larger static is less likely
SWEEPS = 3  # over sources and receivers, for one set of correlations


def shrunk(delays: Array, heights: Array, period: float) -> Array:
    """The delays, less the share that is only the error of their peaks: a Wiener estimate."""
    errors = (period / (2 * np.pi * np.maximum(heights, CLEAR))) ** 2
    if not (clear := heights >= CLEAR).any():
        return delays
    real = max(np.average((delays**2 - errors)[clear], weights=1 / (errors[clear] + 1e-12)), 0)
    return np.asarray(delays * real / (real + errors + 1e-12))


class Solver:
    """Turns the traces' correlations into delays of stations. All times are in samples."""

    def __init__(self, stations: Stations, spread: float, largest: float, period: float) -> None:
        self.stations, self.period, self._largest = stations, period, largest
        self._side = int(min(largest, 1.5 * period)) + 1
        self.lags = self._side + int(0.75 * period) + 2
        self._spread = spread
        self._ends = [np.ascontiguousarray(end) for end in stations.of_traces.T]

    def improved(self, correlations: Array, delays: Array) -> tuple[Array, Array]:
        """Better delays, from traces that were corrected by these, and the peaks' heights."""
        counts = sum(
            np.bincount(end + 1, correlations.any(axis=1), len(delays) + 1)[1:]
            for end in self._ends
        )
        more, heights = np.zeros((2, len(delays)))
        for end in (0, 1) * SWEEPS:
            sums, own = np.zeros((len(delays), 2 * self._side + 1)), self.stations.receiver == end
            others = np.append(more, 0)[self._ends[1 - end]]
            sum_by_group(correlations, self._ends[end], others, sums)
            lag, height = self._peaks(sums / np.sqrt(np.maximum(counts, 1))[:, None], delays)
            more[own], heights[own] = (lag * (height >= CLEAR))[own], height[own]
        weak = heights < CLEAR
        found = delays + more
        return (found - self._long_waves(found, counts * ~weak)) * ~weak, heights

    def _peaks(self, sums: Array, delays: Array) -> tuple[Array, Array]:
        """Each row's peak. One that is a cycle away has to be clearly higher to win."""
        lags = np.arange(-self._side, self._side + 1)[1:-1]
        total, middle = delays[:, None] + lags, sums[:, 1:-1]
        peak = (middle >= sums[:, :-2]) & (middle > sums[:, 2:]) & (np.abs(total) <= self._largest)
        scores = middle * peak * np.exp(-0.5 * (total / (PRIOR * self._largest)) ** 2)
        best, rows = scores.argmax(axis=1), np.arange(len(sums))
        early, top, late = (sums[rows, best + k] for k in range(3))
        found = scores[rows, best] > 0
        offset = (late - early) / np.where(found, 2 * (2 * top - early - late), np.inf)
        return (lags[best] + offset) * found, top * found

    def _long_waves(self, delays: Array, weights: Array) -> Array:
        """The running mean of the sources' or the receivers' delays, which may be structure."""
        from scipy.ndimage import gaussian_filter, map_coordinates

        out, places = 0 * delays, self.stations.places
        cells = (places - places.min(axis=0)) / (LONG * self._spread / CELLS)
        shape = tuple(cells.max(axis=0).astype(int) + 2)
        for own in self.stations.receiver, ~self.stations.receiver:
            index = np.ravel_multi_index(tuple(np.rint(cells[own]).astype(int).T), shape)
            sums, counts = (
                np.bincount(index, one[own], math.prod(shape)).reshape(shape)
                for one in (weights * delays, 1.0 * weights)
            )
            sums, counts = (
                gaussian_filter(one, CELLS, mode="constant", truncate=8) for one in (sums, counts)
            )
            out[own] = map_coordinates(sums / (counts + 1e-12), cells[own].T, order=1)
        return out
