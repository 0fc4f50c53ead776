"""What the readers of lines and of surveys share: the semblance window, and the copying."""

from dataclasses import dataclass

import numpy as np

from sfcrs.common import Array, CrsError
from sfcrs.kernels import compiled, layout
from sfcrs.kernels.layout import LANES, TraceBuffer, aligned, padded
from sfcrs.model import Axis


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
    def _layout(self) -> tuple[int, int]:
        """The zeros before a buffer's first trace, and the step from trace to trace."""
        lanes = padded(2 * self.overhang + 1) + LANES
        return lanes, padded(self.time.n + lanes) | LANES  # an odd number of cache lines

    def copied(
        self, traces: Array, rows: Array, kind: np.dtype[np.void], terms: int
    ) -> tuple[TraceBuffer, Array]:
        """A buffer of these rows, for operators of so many `terms`, and each segment's row.

        The caller adds the positions and the signs to the segments, which are of this `kind`.
        """
        lanes, stride = self._layout
        if (len(rows) + 1) * stride >= 2**31:
            raise CrsError(f"{len(rows)} traces in one aperture are too many; lower aperture=")
        samples = aligned(((len(rows) + 1) * stride,), zeroed=False)
        runs, count = np.empty(0, layout.STRETCH), len(rows) + 1
        while count > len(runs):
            runs = np.empty(count, layout.STRETCH)
            count = compiled.traces.copy_traces(
                traces, rows, self.gain, samples, lanes, stride, runs
            )
        place, first, last = (runs[name][:count] for name in ("trace", "first", "last"))
        segments = np.zeros(count, kind)
        segments["first"], segments["last"] = first - 0.01, last + 0.01
        segments["start"] = lanes + place * stride
        columns = max(count + 2 * LANES, layout.POINTS_AT_ONCE * layout.TRACES_AT_ONCE)
        room, slopes = padded(columns) | LANES, -(-terms // 3) * 3
        buffer = TraceBuffer(
            samples,
            segments,
            self.time.o / self.time.d,
            self.half,
            self.midpoint_taper,
            self.offset_taper,
            self.ncrs,
            table=aligned((layout.SLOPE + slopes, room)),
            starts=aligned((room,), "i4"),
            places=aligned((room,), "i4"),
            sums=aligned((layout.MOMENT + slopes, lanes)),
            totals=aligned((lanes // (LANES - 1), layout.NULL + 2, layout.BATCH, LANES)),
            tallies=aligned((layout.SIGNED + 2, layout.BATCH, LANES)),
            reaching=np.zeros(layout.BATCH, np.uint64),
            trials=np.zeros(layout.BATCH, layout.POINT),
            matrix=np.zeros((terms + 2, terms)),
        )
        return buffer, place


def random_signs(*steps: Array) -> Array:
    """A sign for each place, from its positive coordinates in bins."""
    bits = np.zeros(steps[0].shape, np.uint32)
    for one in steps:
        # Rounding never falls on a tie.
        bits += (4 * np.minimum(one, 1e9) + 0.37).astype(np.uint32) + np.uint32(1)
        for _ in range(3):
            bits *= np.uint32(2654435761)
            bits ^= bits >> 15
    return 2 * (bits >> 31).astype(np.int8) - 1
