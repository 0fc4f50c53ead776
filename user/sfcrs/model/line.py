"""Prestack traces with their positions."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from sfcrs.common import storage
from sfcrs.common.arrays import Array, as_samples, peaks_of, require_finite
from sfcrs.common.errors import CrsError, log, numbered
from sfcrs.common.threads import in_pieces
from sfcrs.model.axis import Axis, require_time
from sfcrs.model.frame import Frame
from sfcrs.model.geometry import natural_grid, regrid
from sfcrs.model.guide import distinct_rows
from sfcrs.model.headers import Headers, headers_of
from sfcrs.model.matching import Conversion
from sfcrs.model.samples import Layout, Samples, downwards
from sfcrs.model.statics import datum_reached
from sfcrs.model.units import table_in

T = TypeVar("T")


@dataclass(frozen=True, eq=False, repr=False)
class Line(Samples):
    """A prestack line. Build one with `Line.regular` or `Line.listed`.

    `traces` is (trace, time), in any order. Each trace has the midpoint `x` and the signed
    half-offset `h`. `elevations` holds the ground's at its source and its receiver, and `depths`
    how far below that its source lies. `midpoints` is where results are wanted. `offsets` is the
    second axis of a regular line, and None for a list. `statics` holds the shifts, in seconds,
    that each trace has had. `stations` holds the (trace, 4) map coordinates sx, sy, gx and gy.
    `headers` keeps the words of the file that it came from.
    """

    traces: Array
    time: Axis
    x: Array
    h: Array
    midpoints: Axis
    offsets: Axis | None = field(default=None, kw_only=True)
    elevations: Array | None = field(default=None, kw_only=True)
    depths: Array | None = field(default=None, kw_only=True)
    mask: Array | None = field(default=None, kw_only=True)
    statics: Array | None = field(default=None, kw_only=True)
    stations: Array | None = field(default=None, kw_only=True)
    headers: Headers | None = field(default=None, kw_only=True)
    frame: Frame = field(default=Frame(), kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "traces", as_samples(self.traces, 2, "the line"))
        require_time(self.time, self.traces.shape[1])
        for name, what in (("x", "midpoints"), ("h", "offsets")):
            object.__setattr__(self, name, _per_trace(getattr(self, name), len(self.traces), what))
        if self.elevations is not None:
            both = _per_trace(
                self.elevations, 2 * len(self.x), "elevations", "sources and receivers"
            )
            object.__setattr__(self, "elevations", both.reshape(-1, 2))
        if self.depths is not None:
            object.__setattr__(self, "depths", _per_trace(self.depths, len(self.x), "depths"))
        if self.midpoints.d == 0:
            raise CrsError("the midpoint step (d3 or dx) is 0; give the distance between gathers")
        frame = self.frame.on(self.time, self.midpoints).counting_from(self.frame.corrected)
        shifted = frame.shifted or self.statics is not None
        object.__setattr__(self, "frame", replace(frame, shifted=shifted))

    def _layout(self) -> Layout:
        axes = {"trace": Axis(len(self.x))} | downwards(self.time, self.frame)
        return Layout({"traces": self.traces}, axes, {"midpoint": self.x, "offset": 2 * self.h})

    @property
    def places(self) -> tuple[Array, Array]:
        """What tells one trace from another."""
        return self.x, self.h

    @property
    def ends(self) -> Array:
        """The (trace, 2) positions of the source and of the receiver."""
        return np.c_[self.x - self.h, self.x + self.h]

    def delayed(self, traces: Array, delays: Array, frame: Frame) -> "Line":
        """With `traces` that have had these (trace, 2) statics, at source and receiver."""
        total = delays.sum(axis=1) + (0 if self.statics is None else self.statics)
        headers = headers_of(self).delayed(delays)
        return replace(self, traces=traces, statics=total, headers=headers, frame=frame)

    def converted(self, conversion: Conversion, grid: Axis) -> "Line":
        """The line in the unit and the positions of the midpoints `grid`."""
        if not conversion.changes:
            return self
        scale = conversion.scale
        return replace(
            self,
            x=conversion.positions(self.x),
            h=conversion.sign * scale * self.h,
            midpoints=conversion.axis(self.midpoints, grid),
            offsets=None,
            elevations=None if self.elevations is None else scale * self.elevations,
            depths=None if self.depths is None else scale * self.depths,
            stations=None,
            frame=self.frame.scaled(scale).unplaced(),
        )

    @classmethod
    def regular(
        cls, data: ArrayLike, time: Axis, offsets: Axis, midpoints: Axis, *, half: bool = True
    ) -> "Line":
        """From (midpoint, offset, time) samples. `half` says that `offsets` are half-offsets."""
        samples = as_samples(data, 3, "the line")
        if samples.shape[:2] != (midpoints.n, offsets.n):
            raise CrsError(
                f"the line has shape {samples.shape}; "
                f"its axes need {(midpoints.n, offsets.n, time.n)}"
            )
        x = np.repeat(midpoints.values, offsets.n)
        h = np.tile(offsets.values / (1 if half else 2), midpoints.n)
        return cls(samples.reshape(len(x), -1), time, x, h, midpoints, offsets=offsets)

    @classmethod
    def listed(
        cls, traces: ArrayLike, time: Axis, sx: ArrayLike, gx: ArrayLike, *, unit: str = ""
    ) -> "Line":
        """From (trace, time) samples in any order, and each one's source and receiver position."""
        samples = as_samples(traces, 2, "the line")
        sources = _per_trace(sx, len(samples), "source positions")
        receivers = _per_trace(gx, len(samples), "receiver positions")
        x, h = (sources + receivers) / 2, (receivers - sources) / 2
        live = recorded(samples)
        return cls(samples, time, x, h, replace(natural_grid(x[live], h[live]), unit=unit))

    def on_ground(self, stations: ArrayLike) -> "Line":
        """The line with the elevations of a table, whose rows are position and elevation."""
        x, e = distinct_rows(
            table_in(self.midpoints.unit, stations, "elevations", 2), "elevations"
        ).T
        ends = self.ends
        slack = np.diff(x).max(initial=0) + abs(self.midpoints.d)
        outside = ((ends < x[0] - slack) | (ends > x[-1] + slack)).any(axis=1)
        live = recorded(self.traces) & (True if self.mask is None else self.mask)
        if (outside := outside & live).any():
            raise CrsError(
                f"elevations= runs from {x[0]:.8g} to {x[-1]:.8g}, and the stations from "
                f"{ends.min():.8g} to {ends.max():.8g}; "
                f"traces {numbered(np.flatnonzero(outside) + 1)} get no elevation"
            )
        ground, level = np.interp(ends, x, e), None
        if self.statics is not None:
            level = datum_reached(self.statics[live], ground[live], self.midpoints.unit)
        if level is None:
            frame = replace(self.frame, corrected=None, level=None)
            return replace(self, elevations=ground, frame=frame)
        log.warning("tstat follows elevations=, so those statics are not applied again")
        if self.elevations is not None and self.depths is None:  # the headers gave the datum
            return self
        return self.on_level(level)

    def on_level(self, level: float) -> "Line":
        """The line as one that statics have moved to this elevation."""
        heights, frame = np.full((len(self.x), 2), level), replace(self.frame, corrected=level)
        return replace(self, elevations=heights, depths=None, frame=frame)

    def half_offsets(self) -> Axis | None:
        """The half-offset axis that every gather shares, or None if there is no such axis."""
        if self.offsets is None or len(self.x) != self.offsets.n * self.midpoints.n:
            return None
        fold = self.offsets.n
        step = (self.h[fold - 1] - self.h[0]) / (fold - 1) if fold > 1 else self.offsets.d
        axis = Axis(fold, float(f"{step:.12g}"), self.h[0], "Half-offset", self.midpoints.unit)
        off_axis = np.abs(self.h.reshape(-1, fold) - axis.values).max()
        off_grid = np.abs(self.x[::fold] - self.midpoints.values).max()
        return axis if max(off_axis, off_grid) <= 1e-6 * abs(step) else None

    def regridded(self, x0: float | None, dx: float | None, nx: int | None) -> "Line":
        """The line with those of the output midpoints' first, step and count that are given."""
        grid = regrid(self.midpoints, self.x, x0, dx, nx)
        return self if grid == self.midpoints else replace(self, midpoints=grid)

    def fold(self) -> Array:
        """The number of traces in each bin, without the masked ones."""
        grid, x = self.midpoints, self.x if self.mask is None else self.x[self.mask]
        bins = np.rint((x - grid.o) / grid.d).astype(np.intp)
        return np.bincount(bins[(bins >= 0) & (bins < grid.n)], minlength=grid.n)

    @cached_property
    def peaks(self) -> Array:
        """Each trace's largest magnitude, which is 0 if it is dead or masked."""
        peaks = peaks_of(self.traces)
        if self.mask is not None:
            peaks[~self.mask] = 0
        require_finite(self.traces, "the line", "zero such traces with sfcrsprep zeronan=y", peaks)
        return np.asarray(peaks)

    @cached_property
    def order(self) -> Array:
        """The live traces, sorted by midpoint and then by offset."""
        order = np.lexsort((self.h, self.x))
        if not self.peaks.any():
            raise CrsError("every trace of the line is zero or masked; check the step that made it")
        return np.asarray(order[self.peaks[order] > 0])

    @cached_property
    def _sorted_x(self) -> Array:
        return self.x[self.order]

    def between(self, low: float, high: float) -> Array:
        """The part of `order` whose midpoints lie from `low` to `high`."""
        first = self._sorted_x.searchsorted(low, "left")
        return self.order[first : self._sorted_x.searchsorted(high, "right")]


