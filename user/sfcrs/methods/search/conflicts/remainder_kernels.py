"""Sums each gather in a few classes of offset, and takes the prevailing dip out of those sums.

`sums` is (midpoint, time, lane). Its first `classes` lanes hold the weighted sums of the traces,
and the next as many the sums of the weights.

Both kernels find a vector of places and weights at once, and then read them one by one. For that
they take the scratch spaces `places` and `parts`, with rows of a vector's length.
"""

import math

from numpy import uint64

from sfcrs.core.kernels.aperture import select
from sfcrs.core.kernels.cubic import cubic_weights
from sfcrs.core.kernels.layout import FIRST, LAST, ME, Array, H, M, TraceBuffer
from sfcrs.native.jit import inner, kernel
from sfcrs.native.lanes import LANES
from sfcrs.native.vector import (
    Vector,
    absolute,
    advance,
    gate,
    half_zeros,
    if_above,
    item,
    least,
    load,
    load_like,
    maximum,
    sqrt,
    store,
)

LAST_SHARE = 1 - 1e-6  # of the offsets: no rounding takes it past the last class
ZERO, SAMPLE, CLASS = range(3)  # rows of `places`; the first stays zero
COUNT = 4  # the row of `parts` that holds 0, 1, 2 and so on; those before it hold weights
Scratch = tuple[Array, Array]  # `places` and `parts`


@inner
def _split(places: Array, row: int, values: Vector) -> Vector:
    """Sets a row of `places` to the whole parts of the values, and returns the fractions."""
    return advance(places, (row, 0), places, (ZERO, 0), values)


@kernel
def sum_by_offset(
    buffer: TraceBuffer,
    sites: Array,
    width: float,
    curves: tuple[Array, Array, Array],
    scratch: Scratch,
    sums: Array,
) -> None:
    """Adds the traces to `sums`, with the moveout of `c` (midpoint, time) taken out.

    `curves` are `t0`, `c` and `scale`, each whole vectors long. The classes are even in the squared
    half-offset, up to 1 / `scale[time]`. A trace's weight falls to zero at the distance `width`
    from a site, and its elevation counts as a vertical delay.
    """
    (t0, c, scale), (places, parts), table = curves, scratch, buffer.table
    nt, classes, farthest = sums.shape[1], sums.shape[2] // 2, 0.0
    for it in range(nt):
        farthest = max(farthest, 1 / scale[it])
    for ix in range(len(sites)):
        site = sites[ix]
        for i in range(select(buffer, site["x"], site["e"], width, -1.0, farthest)):
            weight, h = 1 - abs(table[M, i]) / width, abs(table[H, i])
            delay, trace = table[ME, i] * site["slowness"], buffer.samples[buffer.starts[i] :]
            first, last = table[FIRST, i], table[LAST, i]
            for head in range(0, nt if weight > 1e-3 else 0, LANES):
                share, t = h * load(scale, head), load(t0, head) + delay
                if least(share) >= 1:
                    continue
                at = sqrt(t * t + load(c, (ix, head)) * (h * h)) - buffer.origin
                live = gate(if_above(t, 0.0, 1.0, 0.0), first, at, last)
                live *= if_above(share, LAST_SHARE, 0.0, 1.0)
                store(parts, (0, 0), weight * live)
                store(parts, (1, 0), _split(places, SAMPLE, gate(at, first, at, last)))
                _split(places, CLASS, live * classes * share * share)
                for lane in range(min(LANES, nt - head)):
                    below, k = item(places, (SAMPLE, lane)), item(places, (CLASS, lane))
                    early, late = item(trace, below), item(trace, below + 1)
                    own, part = sums[ix, uint64(head + lane)], item(parts, (0, lane))
                    own[uint64(k)] += part * (early + item(parts, (1, lane)) * (late - early))
                    own[uint64(classes + k)] += part


@inner
def _along(
    sums: Array, centre: int, it: int, shape: tuple[float, float, float], scratch: Scratch
) -> Vector:
    """The sum of `sums` along the parabola with the `shape` dip, bend and radius, in all lanes."""
    (dip, bend, radius), (places, parts), (nx, nt) = shape, scratch, sums.shape[:2]
    side, along = math.ceil(radius) - 1, half_zeros()
    stop = min(side + 1, nx - centre)
    for head in range(max(-side, -centre), stop, LANES):
        m = load(parts, (COUNT, 0)) + head
        at = it + m * (dip + m * bend)
        inside = if_above(nt - 2 - at, 0.0, gate(1.0, 1.0, at, nt), 0.0)
        fraction = _split(places, SAMPLE, maximum(if_above(inside, 0.0, at, 0.0), 1.0))
        for row, weights in enumerate(cubic_weights(fraction, inside * (radius - absolute(m)))):
            store(parts, (row, 0), weights)
        for lane in range(min(LANES, stop - head)):
            ix, k = centre + head + lane, item(places, (SAMPLE, lane))
            value = item(parts, (0, lane)) * load_like(sums, (ix, k - 1, 0), along)
            for tap in range(1, 4):
                value += item(parts, (tap, lane)) * load_like(sums, (ix, k - 1 + tap, 0), along)
            along += value
    return along


@kernel
def subtract_along(
    sums: Array, first: int, shapes: tuple[Array, Array, Array], scratch: Scratch, out: Array
) -> None:
    """Sets `out` (midpoint, class, time) to `sums` less their mean along parabolas.

    It begins at the midpoint `first`. `shapes` are the dips and bends (midpoint, time), in samples
    and traces, and the radii (time) of triangular weights. The lanes of `sums` are half a vector.
    """
    (dips, bends, radii), parts, (_, classes, nt) = shapes, scratch[1], out.shape
    for lane in range(LANES):
        parts[COUNT, lane] = lane
    for ix in range(len(out) if nt > 3 else 0):
        for it in range(nt):
            shape, own = (dips[ix, it], bends[ix, it], radii[it]), sums[first + ix, it]
            store(parts, (0, 0), _along(sums, first + ix, it, shape, scratch))
            for k in range(classes):
                total, count = parts[0, k], parts[0, classes + k]
                out[ix, k, it] = own[k] - own[classes + k] * total / count if count > 1e-3 else 0
