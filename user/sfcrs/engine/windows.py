"""Means of a section or a volume over wide, smooth windows, and along its events."""

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate

import numpy as np

from sfcrs.common import Array
from sfcrs.engine.area import Area
from sfcrs.engine.block import Block, Pair, Results, Square, Tile, at
from sfcrs.kernels import compiled
from sfcrs.kernels.layout import LANES, padded

# The window is a triangle. With these half-widths it holds about a hundred independent values of
# a stack, and so measures an energy to about 15 %. Each is the fewest traces, and the apertures.
ON_LINE, IN_SURVEY, PERIODS = (36, 2.5), (8, 1.5), 6


class Windows:
    """Local means. They change slowly, so they are kept in cells of one trace by one period.

    One pass over the area finds the `cells`, and the next their `sums`, so that only cells are
    read in the wide halo. Sections have to be `framed`; their samples are then those `inside`.
    """

    def __init__(self, area: Area) -> None:
        nt, period, self._area = area.time.n, area.apertures.period / area.time.d, area
        self._length = max(int(period + 0.63), 1)
        self._margin = max(padded(self._length + 2), 2 * LANES)
        self.inside = slice(self._margin, self._margin + nt)
        self._size = padded(nt) + 2 * self._margin
        fewest, apertures = ON_LINE if area.y.n == 1 else IN_SURVEY
        radii = np.maximum(apertures * area.apertures.plane[:: self._length], fewest * area.size)
        self._count, self.reach = len(radii), float(radii.max())
        frame = LANES, padded(len(radii) + 1) + LANES - len(radii)
        self._radii = np.pad(radii, frame, "edge")  # cells are framed too, while they are summed
        self.halo = area.halo(self.reach)
        place = (np.arange(self._size) - self._margin + 0.5) / self._length - 0.5
        self._to_samples = Interpolation(place.clip(0, len(radii) - 1))

    def framed(self, sections: Array) -> Array:
        """A copy with zeros before and after each trace."""
        out = np.zeros((*sections.shape[:-1], self._size), np.float32)
        out[..., self.inside] = sections
        return out

    def cells(self, pairs: Sequence[tuple[Array, Array]], weights: Array) -> Array:
        """(pair, ..., cell): the mean of the product of two sections and the `weights`."""
        shape, weights = weights.shape[:-1], _rows(weights)
        out = np.empty((len(pairs), len(weights), self._count), np.float32)
        for (a, b), means in zip(pairs, out, strict=True):
            compiled.cells.products(_rows(a), _rows(b), weights, self._margin, self._length, means)
        return out.reshape(len(pairs), *shape, -1)

    def sums(self, cells: Array, part: Square, shrink: int = 1, periods: int = PERIODS) -> Array:
        """The sums of the area's `cells` (channel, y, x, cell) in the windows of a `part`.

        Those may `shrink`, or reach up to 16 `periods`. Only ratios of the sums have a meaning.
        """
        return self.sums_of_each({"": cells}, part, shrink, periods)[""]

    def sums_of_each(
        self, cells: Results, part: Square, shrink: int = 1, periods: int = PERIODS
    ) -> Results:
        """The `sums` of several named sets of cells, in one pass."""
        reach, inside = max(periods // shrink, 2), slice(LANES, LANES + self._count)
        tile = self._area.around(part, self._area.halo(self.reach / shrink))
        outer, ends = tile.outer, [0, *accumulate(map(len, cells.values()))]
        near = [at(one, outer) for one in cells.values()]
        sums = np.zeros((ends[-1], *near[0].shape[1:-1], len(self._radii)), np.float32)
        np.concatenate(near, out=sums[..., inside])
        radii = self._area.in_bins(self._radii / shrink)
        sums = in_triangles(in_triangles(sums, 1, tile.y, radii[0]), 2, tile.x, radii[1])
        triangle = reach - np.abs(np.arange(1 - reach, reach))
        sums = _convolved(sums, triangle, LANES)[..., inside].astype(np.float64)
        return {name: sums[ends[k] : ends[k + 1]] for k, name in enumerate(cells)}

    def at_samples(self, cells: Array) -> Array:
        """Values in cells, interpolated to every sample."""
        return self._to_samples(cells)

    def in_time(self, sections: Array, taper: Array) -> Array:
        """The mean of each trace under a sliding `taper`, which is at most two periods long."""
        return _convolved(sections, taper / taper.sum(), self._margin)


class Interpolation:
    """Gives values at some `places` between the items of their last axis."""

    def __init__(self, places: Array) -> None:
        self._before = places.astype(int)
        self._fraction = (places - self._before).astype(np.float32)

    def __call__(self, values: Array) -> Array:
        rows = np.zeros((math.prod(values.shape[:-1]), values.shape[-1] + 1), np.float32)
        rows[:, :-1] = values.reshape(len(rows), -1)
        out = np.empty((len(rows), len(self._before)), np.float32)
        compiled.cells.interpolate(rows, self._before, self._fraction, out)
        return out.reshape(*values.shape[:-1], -1)


def in_triangles(values: Array, axis: int, block: Block, radii: Array) -> Array:
    """The sums of the outer `values` along an `axis`, around the inner ones, in these `radii`.

    There is a radius for each item of the last axis, which is whole vectors long.
    """
    if radii.max() <= 1:
        return values[*[slice(None)] * axis, block.within]
    near = np.ascontiguousarray(values.swapaxes(axis, -2))
    out = np.empty((*near.shape[:-2], block.size, len(radii)), np.float32)
    channels, radii = near.reshape(-1, *near.shape[-2:]), np.maximum(radii, 1, dtype="f4")
    compiled.cells.around(channels, block.first, radii, out.reshape(-1, *out.shape[-2:]))
    return out.swapaxes(axis, -2)


def _rows(values: Array) -> Array:
    return np.ascontiguousarray(values).reshape(-1, values.shape[-1])


def _convolved(values: Array, taps: Array, margin: int) -> Array:
    rows = _rows(values)
    out = np.zeros(rows.shape, rows.dtype)
    compiled.cells.convolve(rows, taps.astype(np.float32), margin, out)
    return out.reshape(values.shape)


def ratio(above: Array, below: Array) -> Array:
    """The quotient, and zero where there is nothing to divide by."""
    return np.asarray(above / np.where(below > 0, below, np.inf))


def measurable(fold: Array) -> Array:
    """How often a null stack of this fold holds the noise: it is zero if all signs are alike."""
    return np.asarray(1 - np.exp2(1 - fold.clip(1, 20)))


def ramp(values: Array, low: float, high: float) -> Array:
    """Rises smoothly from 0 at `low` to 1 at `high`."""
    u = ((values - low) / (high - low)).clip(0, 1)
    return np.asarray(u * u * (3 - 2 * u))


def along_events(
    layers: Array, dips: Array, steps: Sequence[Pair], part: Square
) -> Iterator[Array]:
    """Yields the `part` of framed `layers`, after each mean with the traces a step away.

    The last layer holds the weights of the others. The means follow the `dips` along y and x, and
    with the steps 1, 2, 4 and so on they cover triangles of twice the longest step.
    """
    shape, left = layers.shape[1:3], reach_of(steps)
    tile = Tile.around((slice(0, shape[0]), slice(0, shape[1])), (0, 0), shape)
    for along_y, along_x in steps:
        for slopes, step in (dips[0], (along_y, 0)), (dips[-1], (0, along_x)):
            if any(step):
                left = left[0] - step[0], left[1] - step[1]
                before, tile = tile, Tile.around(part, left, shape)
                first = (
                    tile.y.outer.start - before.y.outer.start,
                    tile.x.outer.start - before.x.outer.start,
                )
                slopes = np.ascontiguousarray(at(slopes, tile.outer))
                out = np.empty((len(layers), *slopes.shape), np.float32)
                compiled.along.average(layers, first, slopes, step, out)
                layers = out
        yield at(layers, tile.within)


def steps_of(area: Area, counts: Sequence[int]) -> list[Pair]:
    """Steps along y and x, each about as long as one of these `counts` of `area.size`."""
    steps = (np.floor(area.in_bins(count * area.size) + 0.49) for count in counts)
    return [(int(y), int(x)) for y, x in steps]


def reach_of(steps: Sequence[Pair]) -> Pair:
    """The halo that they need together."""
    return sum(y for y, _ in steps), sum(x for _, x in steps)
