"""The CRS operators of a block: measured, searched and optimised in the traces around them."""

from typing import NamedTuple

import numpy as np

from sfcrs.common import Array
from sfcrs.core.kernels.curvature import search_curvature
from sfcrs.core.kernels.layout import AT_FLAT, IN_GROUP, POINT, TraceBuffer, Widths
from sfcrs.core.kernels.newton import newton_among
from sfcrs.core.kernels.points import (
    bound_points,
    drop_clipped_points,
    place_points,
    put_points_back,
)
from sfcrs.core.kernels.simplex import simplex_search
from sfcrs.core.kernels.spray import spray
from sfcrs.core.kernels.sweep import measure_points
from sfcrs.core.reader import Reader
from sfcrs.core.traces import TraceReader
from sfcrs.model.aperture import Apertures
from sfcrs.model.attributes import Coefficients
from sfcrs.model.bounds import Bounds


class Found(NamedTuple):
    """What operators have measured, each as (event, midpoint, time).

    The samples left out have their given coefficients, and zeros.
    """

    a: Array
    b: Array
    c: Array
    coh: Array
    fold: Array
    lean: Array
    strength: Array  # signal over noise

    @property
    def operator(self) -> Coefficients:
        """A, B and C."""
        return Coefficients(self.a, self.b, self.c)


class Points:
    """What the operators of a line and of a survey share.

    `points` and `buffer` are what a kernel takes. The points lie at `where` in arrays of `shape`.
    """

    _reader: Reader
    points: Array
    buffer: TraceBuffer
    shape: tuple[int, ...]
    _list: Array  # a row for each point, as `kernels.points` makes it

    @property
    def where(self) -> tuple[Array, ...]:
        """Each point's event, midpoint and time."""
        return tuple(self._list.T[:AT_FLAT])

    @property
    def places(self) -> Array:
        """`where`, as one index into the flattened arrays."""
        return self._list[:, AT_FLAT]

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
        measure_points(self.buffer, self.points)

    def gauss_newton(self, passes: int, among: Array | None = None) -> None:
        """Moves the points, or those `among` them, towards the nearest maximum of semblance."""
        points, period = self.points, self._reader.period
        among = np.ones(len(points), bool) if among is None else among
        room = np.empty_like(points)
        newton_among(self.buffer, points, among, period, passes, room)


def room_to_list(chosen: Array) -> Array:
    """Room for a row of each of the `chosen` samples."""
    return np.empty((np.count_nonzero(chosen), IN_GROUP + 1), np.int64)


def _on_three_axes(*values: Array, dtype: str = "f8") -> tuple[Array, ...]:
    return tuple([np.array(one, dtype, copy=None, order="C", ndmin=3) for one in values])


class Operators(Points):
    """An operator for each `chosen` (event, midpoint, time), at midpoints `part` and times `t0`.

    `start`, and the `width` and `reach` of the aperture, broadcast against `chosen`. With
    `Apertures` as the width, each operator has its own Fresnel zone within their limits.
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
        width: Array | Apertures,
        reach: Array,
    ) -> None:
        self._reader, self.part, self.shape = reader, part, chosen.shape
        self._dt, sites = float(reader.line.time.d), reader.sites[part]
        a, b, c = _on_three_axes(*start, dtype="f4")
        period, *limits = width.limits if isinstance(width, Apertures) else (0.0, width, width)
        least, most, reach = _on_three_axes(*limits, reach)
        where, widest = room_to_list(chosen), np.empty(1)
        points, self._start = np.zeros(len(where), POINT), (a, b, c)
        count = place_points(
            np.ascontiguousarray(chosen),
            sites,
            (np.ascontiguousarray(t0, np.float64), self._dt),
            self._start,
            (Widths(period, least, most), reach),
            (points, where, widest),
        )
        self.points, self._list, self._widest = points[:count], where[:count], widest.item()
        self.buffer = reader.load(sites["x"], self._widest)

    def bound(self, bounds: Bounds) -> None:
        """Keeps searches inside the bounds, or no further outside them than the points are."""
        bound_points(self.points, self._list, _on_three_axes(*bounds), self._dt)

    def drop_clipped(self) -> None:
        """Zeroes the `coh` of points that a search has drawn to the edge of the angle range.

        Such an operator only grazes an event that the range is meant to keep out.
        """
        drop_clipped_points(self.points, self._list, self._start[0], self._dt)

    def found(self) -> Found:
        """The points as they are now."""
        out = np.empty((len(Found._fields), *self.shape), np.float32)
        put_points_back(self.points, self._list, self._start, self._dt, out)
        return Found(*out)

    def search(self, name: str, low: Array, high: Array, edge: Array, step: float) -> Array:
        """Sets the coefficient "b" or "c" to the best maximum of semblance from `low` to `high`.

        Trials are `step` periods apart in moveout at the distance `edge`. Returns which points
        have a maximum within their range. For the others, `coh` becomes 0.
        """
        limits, step = _on_three_axes(low, high, edge), step * self._reader.period
        peaked = np.empty(len(self.points), bool)
        search_curvature(
            self.buffer, self.points, self._list, name == "c", limits, self._dt, step, peaked
        )
        return peaked

    def modelled(self, patches: Array, near: Array | float, rows: Array) -> Array:
        """The traces `rows`, as the sum of the points' patches laid along their operators.

        `patches` is (point, lane), with four zeros at each end. A patch fades away over `near` in
        midpoint. A trace that lies beyond every point's aperture stays zero.
        """
        reader, points = self._reader, self.points.copy()
        points["width"] = np.minimum(self.take(np.asarray(near)), self._widest)
        samples = np.zeros_like(self.buffer.samples)
        buffer = self.buffer._replace(midpoint_taper=1.0)
        spray(buffer, points, np.ascontiguousarray(patches, np.float32), samples)
        loaded = reader.rows_near(reader.surface.x[self.part], self._widest)
        _, wanted, held = np.intersect1d(rows, loaded, assume_unique=True, return_indices=True)
        traces = np.zeros((len(rows), reader.line.time.n), np.float32)
        traces[wanted] = reader.as_traces(samples)[held]
        return traces

    def simplex(self, passes: int, among: Array, heat: float, keys: Array) -> None:
        """The same by the flexible polyhedron. With `heat` it anneals, from the seeds `keys`."""
        self.points["key"] = keys % 2**32
        moved, corners = self.points[among], np.zeros((6, 5))
        simplex_search(self.buffer, moved, self._reader.period, passes, heat, corners)
        self.points[among] = moved
