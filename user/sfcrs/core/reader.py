"""What the readers of lines and of surveys share: the semblance window, and the copying."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sfcrs.common import Array, CrsError
from sfcrs.core.kernels import layout
from sfcrs.core.kernels.layout import TraceBuffer
from sfcrs.model import Axis
from sfcrs.native.lanes import LANES, aligned, all_aligned, padded


@dataclass(frozen=True)
class Reader:
    """The period is `seconds` long, and the window has 2 `half` + 1 samples."""

    seconds: float
    half: int
    midpoint_taper: float
    offset_taper: float
    ncrs: bool

    @property
    def time(self) -> Axis:
        """That of the traces."""
        raise NotImplementedError

    @property
    def gain(self) -> float:
        """The factor with which traces are copied."""
        raise NotImplementedError

    @cached_property
    def period(self) -> float:
        """The period in samples."""
        return self.seconds / self.time.d

    @cached_property
    def span(self) -> int:
        """The samples in a tile of a scan: enough that the window's overhang costs little."""
        return padded(-(-4 * self.half // 3))

    @property
    def overhang(self) -> int:
        """The most samples that a window reaches beyond the operator's time."""
        return max(self.span // 2 + self.half, int(self.period) + 2)

    @cached_property
    def _layout(self) -> tuple[int, int]:
        """The zeros before a buffer's first trace, and the step from trace to trace."""
        lanes = padded(2 * self.overhang + 1) + LANES
        return lanes, padded(self.time.n + lanes) | LANES  # an odd number of cache lines

    def copied(
        self, copy: Callable[..., int], rows: int, kind: np.dtype[np.void], terms: int
    ) -> TraceBuffer:
        """A buffer of so many `rows`, for operators of so many `terms`, with segments of a `kind`.

        `copy` fills it. It takes the last arguments of `kernels.traces.copy_traces`.
        """
        lanes, stride = self._layout
        if (rows + 1) * stride >= 2**31:
            raise CrsError(f"{rows} traces in one aperture are too many; lower aperture=")
        samples, count = aligned(((rows + 1) * stride,), zeroed=False), rows
        while True:
            buffer = self._buffer(samples, np.zeros(room := count, kind), terms)
            count = copy(self.gain, samples, lanes, stride, buffer.segments)
            if count <= room:
                return buffer._replace(segments=buffer.segments[:count])

    def _buffer(self, samples: Array, segments: Array, terms: int) -> TraceBuffer:
        lanes, count = self._layout[0], len(segments)
        columns = max(count + 2 * LANES, layout.POINTS_AT_ONCE * layout.TRACES_AT_ONCE)
        room, slopes = padded(columns) | LANES, -(-terms // 3) * 3
        table, starts, places, sums, totals, tallies = all_aligned(
            (layout.SLOPE + slopes, room),
            (room,),
            (room,),
            (layout.MOMENT + slopes, lanes),
            (lanes // (LANES - 1), layout.NULL + 2, layout.BATCH, LANES),
            (layout.SIGNED + 2, layout.BATCH, LANES),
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

    def trace_of_each(self, segments: Array) -> Array:
        """Which of the `copied` rows each segment lies in."""
        return segments["start"] // self._layout[1]
