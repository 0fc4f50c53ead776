"""Moveout-corrected gathers on a regular grid of midpoints and offsets."""

import math

from sfcrs.kernels.layout import Array, TraceBuffer
from sfcrs.kernels.stack import cubic
from sfcrs.native.jit import kernel


@kernel
def correct(
    buffer: TraceBuffer,
    sites: Array,
    cells: Array,
    c: Array,
    reach: Array,
    sums: Array,
    counts: Array,
) -> None:
    """Adds each segment, corrected with `c` (midpoint, time), to its cell of `sums` and `counts`.

    `cells` is (segment, 2): the midpoint, or -1 for none, and the offset class. A segment counts
    at the times at which its half-offset is within `reach`. `sites` is as in `scan.spectra`.
    """
    for k in range(len(cells)):
        segment, ix, ih = buffer.segments[k], cells[k, 0], cells[k, 1]
        h, trace = abs(segment["h"]), buffer.samples[segment["start"] - 1 :]
        static = (segment["e"] - sites[max(ix, 0), 1]) * sites[max(ix, 0), 2]
        for it in range(c.shape[1] if ix >= 0 else 0):
            t0 = buffer.origin + it
            if t0 > 0 and h < reach[it]:
                at = math.sqrt((t0 + static) ** 2 + c[ix, it] * h * h) - buffer.origin
                if segment["first"] <= at <= segment["last"]:
                    sums[ix, ih, it] += cubic(trace, 1 + at)
                    counts[ix, ih, it] += 1
