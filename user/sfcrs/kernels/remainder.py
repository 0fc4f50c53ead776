"""Sums each gather in a few classes of offset, and takes the prevailing dip out of those sums.

`sums` is (midpoint, time, lane). Its first `classes` lanes hold the weighted sums of the traces,
and the next as many the sums of the weights.
"""

import math

from numpy import float32, uint64

from sfcrs.kernels.aperture import select
from sfcrs.kernels.layout import FIRST, LAST, ME, Array, H, M, TraceBuffer
from sfcrs.native.jit import inner, kernel
from sfcrs.native.vector import Vector, half_zeros, item, load_like, store


@kernel
def sum_by_offset(
    buffer: TraceBuffer, sites: Array, width: float, t0: Array, c: Array, scale: Array, sums: Array
) -> None:
    """Adds the traces to `sums`, with the moveout of `c` (midpoint, time) taken out.

    The classes are even in the squared half-offset, up to 1 / `scale[time]`. A trace's weight falls
    to zero at the distance `width` from a site, and its elevation counts as a vertical delay.
    """
    table, classes, origin = buffer.table, sums.shape[2] // 2, float32(buffer.origin)
    farthest = 0.0
    for it in range(len(t0)):
        farthest = max(farthest, 1 / scale[it])
    for ix in range(len(sites)):
        site = sites[ix]
        for i in range(select(buffer, site["x"], site["e"], width, -1.0, farthest)):
            weight, h = float32(1 - abs(table[M, i]) / width), abs(table[H, i])
            delay, start = table[ME, i] * site["slowness"], buffer.starts[i]
            first, last = table[FIRST, i], table[LAST, i]
            for it in range(len(t0) if weight > 1e-3 else 0):
                share = h * item(scale, it)
                if share >= 1:
                    continue
                t = item(t0, it) + delay
                at = math.sqrt(float32(t * t + item(c, (ix, it)) * h * h)) - origin
                if first <= at <= last and t > 0:
                    below, k = int(at), int(classes * share * share)
                    early = item(buffer.samples, start + below)
                    late = item(buffer.samples, start + below + 1)
                    own, fraction = sums[ix, it], at - float32(below)
                    own[uint64(k)] += weight * (early + fraction * (late - early))
                    own[uint64(classes + k)] += weight


@inner
def _between(sums: Array, ix: int, at: float, like: Vector) -> Vector:
    """Keys's cubic interpolation in time, of all lanes at once."""
    k = int(at)
    a, b = load_like(sums, (ix, k - 1, 0), like), load_like(sums, (ix, k, 0), like)
    c, d = load_like(sums, (ix, k + 1, 0), like), load_like(sums, (ix, k + 2, 0), like)
    f, rise = float32(at - k), c - b
    early, late = rise - (b - a), (d - c) - rise  # the second differences at b and c
    return b + f * (rise + (float32(0.5) * f - float32(0.5)) * (early + f * (late - early)))


@kernel
def sum_along(sums: Array, first: int, dips: Array, bends: Array, radii: Array, out: Array) -> None:
    """Sets `out` to the sums of `sums` along parabolas, for the midpoints from `first` on.

    `dips` and `bends` are (midpoint, time), in samples and traces. The weights are a triangle of
    `radii[time]` traces. The last axis of `sums` and `out` is half a vector long.
    """
    nx, nt = sums.shape[:2]
    for ix in range(len(out)):
        centre = first + ix
        for it in range(nt):
            radius, dip, bend = radii[it], dips[ix, it], bends[ix, it]
            side, along = math.ceil(radius) - 1, half_zeros()
            for m in range(max(-side, -centre), min(side + 1, nx - centre)):
                at = it + m * (dip + m * bend)
                if 1 <= at < nt - 2:
                    along += _between(sums, centre + m, at, along) * (radius - abs(m))
            store(out, (ix, it, 0), along)