def once_a_line(function: Callable[[Line], T]) -> Callable[[Line], T]:
    """Keeps a function's result for as long as its line lives, since several steps ask for it."""
    known: WeakKeyDictionary[Line, T] = WeakKeyDictionary()

    @wraps(function)
    def once(line: Line) -> T:
        if line not in known:
            known[line] = function(line)
        return known[line]

    return once


def recorded(traces: Array) -> Array:
    """False for the traces that are all zero, unless every one is."""
    middle = traces[:, traces.shape[1] // 2]  # reading it maps the whole of a file
    found = np.concatenate(in_pieces(lambda rows: middle[rows] != 0, traces.shape, "reading"))
    doubtful = np.flatnonzero(~found)
    for part in storage.chunks(len(doubtful), traces.shape[1]):
        found[doubtful[part]] = (traces[doubtful[part]] != 0).any(axis=1)
    return found if found.any() else ~found


def _per_trace(values: ArrayLike, count: int, what: str, of: str = "traces") -> Array:
    array = np.asarray(values, np.float64).ravel()
    if array.size != count:
        raise CrsError(f"there are {array.size} {what} for {count} {of}; give one for each")
    if not np.isfinite(array).all():
        raise CrsError(f"the {what} hold NaN or infinity; give a number for each trace")
    return array
