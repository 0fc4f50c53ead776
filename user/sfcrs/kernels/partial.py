"""Partial CRS stacks: the neighbours of a trace, along the operators that pass through it."""

import math

from numpy import float64

from sfcrs.kernels.aperture import select, taper
from sfcrs.kernels.layout import FRACTION, LANES, LIVE, WEIGHT, Array, H, M, TraceBuffer
from sfcrs.kernels.operator import operator_of, traveltime
from sfcrs.kernels.semblance import add_up, blur, locate
from sfcrs.kernels.stack import Weights, cubic_weights, sharpened
from sfcrs.native.jit import inner, kernel
from sfcrs.native.vector import absolute, item, load, store, total, zeros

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


@inner
def _lay(patch: Array, fade: Array, at: float, weight: float, out: Array) -> None:
    """Adds a patch, whose middle lies at the sample `at`, to the sums of one trace."""
    side, whole = len(fade) // 2 - 4, math.floor(at)
    w, lead = cubic_weights(1 + whole - at, 1.0), len(fade) // 2 - whole - 2
    for it in range(max(whole - side - 1, 0), min(whole + side + 3, out.shape[1])):
        value, cover = _weighted(patch, it + lead, w), _weighted(fade, it + lead, w)
        if weight > 0:
            out[FIRST_SUM, it] += weight * value
            out[FIRST_WEIGHT, it] += weight * cover
            out[LATER_WEIGHT, it] += cover
        else:
            out[LATER_SUM, it] += value


@inner
def _weighted(values: Array, first: int, w: Weights) -> float:
    early = w[0] * item(values, first) + w[1] * item(values, first + 1)
    return early + w[2] * item(values, first + 2) + w[3] * item(values, first + 3)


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
    """Adds the patches of `points`, which share a midpoint, to the sums `out` of a few traces.

    `own` is a table with those traces in its first columns. They have nearly one offset, and share
    their neighbours, which lie within `reach` of it. `weights` is each point's weight, and 0 for a
    later event. `fade` is that of a patch, with four zeros at each end, and `patch` is zeroed
    scratch of its size.
    """
    table, h, width, side = buffer.table, 0.0, 0.0, len(fade) // 2 - 4
    for j in range(len(out)):
        h += abs(float64(own[H, j])) / len(out)
    for k in range(len(points)):
        width = max(width, points[k]["width"])
    n = select(buffer, points[0]["x"], points[0]["e"], width, h - reach, h + reach)
    for k in range(len(points)):
        op = operator_of(points[k])
        store(own, (FRACTION, 0), traveltime(own, 0, op, buffer.ncrs) - buffer.origin)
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
        for j in range(len(out)):
            if -side < own[FRACTION, j] < out.shape[2] + side:
                _lay(patch, fade, float64(own[FRACTION, j]), weights[k], out[j])
