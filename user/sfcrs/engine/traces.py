"""Hands a line's traces to the kernels, one block at a time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sfcrs.common import CrsError, Curve
from sfcrs.common.arrays import Array, records, require_finite
from sfcrs.kernels import compiled, layout
from sfcrs.kernels.layout import LANES, TraceBuffer, aligned, padded
from sfcrs.model import Line, Section, Settings, Surface
from sfcrs.model.aperture import TAPER
from sfcrs.model.ground import true_elevations


@dataclass(frozen=True)
class TraceReader:
    """A line, with the semblance window and the tapers with which it is read.

    The period is `seconds` long, and the window has 2 `half` + 1 samples.
    """

    line: Line
    surface: Surface
    elevations: Array | None  # of each source and receiver
    seconds: float
    half: int
    midpoint_taper: float
    offset_taper: float
    ncrs: bool
    widest: float  # no aperture reaches further

    @classmethod
    def of(
        cls,
        data: Line | Section,
        settings: Settings,
        surface: Surface | None = None,
        *,
        binned: bool = False,
    ) -> "TraceReader":
        """Results lie on `surface`, by default flat ground at the data's own midpoints.

        With `binned`, the midpoint taper shares each trace between its two nearest bins.
        """
        assert settings.period is not None
        if isinstance(data, Section):
            require_finite(data.data, "the section", "mend the step that made it")
            x = data.midpoints.values
            heights = None if surface is None else surface.height.repeat(2, axis=1)
            data = Line(data.data, data.time, x, 0 * x, data.midpoints)
        elif surface is not None and surface.elevation is not None:
            heights = true_elevations(data)
        else:
            heights = None
        surface = surface or Surface.of(data.midpoints, settings.v0)
        step, length = data.time.d, data.time.n * data.time.d
        for name, value in (("period", settings.period), ("window", settings.window)):
            if value is not None and not 2 * step <= value <= max(length, 2 * step):
                raise CrsError(
                    f"{name}={value:g} does not fit traces of {length:g} s sampled at {step:g} s; "
                    "give it in seconds"
                )
        half = max(int((settings.window or settings.period) / step / 2 + 1e-3), 1)
        widest = max(Curve.of(settings.aperture or settings.maxaperture or 0).values)
        widest += 3 * abs(surface.midpoints.d)
        taper = TAPER if settings.taper is None else settings.taper
        return cls(
            data,
            surface,
            heights,
            settings.period,
            half,
            1.0 if binned else taper,
            taper,
            settings.operator == "ncrs",
            widest,
        )

    @property
    def period(self) -> float:
        """The period in samples."""
        return self.seconds / self.line.time.d

    @property
    def span(self) -> int:
        """The samples in a tile of a scan: enough that the window's overhang costs little."""
        return padded(-(-4 * self.half // 3))

    @property
    def overhang(self) -> int:
        """The most samples that a window reaches beyond the operator's time."""
        return max(self.span // 2 + self.half, int(self.period) + 2)

    @cached_property
    def sites(self) -> Array:
        """The SITE of every midpoint."""
        surface = self.surface
        slowness = 2 / (surface.v0[:, 0] * self.line.time.d)
        return records(layout.SITE, x=surface.x, e=surface.height[:, 0], slowness=slowness)

    @cached_property
    def farthest(self) -> float:
        """The largest half-offset."""
        return float(np.abs(self.line.h[self.line.order]).max())

    @cached_property
    def gain(self) -> float:
        """A power of two that brings a typical trace's peak near 1, so that squares fit floats."""
        peaks = self.line.peaks[self.line.order]
        typical = float(np.median(peaks))
        if peaks.max() > 1e14 * typical:
            trace = int(self.line.peaks.argmax()) + 1
            raise CrsError(
                f"trace {trace} reaches {peaks.max():.3g} where most reach {typical:.3g}; "
                f"zero it with sfcrsprep kill={trace}"
            )
        return float(2.0 ** -np.ceil(np.log2(typical)))

    @cached_property
    def middle(self) -> float:
        """The midpoint halfway between the ends of the line."""
        return float(self.line.x[self.line.order[[0, -1]]].mean())

    @cached_property
    def signs(self) -> Array:
        """(trace, 2): a random sign for each source and receiver station.

        It comes from the distance to the middle of the line, so the signs are the same in any unit,
        order and block, and in the line's mirror image.
        """
        line = self.line
        x = line.x - self.middle
        steps = np.minimum(np.abs(np.c_[x - line.h, x + line.h] / self.surface.midpoints.d), 1e9)
        bits = (4 * steps + 0.37).astype(np.uint32) + np.uint32(1)  # rounding never falls on a tie
        for _ in range(3):
            bits *= np.uint32(2654435761)
            bits ^= bits >> 15
        return 2 * (bits >> 31).astype(np.int8) - 1

    @property
    def _layout(self) -> tuple[int, int]:
        """The zeros before a buffer's first trace, and the step from trace to trace."""
        lanes = padded(2 * self.overhang + 1) + LANES
        return lanes, padded(self.line.time.n + lanes) | LANES  # an odd number of cache lines

    def rows_near(self, x: Array, width: float) -> Array:
        """The traces within `width` of the midpoints `x`."""
        return self.line.between(x.min() - width, x.max() + width)

    def as_traces(self, samples: Array) -> Array:
        """The (trace, time) view of an array that is laid out as a buffer's samples are."""
        lanes, stride = self._layout
        return samples.reshape(-1, stride)[:-1, lanes : lanes + self.line.time.n]

    def load(self, x: Array, width: float) -> TraceBuffer:
        """A copy of the traces within `width` of the midpoints `x`, with room to work on them."""
        line, rows, (lanes, stride) = self.line, self.rows_near(x, width), self._layout
        if (len(rows) + 1) * stride >= 2**31:
            raise CrsError(f"{len(rows)} traces in one aperture are too many; lower aperture=")
        samples = aligned(((len(rows) + 1) * stride,))
        runs, count = np.empty(0, layout.STRETCH), len(rows) + 1
        while count > len(runs):
            runs = np.empty(count, layout.STRETCH)
            traces = line.traces
            count = compiled.traces.copy_traces(
                traces, rows, self.gain, samples, lanes, stride, runs
            )
        place, first, last = (runs[name][:count] for name in ("trace", "first", "last"))
        segments = np.zeros(count, layout.SEGMENT)
        segments["x"], segments["h"] = line.x[rows[place]], line.h[rows[place]]
        if self.elevations is not None:
            sources, receivers = self.elevations[rows[place]].T
            segments["e"], segments["he"] = (sources + receivers) / 2, (receivers - sources) / 2
        segments["first"], segments["last"] = first - 0.01, last + 0.01
        segments["start"] = lanes + place * stride
        segments["by_shot"], segments["by_receiver"] = self.signs[rows[place]].T
        room = padded(count + LANES) | LANES
        return TraceBuffer(
            samples,
            segments,
            line.time.o / line.time.d,
            self.half,
            self.midpoint_taper,
            self.offset_taper,
            self.ncrs,
            table=aligned((layout.SIGN + 2, room)),
            starts=aligned((room,), "i4"),
            places=aligned((room,), "i4"),
            sums=aligned((layout.MOMENT + 3, lanes)),
            totals=aligned((layout.BATCH, 5, lanes)),
            trials=np.zeros(layout.BATCH, layout.POINT),
        )
