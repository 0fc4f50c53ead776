"""The CRS operators of a tile: measured, searched and optimised in the traces around them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sfcrs.common import Array
from sfcrs.core.kernels.curvature import search_curvature
from sfcrs.core.kernels.layout import AT_FLAT, IN_GROUP, POINT, SURVEY_POINT
from sfcrs.core.kernels.newton import newton_among
from sfcrs.core.kernels.points import (
    bound_points,
    drop_clipped_points,
    list_in_slabs,
    place_points,
    put_points_back,
    set_terms,
)
from sfcrs.core.kernels.simplex import simplex_search
from sfcrs.core.kernels.spray import spray
from sfcrs.core.kernels.sweep import measure_points
from sfcrs.core.reader import Reader
from sfcrs.model.attributes import Coefficients
from sfcrs.model.bounds import Bounds
from sfcrs.model.formulas import signal_to_noise
from sfcrs.native.lanes import strided

# Points are grouped in so many samples, within which the aperture changes little. In a survey the
# traces of an aperture grow faster with time.
SLAB_ON_LINE, SLAB_IN_SURVEY = 96, 48

Terms = Sequence[Array] | Array  # the three coefficients of a line, or the eight of a survey


class Found(NamedTuple):
    """What operators have measured, each as (event, site, time).

    The samples left out have their given `terms`, and zeros.
    """

    terms: Array
    coh: Array
    fold: Array
    lean: Array

    @property
    def operator(self) -> Coefficients:
        """A, B and C on a line."""
        return Coefficients(*self.terms)

    @property
    def strength(self) -> Array:
        """Signal over noise."""
        return signal_to_noise(self.coh, self.fold)


def _on_three_axes(*values: Array) -> tuple[Array, ...]:
    return tuple([np.array(one, "f8", copy=None, order="C", ndmin=3) for one in values])


class Operators:
    """An operator for each `chosen` (event, site, time), at the reader's sites and the times `t0`.

    The terms to `start` from, and the `width` and `reach` of the aperture, broadcast against
    `chosen`. Samples at or before time zero are left out. Kernels take `points` and `buffer`.
    """

    def __init__(
        self, reader: Reader, t0: Array, chosen: Array, start: Terms, width: Array, reach: Array
    ) -> None:
        self.reader, self.shape, dt = reader, chosen.shape, float(reader.time.d)
        if not isinstance(start, np.ndarray):
            start = np.array(np.broadcast_arrays(*start), np.float32)
        three_axes = len(start), *(1,) * (4 - start.ndim), *start.shape[1:]
        self._start = np.ascontiguousarray(start, np.float32).reshape(three_axes)
        self.units = dt ** np.array([1, 1, 2, 2, 2, 2, 2, 2] if reader.in_survey else [1, 2, 2])
        slab, t0 = SLAB_IN_SURVEY if reader.in_survey else SLAB_ON_LINE, np.array(t0, np.float64)
        where = np.empty((np.count_nonzero(chosen), IN_GROUP + 1), np.int64)
        self._list = where[: list_in_slabs(np.ascontiguousarray(chosen), t0, dt * slab, dt, where)]
        self.points = np.zeros(len(self._list), SURVEY_POINT if reader.in_survey else POINT)
        width, reach = _on_three_axes(width, reach)
        place_points(self._list, reader.sites.ravel(), t0 / dt, width, reach, self.points)
        set_terms(self._list, self._start, self.units, self.terms_of(self.points))
        self._widest = float(self.points["width"].max(initial=0))
        self.buffer = reader.load(self._widest)

    def terms_of(self, points: Array) -> Array:
        """(point, term): a view of the coefficients, which follow `t0`. Time counts in samples."""
        floats = points.view(np.float32).reshape(-1, points.itemsize // 4)
        first = points.dtype.fields["t0"][1] // 4 + 1  # type: ignore[index]
        return strided(floats[:, first : first + len(self.units)])

    @property
    def where(self) -> tuple[Array, ...]:
        """Each point's event, site and time."""
        return tuple(self._list.T[:AT_FLAT])

    @property
    def places(self) -> Array:
        """`where`, as one index into the flattened arrays."""
        return self._list[:, AT_FLAT]

    def take(self, values: Array) -> Array:
        """Each point's value, from an array that broadcasts to (event, site, time)."""
        if np.shape(values) == self.shape:
            return values.take(self.places)
        return np.broadcast_to(values, self.shape)[self.where]

    def panel(self, name: str) -> Array:
        """What was measured (`coh`, `fold` or `lean`), and zero at the samples left out."""
        panel = np.zeros(self.shape, np.float32)
        panel.put(self.places, self.points[name])
        return panel

    def found(self) -> Found:
        """The points as they are now."""
        out, points = np.zeros((len(self.units) + 3, *self.shape), np.float32), self.points
        out[:-3], flat = self._start, out.reshape(len(out), -1)
        put_points_back(points, self._list, self.terms_of(points), self.units, flat)
        return Found(out[:-3], *out[-3:])

    def measure(self) -> None:
        """Measures the semblance and the fold along each operator."""
        measure_points(self.buffer, self.points)

    def bound(self, bounds: Bounds) -> None:
        """Keeps searches inside the bounds, or no further outside them than the points are."""
        bound_points(self.points, self._list, _on_three_axes(*bounds), self.units[0])

    def gauss_newton(self, passes: int, among: Array | None = None) -> None:
        """Moves the points, or those `among` them, towards the nearest maximum of semblance."""
        points, period = self.points, self.reader.period
        among = np.ones(len(points), bool) if among is None else among
        newton_among(self.buffer, points, among, period, passes, np.empty_like(points))

    def drop_clipped(self) -> None:
        """Zeroes the `coh` of points that a search has drawn to the edge of the angle range.

        Such an operator only grazes an event that the range is meant to keep out.
        """
        drop_clipped_points(self.points, self._list, self._start[0], self.units[0])

    def search(self, name: str, low: Array, high: Array, edge: Array, step: float) -> Array:
        """Sets the coefficient "b" or "c" to the best maximum of semblance from `low` to `high`.

        Trials are `step` periods apart in moveout at the distance `edge`. Returns which points
        have a maximum within their range. For the others, `coh` becomes 0.
        """
        limits, step = _on_three_axes(low, high, edge), step * self.reader.period
        peaked = np.empty(len(self.points), bool)
        search_curvature(
            self.buffer, self.points, self._list, name == "c", limits, self.units[0], step, peaked
        )
        return peaked

    def modelled(self, patches: Array, near: Array | float, wanted: Array) -> Array:
        """The reader's `wanted` traces, as the sum of the points' patches along their operators.

        `patches` is (point, lane), with four zeros at each end. A patch fades away over `near` in
        midpoint. A trace that lies beyond every point's aperture stays zero.
        """
        reader, points = self.reader, self.points.copy()
        points["width"] = np.minimum(self.take(np.asarray(near)), self._widest)
        samples, (lead, stride) = reader.scratch(self.buffer.samples.size), reader.layout
        samples[:] = 0
        buffer = self.buffer._replace(midpoint_taper=1.0)
        spray(buffer, points, np.ascontiguousarray(patches, np.float32), samples)
        rows = np.full(len(reader.rows), -1)
        rows[reader.near(self._widest)] = range(len(loaded := samples.reshape(-1, stride)[:-1]))
        held = (wanted := rows[wanted]) >= 0
        traces = np.zeros((len(wanted), reader.time.n), np.float32)
        traces[held] = loaded[wanted[held], lead : lead + reader.time.n]
        return traces

    def simplex(self, passes: int, among: Array, heat: float, keys: Array) -> None:
        """As `gauss_newton`, by the flexible polyhedron. `heat` anneals, from the seeds `keys`."""
        self.points["key"] = keys % 2**32
        moved, corners = self.points[among], np.zeros((6, 5))
        simplex_search(self.buffer, moved, self.reader.period, passes, heat, corners)
        self.points[among] = moved
