"""Hands a line's traces to the kernels, one block at a time."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from sfcrs.common import CrsError, Curve
from sfcrs.common.arrays import Array, records, require_finite
from sfcrs.core.kernels import layout
from sfcrs.core.kernels.layout import TraceBuffer
from sfcrs.core.kernels.traces import copy_from_line
from sfcrs.core.reader import Reader
from sfcrs.model import Axis, Line, Section, Settings, Surface
from sfcrs.model.aperture import TAPER
from sfcrs.model.ground import true_elevations


@dataclass(frozen=True)
class TraceReader(Reader):
    """A line, and the surface on which its results lie."""

    line: Line
    surface: Surface
    elevations: Array | None  # of each source and receiver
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
            heights = surface.height.repeat(2, axis=1) if surface and surface.height.any() else None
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
            settings.period,
            half,
            1.0 if binned else taper,
            taper,
            settings.operator == "ncrs",
            data,
            surface,
            heights,
            widest,
        )

    @property
    def time(self) -> Axis:
        """That of the traces."""
        return self.line.time

    @cached_property
    def sites(self) -> Array:
        """The SITE of every midpoint. With no elevations its slowness is 0, which saves work."""
        surface = self.surface
        uneven = self.elevations is not None or surface.height.any()
        slowness = 2 * uneven / (surface.v0[:, 0] * self.line.time.d)
        return records(layout.SITE, x=surface.x, e=surface.height[:, 0], slowness=slowness)

    @cached_property
    def farthest(self) -> float:
        """The largest half-offset."""
        return float(np.abs(self.line.h[self.line.order]).max())

    @cached_property
    def gain(self) -> float:
        """A power of two that brings a typical trace's peak near 1, so that squares fit floats."""
        peaks = self.line.peaks[self.line.order]
        middle = len(peaks) // 2
        typical = float(np.partition(peaks, middle)[middle])  # np.median would import numpy.ma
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

    def rows_near(self, x: Array, width: float) -> Array:
        """The traces within `width` of the midpoints `x`, which rise or fall."""
        first, last = x.item(0), x.item(-1)
        return self.line.between(min(first, last) - width, max(first, last) + width)

    def as_traces(self, samples: Array) -> Array:
        """The (trace, time) view of an array that is laid out as a buffer's samples are."""
        lanes, stride = self._layout
        return samples.reshape(-1, stride)[:-1, lanes : lanes + self.line.time.n]

    def load(self, x: Array, width: float) -> TraceBuffer:
        """A copy of the traces within `width` of the midpoints `x`, with room to work on them."""
        line, rows = self.line, self.rows_near(x, width)
        places = line.x, line.h, self.middle, float(self.surface.midpoints.d)
        copy = partial(copy_from_line, places, line.traces, rows)
        buffer = self.copied(copy, len(rows), layout.SEGMENT, 3)
        if self.elevations is not None:
            segments = buffer.segments
            sources, receivers = self.elevations[rows[self.trace_of_each(segments)]].T
            segments["e"], segments["he"] = (sources + receivers) / 2, (receivers - sources) / 2
        return buffer
