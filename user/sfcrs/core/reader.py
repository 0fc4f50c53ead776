"""Hands the traces of a line or of a survey to the kernels, one tile at a time."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sfcrs.common import Array, CrsError, Curve, storage
from sfcrs.common.arrays import records, require_finite
from sfcrs.common.threads import threads
from sfcrs.core.kernels import layout
from sfcrs.core.kernels.layout import TraceBuffer
from sfcrs.core.kernels.traces import copy_traces, random_signs
from sfcrs.model import Axis, Bins, Line, Section, Settings, Surface
from sfcrs.model.aperture import TAPER
from sfcrs.model.ground import true_elevations
from sfcrs.native.lanes import LANES, aligned, all_aligned, padded

MOVEOUT = 1.3  # operators meet an offset so many times later than it enters the aperture
SWING = 4.0  # the ratio of offsets over which the factor of a null stack repeats
ONE_ROW = Axis(1)


@dataclass(frozen=True, eq=False)
class Reader:
    """The live `rows` of `traces`, and the `sites` (y, x) at which they are stacked.

    `places` has a SEGMENT or a SURVEY_SEGMENT for each row, sorted by row of bins and then by x.
    """

    traces: Array
    time: Axis
    rows: Array
    places: Array
    sites: Array
    midpoints: Axis  # of the whole line
    widest: float  # no aperture reaches further in midpoint
    farthest: float  # the largest half-offset
    gain: float  # the factor with which traces are copied
    seconds: float  # the period
    half: int  # the semblance window has 2 half + 1 samples
    midpoint_taper: float
    offset_taper: float
    ncrs: bool  # the operator is the non-hyperbolic one
    mixed: bool = False  # a filter has mixed the traces of each shot
    across: Axis = ONE_ROW  # the axis y of the whole survey

    @classmethod
    def of(
        cls, data: Line | Section, settings: Settings, surface: Surface | None = None
    ) -> "Reader":
        """The sites lie on `surface`, by default flat ground at the data's own midpoints."""
        assert settings.period is not None
        surface, heights = surface or Surface.of(data.midpoints, settings.v0), None
        if isinstance(data, Section):
            require_finite(data.data, "the section", "mend the step that made it")
            heights = surface.height.repeat(2, axis=1) if surface.height.any() else None
            data = Line(data.data, data.time, surface.x, 0 * surface.x, data.midpoints)
        elif surface.elevation is not None:
            heights = true_elevations(data)
        dt, length, grid = data.time.d, data.time.n * data.time.d, surface.midpoints
        for name, value in (("period", settings.period), ("window", settings.window)):
            if value is not None and not 2 * dt <= value <= max(length, 2 * dt):
                raise CrsError(
                    f"{name}={value:g} does not fit traces of {length:g} s sampled at {dt:g} s; "
                    "give it in seconds"
                )
        slowness = 2 * (heights is not None) / (surface.v0.T * dt)  # 0 saves work on flat ground
        sites = records(layout.SITE, x=surface.x, e=surface.height.T, slowness=slowness)
        widest = max(Curve.of(settings.aperture or settings.maxaperture or 0).values)
        taper = TAPER if settings.taper is None else settings.taper
        places = _places(data, heights, grid.d)
        if settings.mute and settings.maxoffset is not None:
            reach = np.maximum.accumulate(Curve.of(settings.maxoffset)(data.time.values)) / 2
            places["first"] = MOVEOUT * reach.searchsorted(np.abs(places["h"]))
        return cls(
            *(data.traces, data.time, data.order, places, sites, grid),
            widest=widest + 3 * abs(grid.d),
            farthest=float(np.abs(data.h[data.order]).max()),
            gain=_gain(data),
            seconds=settings.period,
            half=max(int((settings.window or settings.period) / dt / 2 + 1e-3), 1),
            midpoint_taper=taper,
            offset_taper=taper,
            ncrs=settings.operator == "ncrs",
            mixed=data.frame.mixed > 1,
        )

    def on_map(self, midpoints: Array, halves: Array, bins: Bins) -> "Reader":
        """The same traces at (trace, 2) midpoints and half-offsets, around a survey's bins."""
        rows, y, x = self.rows, bins.y, bins.x
        strips = np.floor((midpoints[rows, 1] - y.o) / y.d + 0.5)
        order = np.lexsort((*halves[rows].T, midpoints[rows, 1], midpoints[rows, 0], strips))
        m, h, south = midpoints[rows[order]], halves[rows[order]], y.o + (strips[order] - 0.5) * y.d
        places = records(layout.SURVEY_SEGMENT, x=m[:, 0], y=m[:, 1], hx=h[:, 0], hy=h[:, 1])
        places["south"], places["north"] = south, y.o + (strips[order] + 0.5) * y.d
        places["first"] = self.places["first"][order]
        _set_null_factors(places, m / y.d + 1e4, h / y.d, self.mixed)
        sites, widest = records(layout.SURVEY_SITE, y=y.values[:, None], x=x.values), self.widest
        moved = replace(self, rows=rows[order], places=places, sites=sites, midpoints=x, across=y)
        return replace(moved, widest=widest + 3 * y.d)

    def binned(self) -> "Reader":
        """For an aperture of one bin: each trace is shared between its two nearest midpoints."""
        return replace(self, midpoint_taper=1.0)

    def part(self, x: slice, y: slice = slice(None)) -> "Reader":
        """Some of the sites, with the traces within their reach."""
        near = self.near(self.widest, sites := self.sites[y, x])
        return replace(self, rows=self.rows[near], places=self.places[near], sites=sites)

    def __getstate__(self) -> dict[str, Any]:
        """Another machine gets only the `rows`."""
        return vars(self) | {"traces": self.traces[self.rows], "rows": np.arange(len(self.rows))}

    @property
    def in_survey(self) -> bool:
        return self.sites.dtype == layout.SURVEY_SITE

    @property
    def period(self) -> float:
        """The period in samples."""
        return self.seconds / self.time.d

    @property
    def span(self) -> int:
        """The samples in a tile of a scan: enough that the window's overhang costs little."""
        return padded(-(-4 * self.half // 3))

    @property
    def overhang(self) -> int:
        """The most samples that a window reaches beyond the operator's time."""
        return max(self.span // 2 + self.half, int(self.period) + 2)

    @property
    def layout(self) -> tuple[int, int]:
        """The zeros before a buffer's first trace, and the step from trace to trace."""
        lead = padded(2 * self.overhang + 1) + LANES
        return lead, padded(self.time.n + lead) | LANES  # an odd number of cache lines

    def near(self, width: float, sites: Array | None = None) -> Any:
        """The slice or the indices of the places within `width` of the sites."""
        if width > self.widest:
            raise ValueError(f"an aperture of {width:g} is wider than its halo, {self.widest:g}")
        sites, places = self.sites if sites is None else sites, self.places
        west, east = sorted((sites["x"].item(0), sites["x"].item(-1)))
        west, east, x = west - width, east + width, places["x"]
        if not self.in_survey:
            return slice(x.searchsorted(west), x.searchsorted(east, "right"))
        first = places["north"].searchsorted(sites["y"].min() - width)
        x = x[first : places["south"].searchsorted(sites["y"].max() + width)]
        return first + np.flatnonzero((x > west) & (x < east))

    def in_bins(self, x: slice, y: slice = slice(0, 1)) -> Array:
        """The indices of the places whose nearest bin is among these."""
        places, step = self.places, self.midpoints
        columns = (places["x"] - step.o) / step.d
        columns = np.floor(columns + 0.5) if self.in_survey else np.rint(columns)
        inside = (x.start <= columns) & (columns < x.stop)
        if self.in_survey:
            rows = np.rint(
                ((places["south"] + places["north"]) / 2 - self.across.o) / self.across.d
            )
            inside &= (y.start <= rows) & (rows < y.stop)
        return np.flatnonzero(inside)

    def rows_in(self, x: slice, y: slice = slice(0, 1)) -> Array:
        """The rows of those places, from the reader of a whole line or survey."""
        return (near := self.part(x, y)).rows[near.in_bins(x, y)]

    def load(self, width: float) -> TraceBuffer:
        """A copy of the traces within `width` of the sites, with the tables for the kernels."""
        rows, places = self.rows[near := self.near(width)], self.places[near]
        if (size := (len(rows) + 1) * self.layout[1]) >= 2**31:
            raise CrsError(f"{len(rows)} traces in one aperture are too many; lower aperture=")
        samples, count = self.scratch(size), len(rows)
        while True:  # a trace with a mute in its middle has two segments
            segments = np.empty(count, places.dtype)
            out = samples, segments
            count = copy_traces(self.traces, rows, places, self.gain, self.layout, out)
            if count <= len(segments):
                return self._buffer(samples, segments[:count])

    @staticmethod
    def scratch(size: int) -> Array:
        """Scratch for so many samples. It lies in a file if a thread's memory cannot hold it."""
        fits = 4 * size <= max(storage.share_of_memory(threads()), storage.IN_MEMORY)
        return aligned((size,), zeroed=False) if fits else storage.zeros((size,))

    def _buffer(self, samples: Array, segments: Array) -> TraceBuffer:
        lanes, terms = self.layout[0], 8 if self.in_survey else 3
        columns = max(len(segments) + 2 * LANES, layout.POINTS_AT_ONCE * layout.TRACES_AT_ONCE)
        columns, slopes = padded(columns) | LANES, -(-terms // 3) * 3
        table, starts, places, sums, totals, tallies = all_aligned(
            (layout.SLOPE + slopes, columns),
            (columns,),
            (columns,),
            (layout.MOMENT + slopes, lanes),
            (lanes // (LANES - 1), layout.NULL + 2, layout.BATCH, LANES),
            (layout.SQUARED + 2, layout.BATCH, LANES),
        )
        return TraceBuffer(
            samples,
            segments,
            self.time.o / self.time.d,
            self.half,
            self.midpoint_taper,
            self.offset_taper,
            self.ncrs,
            table,
            starts.view(np.int32),
            places.view(np.int32),
            sums,
            totals,
            tallies,
            reaching=np.zeros(layout.BATCH, np.uint64),
            trials=np.zeros(layout.BATCH, layout.POINT),
            matrix=np.zeros((terms + 2, terms)),
        )


def _places(line: Line, heights: Array | None, dx: float) -> Array:
    """The SEGMENT of each live trace.

    A station's random sign comes from its distance in bins to the middle of the line. So the signs
    are the same in any unit and order, and in the line's mirror image.
    """
    rows, places = line.order, storage.zeros(line.order.shape, layout.SEGMENT)
    x, h = places["x"], places["h"] = line.x[rows], line.h[rows]
    _set_null_factors(
        places, (x - x[[0, -1]].mean())[:, None] / dx, h[:, None] / dx, line.frame.mixed > 1
    )
    if heights is not None:
        sources, receivers = heights[rows].T
        places["e"], places["he"] = (sources + receivers) / 2, (receivers - sources) / 2
    return places


def _set_null_factors(places: Array, midpoints: Array, halves: Array, mixed: bool) -> None:
    """Sets the factors of the two null stacks, from (trace, axis) lengths in bins.

    The first is a random sign for the shot plus, unless its traces are `mixed`, one for the
    receiver. The second swings with the logarithm of the offset, so that it is as often positive
    as negative in any aperture.
    """
    signs = np.empty((2, len(places)), np.float32)
    for own, stations in zip(signs, (midpoints - halves, midpoints + halves), strict=True):
        random_signs(stations, own)
    places["by_station"] = signs[0] if mixed else signs.sum(axis=0) / np.sqrt(2)
    offsets = np.log1p(np.linalg.norm(halves, axis=1), dtype=np.float32)
    places["by_offset"] = np.sqrt(2) * np.cos(offsets * np.float32(2 * np.pi / np.log(SWING)))


def _gain(line: Line) -> float:
    """A power of two that brings a typical trace's peak near 1, so that squares fit floats."""
    peaks, middle = line.peaks[line.order], len(line.order) // 2
    typical = float(np.partition(peaks, middle)[middle])  # np.median would import numpy.ma
    if peaks.max() > 1e14 * typical:
        trace = int(line.peaks.argmax()) + 1
        raise CrsError(
            f"trace {trace} reaches {peaks.max():.3g} where most reach {typical:.3g}; "
            f"zero it with sfcrsprep kill={trace}"
        )
    return float(2.0 ** -np.ceil(np.log2(typical)))
