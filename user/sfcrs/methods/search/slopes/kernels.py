"""Moveout-corrected gathers on a regular grid of midpoints and offsets."""

import math

from sfcrs.core.kernels.cubic import cubic
from sfcrs.core.kernels.layout import Array, TraceBuffer
from sfcrs.native.jit import kernel


@kernel
def correct(
    buffer: TraceBuffer,
    sites: Array,
    bins: Array,
    classes: Array,
    c: Array,
    reach: Array,
    sums: Array,
    counts: Array,
) -> None:
    """Adds each segment, corrected with `c` (midpoint, time), to its cell of `sums` and `counts`.

    Each segment has its midpoint in `bins`, or -1 for none, and its offset class in `classes`. It
    counts at the times at which its half-offset is within `reach`.
    """
    for k in range(len(bins)):
        segment, ix, ih = buffer.segments[k], bins[k], classes[k]
        h, trace = abs(segment["h"]), buffer.samples[segment["start"] - 1 :]
        static = (segment["e"] - sites[max(ix, 0)]["e"]) * sites[max(ix, 0)]["slowness"]
        for it in range(c.shape[1] if ix >= 0 else 0):
            t0 = buffer.origin + it
            if t0 > 0 and h < reach[it]:
                at = math.sqrt((t0 + static) ** 2 + c[ix, it] * h * h) - buffer.origin
                if segment["first"] <= at <= segment["last"]:
                    sums[ix, ih, it] += cubic(trace, 1 + at)
                    counts[ix, ih, it] += 1
