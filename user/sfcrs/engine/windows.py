"""Means of a section over wide, smooth windows, and along its events."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from sfcrs.common import Array
from sfcrs.engine.block import Block
from sfcrs.engine.setup import Setup
from sfcrs.kernels import compiled
from sfcrs.kernels.layout import LANES, padded

# The window is a triangle. With these half-widths it holds about a hundred independent values of
# a stack, and so measures an energy to about 15 %.
FEWEST_TRACES, APERTURES, PERIODS = 36, 2.5, 6


class Windows:
    """Local means. They change slowly, so they are kept in cells of one trace by one period.

    One pass over the line finds the `cells`, and the next their `sums`, so that only cells are
    read in the wide halo. Sections have to be `framed`; their samples are then those `inside`.
    """

    def __init__(self, setup: Setup) -> None:
        nt, self._nx = setup.time.n, setup.surface.midpoints.n
        period = setup.apertures.period / setup.time.d
        self._length = max(int(period + 0.63), 1)
        self._margin = max(padded(self._length + 2), 2 * LANES)
        self.inside = slice(self._margin, self._margin + nt)
        self._size = padded(nt) + 2 * self._margin
        plane = setup.apertures.plane[:: self._length] / abs(setup.surface.midpoints.d)
        self._radii = np.maximum(APERTURES * plane, FEWEST_TRACES)
        self.halo = math.ceil(self._radii.max())
        place = (np.arange(self._size) - self._margin + 0.5) / self._length - 0.5
        place = np.clip(place, 0, len(plane) - 1)
        self._before, self._fraction = place.astype(int), (place % 1).astype(np.float32)

    def framed(self, sections: Array) -> Array:
        """A copy with zeros before and after each trace."""
        out = np.zeros((*sections.shape[:-1], self._size), np.float32)
        out[..., self.inside] = sections
        return out

    def cells(self, a: Array, b: Array, weights: Array) -> Array:
        """(midpoint, cell): the mean of the product of three sections."""
        out = np.empty((len(a), len(self._radii)), np.float32)
        compiled.cells.products(a, b, weights, self._margin, self._length, out)
        return out

    def sums(self, cells: Array, part: slice, shrink: int = 1, periods: int = PERIODS) -> Array:
        """The sums of the line's `cells` (channel, midpoint, cell) in the windows of a `part`.

        Those may `shrink`, or reach up to 16 `periods`. Only ratios of the sums have a meaning.
        """
        reach, count = max(periods // shrink, 2), len(self._radii)
        block = Block.around(part.start, part.stop, math.ceil(self.halo / shrink), self._nx)
        near = cells[:, block.outer].swapaxes(0, 1)
        channels = np.zeros((*near.shape[:2], padded(count + 1) + 2 * LANES), np.float32)
        channels[..., LANES : LANES + count] = near
        radii = np.ones(channels.shape[2], np.float32)
        radii[LANES : LANES + count] = self._radii / shrink
        along = np.empty((len(cells), block.size, len(radii)), np.float32)
        compiled.cells.around(channels, block.first, radii, along)
        triangle = reach - np.abs(np.arange(1 - reach, reach))
        return _convolved(along, triangle, LANES)[..., LANES : LANES + count].astype(np.float64)

    def at_samples(self, cells: Array) -> Array:
        """Values in cells, interpolated to every sample."""
        rows = np.zeros((math.prod(cells.shape[:-1]), cells.shape[-1] + 1), np.float32)
        rows[:, :-1] = cells.reshape(len(rows), -1)
        out = np.empty((len(rows), self._size), np.float32)
        compiled.cells.interpolate(rows, self._before, self._fraction, out)
        return out.reshape(*cells.shape[:-1], -1)

    def in_time(self, sections: Array, taper: Array) -> Array:
        """The mean of each trace under a sliding `taper`, which is at most two periods long."""
        return _convolved(sections, taper / taper.sum(), self._margin)


def _convolved(values: Array, taps: Array, margin: int) -> Array:
    rows = np.ascontiguousarray(values).reshape(-1, values.shape[-1])
    out = np.zeros_like(rows)
    compiled.cells.convolve(rows, taps.astype(np.float32), margin, out)
    return out.reshape(values.shape)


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


def along_events(layers: Array, dips: Array, steps: Sequence[int], part: slice) -> Iterator[Array]:
    """Yields the `part` of framed `layers`, after each mean with the traces a step away.

    The last layer holds the weights of the others. The means follow the `dips`, and with the steps
    1, 2, 4 and so on they cover triangles of twice the longest step.
    """
    first, count = 0, len(dips)
    for k, step in enumerate(steps):
        block = Block.around(part.start, part.stop, sum(steps[k + 1 :]), count)
        out = np.empty((len(layers), *dips[block.outer].shape), np.float32)
        compiled.along.average(layers, block.outer.start - first, dips[block.outer], step, out)
        layers, first = out, block.outer.start
        yield layers[:, block.within]
