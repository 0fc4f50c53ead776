"""Partial CRS stacks: the neighbours of a trace, along the operators that pass through it."""

import math

from numpy import float64

from sfcrs.kernels.aperture import select, taper
from sfcrs.kernels.layout import LANES, LIVE, WEIGHT, Array, H, M, TraceBuffer
from sfcrs.kernels.operator import operator_of, traveltime
from sfcrs.kernels.semblance import add_up, blur, locate
from sfcrs.kernels.stack import cubic, sharpened
from sfcrs.native.jit import inner, kernel
from sfcrs.native.vector import absolute, load, store, total, zeros

# Rows of the sums for one trace: first events with their weights, and later ones with theirs.
FIRST_SUM, FIRST_WEIGHT, LATER_SUM, LATER_WEIGHT = range(4)
CAUTION = 0.15  # holds back the extrapolation of a trend beyond the traces that there are


@inner
def _centre(buffer: TraceBuffer, n: int, h: float, live: float) -> None:
    """Tilts the weights so that they centre on `h`, which keeps a linear trend of amplitude."""
    table, first, second = buffer.table, zeros(), zeros()
    for i in range(0, n, LANES):
        apart = absolute(load(table, (H, i))) - h
        first += load(table, (LIVE, i)) * apart
        second += load(table, (LIVE, i)) * apart * apart
    mean = total(first) / live
    tilt = mean / (max(total(second) / live - mean * mean, 0.0) + CAUTION * mean * mean + 1e-30)
    tilt *= total(second) / live > 1.02 * mean * mean
    for i in range(0, n, LANES):
        apart = absolute(load(table, (H, i))) - (h + mean)
        store(table, (LIVE, i), load(table, (LIVE, i)) * (1.0 - tilt * apart))


@kernel
def partial(
    buffer: TraceBuffer,
    points: Array,
    weights: Array,
    own: Array,
    reach: float,
    fade: Array,
    patch: Array,
    out: Array,
) -> None:
    """Adds the patches of `points`, which share a midpoint, to the sums `out` of one trace.

    `own` is a table with that trace in all of its columns. `weights` is each point's weight, and 0
    for a later event. `fade` is that of a patch, with four zeros at each end, and `patch` is zeroed
    scratch of its size. Neighbours lie within `reach` of the trace's half-offset.
    """
    table, h, middle = buffer.table, abs(float64(own[H, 0])), len(fade) // 2
    width, side = 0.0, middle - 4
    for k in range(len(points)):
        width = max(width, points[k]["width"])
    n = select(buffer, points[0]["x"], points[0]["e"], width, h - reach, h + reach)
    for k in range(len(points)):
        op = operator_of(points[k])
        at = total(traveltime(own, 0, op, buffer.ncrs)) / LANES - buffer.origin
        if not -side < at < out.shape[1] + side:
            continue
        for i in range(0, n, LANES):
            across = taper(load(table, (M, i)), float64(points[k]["width"]), buffer.midpoint_taper)
            along = taper(absolute(load(table, (H, i))) - h, reach, buffer.offset_taper)
            store(table, (WEIGHT, i), across * along)
        live = locate(buffer, n, op)[0]
        if live == 0:
            continue
        _centre(buffer, n, h, live)
        add_up(buffer, n, side + 1, 2 * side + 3)
        sharpened(buffer, live, blur(buffer, n), side + 1, patch[4:-4])
        for lane in range(4, len(fade) - 4):
            patch[lane] *= fade[lane]
        for it in range(
            max(math.ceil(at - side - 2), 0), min(math.ceil(at + side + 2), out.shape[1])
        ):
            value, cover = cubic(patch, middle + it - at), cubic(fade, middle + it - at)
            out[FIRST_SUM, it] += weights[k] * value
            out[FIRST_WEIGHT, it] += weights[k] * cover
            out[LATER_SUM, it] += (weights[k] == 0) * value
            out[LATER_WEIGHT, it] += (weights[k] > 0) * cover
