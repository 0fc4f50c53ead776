"""The CRS operators of a block: measured, searched and optimised in the traces around them."""

from functools import cached_property

import numpy as np

from sfcrs.common import Array
from sfcrs.engine.reader import Reader
from sfcrs.engine.traces import TraceReader
from sfcrs.kernels import compiled
from sfcrs.kernels.layout import POINT, TraceBuffer
from sfcrs.model.attributes import Coefficients
from sfcrs.model.bounds import Bounds

# Points are grouped in slabs of this many samples, within which the aperture changes little.
SLAB = 96


class Points:
    """What the operators of a line and of a survey share.

    `points` and `buffer` are what a kernel takes. The points lie at `where` in arrays of `shape`.
    """

    _reader: Reader
    points: Array
    buffer: TraceBuffer
    shape: tuple[int, ...]
    _indices: Array

    @property
    def where(self) -> tuple[Array, ...]:
        """Each point's event, midpoint and time."""
        return tuple(self._indices)

    @cached_property
    def places(self) -> Array:
        """`where`, as one index into the flattened arrays."""
        return np.asarray(np.ravel_multi_index(self.where, self.shape))

    def take(self, values: Array) -> Array:
        """Each point's value, from an array that broadcasts to (event, midpoint, time)."""
        if np.shape(values) == self.shape[-1:]:
            return values.take(self.where[-1])
        if np.shape(values) == self.shape:
            return values.take(self.places)
        return np.broadcast_to(values, self.shape)[self.where]

    def panel(self, name: str) -> Array:
        """What was measured (`coh`, `fold` or `lean`), and zero at the samples left out."""
        panel = np.zeros(self.shape, np.float32)
        panel.put(self.places, self.points[name])
        return panel

    def measure(self) -> None:
        """Measures the semblance and the fold along each operator."""
        compiled.sweep.measure(self.buffer, self.points)

    def gauss_newton(self, passes: int, among: Array | slice = slice(None)) -> None:
        """Moves the points, or those `among` them, towards the nearest maximum of semblance."""
        moved = self.points[among]
        compiled.newton.newton(self.buffer, moved, self._reader.period, passes)
        self.points[among] = moved


def in_slabs(chosen: Array, t0: Array, dt: float, samples: int) -> tuple[Array, Array]:
    """The (3, point) indices of the `chosen` (event, midpoint, time) after 0 s, and their groups.

    A group has one midpoint, and lies in one slab of so many `samples`.
    """
    chosen = np.logical_and(chosen, t0 > dt / 4, order="C")
    count, slabs = np.count_nonzero(chosen), ((t0 - t0[0]) / (dt * samples)).astype(np.int64)
    where, groups = np.empty((3, count), np.int64), np.empty(count, np.int64)
    compiled.points.list_in_slabs(chosen, slabs, where, groups)
    return where, groups


def _on_three_axes(*values: Array) -> tuple[Array, ...]:
    return tuple(np.array(one, np.float64, copy=None, order="C", ndmin=3) for one in values)


class Operators(Points):
    """An operator for each `chosen` (event, midpoint, time), at midpoints `part` and times `t0`.

    `start`, and the `width` and `reach` of the aperture, broadcast against `chosen`.
    Samples at or before time zero are left out.
    """

    _reader: TraceReader

    def __init__(
        self,
        reader: TraceReader,
        part: slice,
        t0: Array,
        chosen: Array,
        start: Coefficients,
        width: Array,
        reach: Array,
    ) -> None:
        self._reader, self.part, self._start, self.shape = reader, part, start, chosen.shape
        dt = reader.line.time.d
        self._indices, groups = in_slabs(chosen, t0, dt, SLAB)
        self.points = np.zeros(len(groups), POINT)
        self.points["group"] = groups
        sites, values = reader.sites[part], _on_three_axes(*start, width, reach)
        times = np.ascontiguousarray(t0, np.float64)
        compiled.points.start(self.points, self._indices, sites, times, values, float(dt))
        self._widest = float(self.points["width"].max(initial=0))
        self.buffer = reader.load(sites["x"], self._widest)

    def bound(self, bounds: Bounds) -> None:
        """Keeps searches inside the bounds, or no further outside them than the points are."""
        dt = float(self._reader.line.time.d)
        compiled.points.bound(self.points, self._indices, _on_three_axes(*bounds), dt)

    def drop_clipped(self) -> None:
        """Zeroes the `coh` of points that a search has drawn to the edge of the angle range.

        Such an operator only grazes an event that the range is meant to keep out.
        """
        points, start = self.points, self.take(self._start.a) / self._reader.line.time.d
        moved = ~np.isclose(points["a"], start, rtol=1e-5, atol=0)
        points["coh"] *= ~moved | ((points["amin"] < points["a"]) & (points["a"] < points["amax"]))

    def coefficients(self) -> Coefficients:
        """The points' coefficients, and the given ones at the samples left out."""
        dt, given = self._reader.line.time.d, self._start
        found = Coefficients(*np.empty((3, *self.shape)))
        for name, values, start, scale in zip("abc", found, given, (dt, dt**2, dt**2), strict=True):
            values[...] = start
            values.put(self.places, self.points[name] * np.float64(scale))
        return found

    def search(self, name: str, low: Array, high: Array, edge: Array, step: float) -> None:
        """Sets the coefficient "b" or "c" to the best maximum of semblance from `low` to `high`.

        Trials are `step` periods apart in moveout at the distance `edge`. Where the range holds no
        maximum, `coh` becomes 0.
        """
        reader = self._reader
        low, high = (self.take(limit) / reader.line.time.d**2 for limit in (low, high))
        compiled.curvature.search_curvature(
            self.buffer, self.points, name == "c", low, high, self.take(edge), step * reader.period
        )

    def modelled(self, patches: Array, near: Array | float, rows: Array) -> Array:
        """The traces `rows`, as the sum of the points' patches laid along their operators.

        `patches` is (point, lane), with four zeros at each end. A patch fades away over `near` in
        midpoint. A trace that lies beyond every point's aperture stays zero.
        """
        reader, points = self._reader, self.points.copy()
        points["width"] = np.minimum(self.take(np.asarray(near)), self._widest)
        samples = np.zeros_like(self.buffer.samples)
        buffer = self.buffer._replace(midpoint_taper=1.0)
        compiled.spray.spray(buffer, points, np.ascontiguousarray(patches, np.float32), samples)
        loaded = reader.rows_near(reader.surface.x[self.part], self._widest)
        _, wanted, held = np.intersect1d(rows, loaded, assume_unique=True, return_indices=True)
        traces = np.zeros((len(rows), reader.line.time.n), np.float32)
        traces[wanted] = reader.as_traces(samples)[held]
        return traces

    def simplex(self, passes: int, among: Array, heat: float, keys: Array) -> None:
        """The same by the flexible polyhedron. With `heat` it anneals, from the seeds `keys`."""
        self.points["key"] = keys % 2**32
        moved, corners = self.points[among], np.zeros((6, 5))
        compiled.simplex.simplex(self.buffer, moved, self._reader.period, passes, heat, corners)
        self.points[among] = moved
