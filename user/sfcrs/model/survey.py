"""Prestack traces whose midpoints cover an area."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sfcrs.common.arrays import Array, as_samples
from sfcrs.common.errors import CrsError
from sfcrs.model.axis import Axis, require_time
from sfcrs.model.binning import find_bins
from sfcrs.model.bins import Bins
from sfcrs.model.frame import Frame
from sfcrs.model.headers import Headers, headers_of
from sfcrs.model.line import Line, recorded
from sfcrs.model.samples import Layout, Samples


@dataclass(frozen=True, eq=False, repr=False)
class Survey(Samples):
    """A 3-D survey. `traces` is (trace, time), in any order, and results are wanted at the `bins`.

    `sources` and `receivers` are (trace, 2) eastings and northings. `elevations` holds those of
    each trace's source and receiver. Traces whose `mask` is false take no part.
    `headers` and `frame` are as in a `Line`.
    """

    traces: Array
    time: Axis
    sources: Array
    receivers: Array
    bins: Bins
    elevations: Array | None = field(default=None, kw_only=True)
    mask: Array | None = field(default=None, kw_only=True)
    headers: Headers | None = field(default=None, kw_only=True)
    frame: Frame = field(default=Frame(), kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "traces", as_samples(self.traces, 2, "the survey"))
        require_time(self.time, self.traces.shape[1])
        for name in ("sources", "receivers", "elevations"):
            if (given := getattr(self, name)) is not None:
                object.__setattr__(self, name, _pairs(given, len(self.traces), name))
        if self.mask is not None:
            object.__setattr__(self, "mask", np.asarray(self.mask, bool))
            if self.mask.shape != (len(self.traces),):
                raise CrsError(f"the mask needs one value for each of {len(self.traces)} traces")
        frame = self.frame.on(self.time, self.bins.x).counting_from(self.frame.corrected)
        object.__setattr__(self, "frame", frame)

    def _layout(self) -> Layout:
        places = dict(
            zip(("sx", "sy", "gx", "gy"), np.c_[self.sources, self.receivers].T, strict=True)
        )
        axes = {"trace": Axis(len(self.traces)), "time": self.time}
        return Layout({"traces": self.traces}, axes, places)

    @property
    def places(self) -> tuple[Array, Array]:
        """What tells one trace from another."""
        return self.sources, self.receivers

    def delayed(self, traces: Array, delays: Array, frame: Frame) -> "Survey":
        """With `traces` that have had these (trace, 2) statics, at source and receiver."""
        headers, frame = headers_of(self).delayed(delays), replace(frame, shifted=True)
        return replace(self, traces=traces, headers=headers, frame=frame)

    def on_level(self, level: float) -> "Survey":
        """The survey as one that statics have moved to this elevation."""
        heights, frame = np.full((len(self.traces), 2), level), replace(self.frame, corrected=level)
        return replace(self, elevations=heights, frame=frame)

    @classmethod
    def listed(
        cls,
        traces: ArrayLike,
        time: Axis,
        sources: ArrayLike,
        receivers: ArrayLike,
        *,
        elevations: ArrayLike | None = None,
        unit: str = "",
        **grid: Any,
    ) -> "Survey":
        """From (trace, time) samples and (trace, 2) coordinates, on bins that are found from them.

        `grid` may give any of `origin`, `azimuth`, `dx`, `nx`, `dy` and `ny`.
        """
        samples = as_samples(traces, 2, "the survey")
        count, live = len(samples), recorded(samples)
        shots, ends = _pairs(sources, count, "sources"), _pairs(receivers, count, "receivers")
        heights = None if elevations is None else _pairs(elevations, count, "elevations")
        bins = find_bins(shots[live], ends[live], unit=unit, **grid)
        return cls(samples, time, shots, ends, bins, elevations=heights)

    @cached_property
    def midpoints(self) -> Array:
        """(trace, 2): x and y on the grid's axes."""
        return self.bins.local((self.sources + self.receivers) / 2)

    @cached_property
    def half_offsets(self) -> Array:
        """(trace, 2): half of the way from the source to the receiver, along those axes."""
        return np.asarray((self.receivers - self.sources) / 2 @ self.bins.directions.T)

    def fold(self) -> Array:
        """(y, x): the number of traces in each bin, without the masked ones."""
        (ny, nx), (row, column) = self.bins.shape, self.bins.numbers(self.midpoints)
        kept = (row >= 0) & (row < ny) & (column >= 0) & (column < nx)
        kept &= True if self.mask is None else self.mask
        return np.bincount((row * nx + column)[kept], minlength=ny * nx).reshape(ny, nx)


def offsets_of(traces: Line | Survey) -> Array:
    """The distance from each source to its receiver."""
    half = np.abs(traces.h) if isinstance(traces, Line) else np.hypot(*traces.half_offsets.T)
    return np.asarray(2 * half)


def _pairs(given: ArrayLike, count: int, name: str) -> Array:
    pairs = np.asarray(given, np.float64)
    if pairs.shape != (count, 2) or not np.isfinite(pairs).all():
        raise CrsError(f"the {name} need two numbers for each of {count} traces")
    return pairs
