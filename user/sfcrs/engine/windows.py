"""Means of a section over wide, smooth windows, and along its events."""

import math

import numpy as np

from sfcrs.common import Array
from sfcrs.engine.setup import Setup
from sfcrs.kernels import compiled
from sfcrs.kernels.layout import aligned, padded

# The window is a triangle. With these half-widths it holds about a hundred independent values of
# a stack, and so measures an energy to about 15 %.
FEWEST_TRACES, APERTURES, PERIODS = 36, 2.5, 6


class Windows:
    """Local means. They change slowly, so they are kept in cells of one trace by one period."""

    def __init__(self, setup: Setup) -> None:
        nt = setup.time.n
        self._length = max(int(setup.apertures.period / setup.time.d + 0.63), 1)
        self._starts = np.arange(0, nt, self._length)
        plane = setup.apertures.plane[self._starts] / abs(setup.surface.midpoints.d)
        self._radii = np.maximum(APERTURES * plane, FEWEST_TRACES)
        self.halo = math.ceil(self._radii.max())
        place = np.clip((np.arange(nt) + 0.5) / self._length - 0.5, 0, len(self._starts) - 1)
        self._before = place.astype(int)
        self._after = np.minimum(self._before + 1, len(self._starts) - 1)
        self._fraction = (place - self._before).astype(np.float32)

    def sums(self, *sections: Array, shrink: int = 1) -> Array:
        """(section, midpoint, cell): the weighted sums over windows `shrink` times as small.

        Only ratios of these sums have a meaning.
        """
        nx, cells = len(sections[0]), len(self._starts)
        channels = aligned((nx, len(sections), padded(cells)))
        for k, section in enumerate(sections):
            channels[:, k, :cells] = np.add.reduceat(section, self._starts, axis=-1)
        radii = np.pad(self._radii / shrink, (0, padded(cells) - cells), "edge").astype(np.float32)
        along, row = np.zeros(channels.shape), aligned((padded(cells),))
        compiled.fill.spread(channels, 0, radii, 0.0, 1.0, row, along)
        reach = max(PERIODS // shrink, 2)
        along = np.pad(along[..., :cells].transpose(1, 0, 2), ((0, 0), (0, 0), (reach, reach)))
        lags = range(1, 2 * reach)
        return np.asarray(sum((reach - abs(k - reach)) * along[..., k : k + cells] for k in lags))

    def at_samples(self, cells: Array) -> Array:
        """Values in cells, interpolated to every sample."""
        cells = cells.astype(np.float32)
        before = cells.take(self._before, -1)
        return np.asarray(before + self._fraction * (cells.take(self._after, -1) - before))


def ratio(above: Array, below: Array) -> Array:
    """The quotient, and zero where there is nothing to divide by."""
    return np.asarray(above / np.where(below > 0, below, np.inf))


def measurable(fold: Array) -> Array:
    """How often a null stack of this fold holds the noise: it is zero if all signs are alike."""
    return np.asarray(1 - np.exp2(1 - np.clip(fold, 1, 20)))


def ramp(values: Array, low: float, high: float) -> Array:
    """Rises smoothly from 0 at `low` to 1 at `high`."""
    u = np.clip((values - low) / (high - low), 0, 1)
    return np.asarray(u * u * (3 - 2 * u))


def along_events(sections: Array, weights: Array, dips: Array, step: int) -> tuple[Array, Array]:
    """The sections and their weights, averaged with the traces `step` away along the `dips`.

    Doing this with the steps 1, 2, 4 and so on averages over triangles of twice the last step.
    """
    out = np.zeros((len(sections) + 1, *weights.shape), np.float32)
    sections, weights, dips = (np.array(one, "f4", order="C") for one in (sections, weights, dips))
    compiled.along.average(sections, weights, dips, step, out)
    return out[:-1], out[-1]
