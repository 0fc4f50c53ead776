"""Hands a survey's traces to the kernels, one tile at a time, with their operators."""

from bisect import bisect_left
from dataclasses import dataclass, fields
from functools import partial

import numpy as np

from sfcrs.common.arrays import Array, records
from sfcrs.core.kernels.layout import IN_GROUP, SURVEY_POINT, SURVEY_SEGMENT, TraceBuffer
from sfcrs.core.kernels.points import list_in_slabs
from sfcrs.core.kernels.traces import copy_traces, signs_on_map
from sfcrs.core.operators import Points, room_to_list
from sfcrs.core.reader import Reader
from sfcrs.core.traces import TraceReader
from sfcrs.model import Axis
from sfcrs.model.volume import COEFFICIENTS

SLAB = 48  # samples. The traces in an aperture grow faster with time than on a line
POWERS = np.array([1, 1, 2, 2, 2, 2, 2, 2])  # of time, in the unit of each coefficient
PLACED = ("x", "y", "south", "north", "hx", "hy", "by_shot", "by_receiver")


@dataclass(frozen=True)
class SurveyReader(Reader):
    """The live `rows` of `traces`, and their `places`, sorted by row of bins and then by x."""

    traces: Array
    axis: Axis
    factor: float
    rows: Array
    places: Array
    widest: float  # no aperture reaches further

    @classmethod
    def of(cls, line: TraceReader, midpoints: Array, halves: Array, y: Axis) -> "SurveyReader":
        """The traces of a `line`, at these (trace, 2) midpoints and half-offsets."""
        rows = line.line.order
        strips = np.floor((midpoints[rows, 1] - y.o) / y.d + 0.5)
        order = np.lexsort((*halves[rows].T, midpoints[rows, 1], midpoints[rows, 0], strips))
        rows, strips = rows[order], strips[order]
        m, h = midpoints[rows], halves[rows]
        ends = np.empty((2, len(rows)), np.int8)
        for side, signs in zip((-1, 1), ends, strict=True):
            signs_on_map((m + side * h) / y.d + 1e4, signs)
        edges = (y.o + (strips + side) * y.d for side in (-0.5, 0.5))
        places = records(
            SURVEY_SEGMENT, **dict(zip(PLACED, (*m.T, *edges, *h.T, *ends), strict=True))
        )
        window = {one.name: getattr(line, one.name) for one in fields(Reader)}
        return cls(
            **window,
            traces=line.line.traces,
            axis=line.time,
            factor=line.gain,
            rows=rows,
            places=places,
            widest=line.widest + 3 * y.d,
        )

    @property
    def time(self) -> Axis:
        """That of the traces."""
        return self.axis

    @property
    def gain(self) -> float:
        """The factor with which traces are copied."""
        return self.factor

    def near(self, y: Array, x: Array, width: float) -> Array:
        """The indices of the places within `width` of the rectangle that holds these y and x."""
        first = bisect_left(self.places["north"], y.min() - width)
        some = self.places[first : bisect_left(self.places["south"], y.max() + width)]
        inside = (some["x"] > x.min() - width) & (some["x"] < x.max() + width)
        return first + np.flatnonzero(inside)

    def load(self, y: Array, x: Array, width: float) -> TraceBuffer:
        """A copy of the traces that are `near`, with room to work on them."""
        near = self.near(y, x, width)
        rows, copy = self.rows[near], copy_traces
        buffer = self.copied(
            partial(copy, self.traces, rows), len(rows), SURVEY_SEGMENT, len(POWERS)
        )
        places = self.places[near[self.trace_of_each(buffer.segments)]]
        for name in PLACED:
            buffer.segments[name] = places[name]
        return buffer


class SurveyOperators(Points):
    """An operator for each `chosen` (copy, y, x, time), at the places `y`, `x` and `t0`.

    `start` has the eight coefficients on its first axis. They, and the `width` and `reach` of the
    aperture, broadcast against `chosen`. Results are (copy, bin, time).
    """

    def __init__(
        self,
        reader: SurveyReader,
        places: tuple[Array, Array, Array],
        chosen: Array,
        start: Array,
        width: Array,
        reach: Array,
    ) -> None:
        (y, x, t0), dt = places, reader.time.d
        self._reader, self._start, self._whole = reader, start, chosen.shape
        self.shape = len(chosen), len(y) * len(x), len(t0)
        chosen, where = np.ascontiguousarray(chosen).reshape(self.shape), room_to_list(chosen)
        count = list_in_slabs(chosen, np.ascontiguousarray(t0), dt * SLAB, dt, where)
        self._list, groups = where[:count], where[:count, IN_GROUP]
        self._index = self.where[0], *np.divmod(self.where[1], len(x)), self.where[2]
        _, iy, ix, it = self._index
        self._units = dt ** POWERS[:, None]
        self.points = records(SURVEY_POINT, x=x[ix], y=y[iy], t0=t0[it] / dt, group=groups)
        self.points["width"], self.points["reach"] = self.take(width), self.take(reach)
        self.values = np.array([self.take(one) for one in start])
        self.buffer = reader.load(y, x, float(self.points["width"].max(initial=0)))

    def take(self, values: Array) -> Array:
        """Each point's value, from an array that broadcasts against `chosen`."""
        return np.broadcast_to(values, self._whole)[self._index]

    @property
    def values(self) -> Array:
        """(coefficient, point), in seconds and the data's unit of length."""
        return np.array([self.points[name] for name in COEFFICIENTS]) * self._units

    @values.setter
    def values(self, values: Array) -> None:
        for name, one in zip(COEFFICIENTS, values / self._units, strict=True):
            self.points[name] = one

    def bound(self, steepest: Array, cmin: Array, cmax: Array) -> None:
        """Keeps a search's dip and mean C inside these, or no further outside than they are."""
        points, dt = self.points, self._reader.time.d
        mean = (points["cxx"] + points["cyy"]) / 2
        points["pmax"] = np.maximum(self.take(steepest) / dt, np.hypot(points["px"], points["py"]))
        points["cmin"] = np.minimum(self.take(cmin) / dt**2, mean)
        points["cmax"] = np.maximum(self.take(cmax) / dt**2, mean)

    def search(self, direction: Array, steps: Array, count: int) -> None:
        """Moves each point to the best of `count` steps to either side, along a `direction`."""
        points, start, trials = self.points, self.values, np.arange(-count, count + 1)
        if not len(points):
            return
        change = direction[:, None] * self.take(steps)
        self.points = points.repeat(len(trials))
        self.values = (start[..., None] + change[..., None] * trials).reshape(len(start), -1)
        self.measure()
        scores = (self.points["coh"] * self.points["fold"]).reshape(len(points), -1)
        best = (scores * (1 - 1e-3 * np.abs(trials))).argmax(axis=1)  # of equals, the nearest
        self.points = points
        self.values = start + change * trials[best] * scores.any(axis=1)

    def found(self) -> Array:
        """(10, y, x, time) of one copy: the coefficients, `coh` and `fold`.

        Samples that were not chosen keep their start, and have no semblance.
        """
        found = np.zeros((len(POWERS) + 2, *self._whole[1:]), np.float32)
        found[: len(POWERS)] = self._start
        found[:, *self._index[1:]] = [*self.values, self.points["coh"], self.points["fold"]]
        return found
