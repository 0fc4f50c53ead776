"""Partial CRS stacks: the neighbours of a trace, along the operators that pass through it."""

import math

from numpy import float64

from sfcrs.core.kernels.aperture import Pair, distance, extent, select_around, taper
from sfcrs.core.kernels.cubic import Weights, cubic_weights
from sfcrs.core.kernels.layout import (
    FRACTION,
    HY,
    LIVE,
    SLOPE,
    SUM,
    WEIGHT,
    Array,
    H,
    M,
    TraceBuffer,
)
from sfcrs.core.kernels.operator import Point, operator_of, traveltime
from sfcrs.core.kernels.semblance import Sums, blur, locate, look_ahead
from sfcrs.core.kernels.stack import sharpened
from sfcrs.native.jit import either, inner, kernel
from sfcrs.native.lanes import LANES
from sfcrs.native.vector import Vector, absolute, gate, item, load, sqrt, store, total, zeros

# Rows of the sums for one trace: first events with their weights, and secondary ones with theirs.
FIRST_SUM, FIRST_WEIGHT, SECONDARY_SUM, SECONDARY_WEIGHT = range(4)
CAUTION = 0.15  # holds back the extrapolation of a trend beyond the traces that there are
ALIKE = (
    0.24  # of the reach: traces of a gather whose offsets differ by less share one partial stack
)
# Rows of the table that are free here: the weights in offset, and those of the later samples.
ALONG, LATE = SLOPE, SLOPE + 1


@inner
def _apart_on_line(segments: Array, table: Array, i: int, h: Pair) -> tuple[Vector, Vector]:
    return absolute(load(table, (H, i))) - h[0], zeros()


@inner
def _apart_in_survey(segments: Array, table: Array, i: int, h: Pair) -> tuple[Vector, Vector]:
    hx, hy = load(table, (H, i)), load(table, (HY, i))
    sign = 1.0 - gate(2.0, -math.inf, hx * h[0] + hy * h[1], 0.0)
    return sign * hx - h[0], sign * hy - h[1]


@inner
def _offset_on_line(segments: Array, h: float, vertical: float) -> Pair:
    return abs(float64(h)), 0.0


@inner
def _offset_in_survey(segments: Array, hx: float, hy: float) -> Pair:
    return float64(hx), float64(hy)


# How far the listed traces are from the half-offset `h`, and a trace's half-offset in that form.
_apart = either("y", _apart_in_survey, _apart_on_line)
_offset = either("y", _offset_in_survey, _offset_on_line)


@inner
def _centre(buffer: TraceBuffer, n: int, h: Pair, live: float) -> None:
    """Tilts the weights so that they centre on `h`, which keeps a linear trend of amplitude."""
    table, along_x, along_y, second = buffer.table, zeros(), zeros(), zeros()
    for i in range(0, n, LANES):
        x, y = _apart(buffer.segments, table, i, h)
        along_x, along_y = (
            along_x + load(table, (LIVE, i)) * x,
            along_y + load(table, (LIVE, i)) * y,
        )
    mean = math.hypot(total(along_x), total(along_y)) / live + 1e-30
    ux, uy = total(along_x) / live / mean, total(along_y) / live / mean
    for i in range(0, n, LANES):
        x, y = _apart(buffer.segments, table, i, h)
        apart = ux * x + uy * y
        store(table, (LATE, i), apart)
        second += load(table, (LIVE, i)) * apart * apart
    tilt = mean / (max(total(second) / live - mean * mean, 0.0) + CAUTION * mean * mean + 1e-30)
    tilt *= total(second) / live > 1.02 * mean * mean
    for i in range(0, n, LANES):
        store(
            table,
            (LIVE, i),
            load(table, (LIVE, i)) * (1.0 - tilt * (load(table, (LATE, i)) - mean)),
        )


@inner
def _with_trace(buffer: TraceBuffer, i: int, shift: int, sums: Sums) -> Sums:
    samples = load(buffer.samples, item(buffer.places, i) + shift)
    weight, late = item(buffer.table, (LIVE, i)), item(buffer.table, (LATE, i))
    return sums[0] + weight * samples, sums[1] + late * samples


@inner
def _add_up(buffer: TraceBuffer, n: int, before: int, length: int) -> None:
    """As `semblance.add_up`, with no squares, so that only the sum has to be interpolated."""
    table, sums = buffer.table, buffer.sums
    for i in range(0, n, LANES):
        store(table, (LATE, i), load(table, (LIVE, i)) * load(table, (FRACTION, i)))
    for lane in range(0, length, LANES - 1):
        a = b = zeros(), zeros()
        for pair in range((n + 1) >> 1):
            if lane == 0:
                look_ahead(buffer, 2 * pair, -before, LANES)
                look_ahead(buffer, 2 * pair + 1, -before, LANES)
            a = _with_trace(buffer, 2 * pair, lane - before, a)
            b = _with_trace(buffer, 2 * pair + 1, lane - before, b)
        late = a[1] + b[1]
        store(sums, (SUM + 1, 0), late)
        store(sums, (SUM, lane), a[0] + b[0] - late + load(sums, (SUM + 1, 1)))


@inner
def _lay(patch: Array, fade: Array, at: float, weight: float, sums: Array) -> None:
    """Adds a patch, whose middle lies at the sample `at`, to the sums of one trace."""
    side, whole = _side(fade), math.floor(at)
    w, first = cubic_weights(1 + whole - at, 1.0), len(fade) + whole - side - 1
    for lane in range(0, 2 * side + 4, LANES):
        it, value = first + lane, _weighted(patch, lane + 1, w)
        if weight > 0:
            cover = _weighted(fade, lane + 1, w)
            store(sums, (FIRST_SUM, it), load(sums, (FIRST_SUM, it)) + weight * value)
            store(sums, (FIRST_WEIGHT, it), load(sums, (FIRST_WEIGHT, it)) + weight * cover)
            store(sums, (SECONDARY_WEIGHT, it), load(sums, (SECONDARY_WEIGHT, it)) + cover)
        else:
            store(sums, (SECONDARY_SUM, it), load(sums, (SECONDARY_SUM, it)) + value)


@inner
def _weighted(values: Array, first: int, w: Weights) -> Vector:
    early = w[0] * load(values, first) + w[1] * load(values, first + 1)
    return early + w[2] * load(values, first + 2) + w[3] * load(values, first + 3)


@inner
def _side(fade: Array) -> int:
    """The samples on each side of a patch's middle."""
    return (len(fade) - LANES) // 2 - 4


@inner
def _neighbours(buffer: TraceBuffer, point: Point, width: float, h: Pair, reach: float) -> int:
    """Lists the traces within `width` of `point`, with their weights in offset."""
    table = buffer.table
    n = select_around(point, buffer, width, h, reach)
    for i in range(0, n, LANES):
        x, y = _apart(buffer.segments, table, i, h)
        store(table, (ALONG, i), taper(sqrt(x * x + y * y), reach, buffer.offset_taper))
    return n


@inner
def _add_patches(
    buffer: TraceBuffer,
    points: Array,
    weights: Array,
    own: Array,
    reach: float,
    fade: Array,
    patch: Array,
    sums: Array,
) -> None:
    """Adds every point's patch to the `sums` of the traces in the first columns of `own`."""
    table, side, h, group, n = buffer.table, _side(fade), (0.0, 0.0), -1, 0
    end = sums.shape[2] - 2 * len(fade) + side
    for j in range(len(sums)):
        hx, hy = _offset(buffer.segments, own[H, j], own[HY, j])
        h = h[0] + hx / len(sums), h[1] + hy / len(sums)
    for k in range(len(points)):
        op, width, met = operator_of(points[k]), float64(points[k]["width"]), False
        store(own, (FRACTION, 0), traveltime(op, own, 0, buffer.ncrs) - buffer.origin)
        for j in range(len(sums)):
            met |= -side < own[FRACTION, j] < end
        if not met:
            continue
        if points[k]["group"] != group:
            group = points[k]["group"]
            n = _neighbours(buffer, points[k], extent(points, k)[0], h, reach)
        for i in range(0, n, LANES):
            across = taper(distance(buffer.segments, table, M, i), width, buffer.midpoint_taper)
            store(table, (WEIGHT, i), across * load(table, (ALONG, i)))
        live = locate(buffer, n, op)[0]
        if live == 0:
            continue
        _centre(buffer, n, h, live)
        _add_up(buffer, n, side + 1, 2 * side + 3)
        sharpened(buffer, live, total(blur(buffer, n)), side + 1, patch[4 : 2 * side + 5])
        for lane in range(4, 2 * side + 5):
            patch[lane] *= fade[lane]
        for j in range(len(sums)):
            if -side < own[FRACTION, j] < end:
                _lay(patch, fade, float64(own[FRACTION, j]), float64(weights[k]), sums[j])


@kernel
def partial(
    buffer: TraceBuffer,
    points: Array,
    weights: Array,
    places: Array,
    reach: float,
    least: float,
    fade: Array,
    scratch: tuple[Array, Array, Array],
    out: Array,
) -> None:
    """Sets the traces `out` to the partial stacks along `points`, which share a midpoint.

    `weights` is each point's weight, and 0 for a secondary event. The sum
    of the first events is divided by that of their weights, or by `least` if that is more.

    `places` (trace, 4) has the M, ME, H and HE of the traces, by growing offset. Those of nearly
    one offset share their neighbours, which lie within `reach` of it.

    `fade` is that of a patch, with four zeros before it, and four and a vector after it. The
    `scratch` is zeros: a patch of that size, a table of one vector, and (lane, 4, time) sums with
    the length of `fade` to spare at each end.
    """
    (patch, own, sums), first, stop = scratch, 0, 0
    while first < len(places):
        if first == stop:
            stop, h = first + 1, _offset(buffer.segments, places[first, H], places[first, HY])
            while stop < len(places):
                other = _offset(buffer.segments, places[stop, H], places[stop, HY])
                if math.hypot(other[0] - h[0], other[1] - h[1]) >= ALIKE * reach:
                    break
                stop += 1
        vectors = (stop - first + LANES - 1) // LANES
        count = (stop - first + vectors - 1) // vectors
        for j in range(count):
            for row in range(4):
                own[row, j] = places[first + j, row]
        _add_patches(buffer, points, weights, own, reach, fade, patch, sums[:count])
        for j in range(count):
            _take_mean(sums[j], len(fade), least, out[first + j])
        first += count


@inner
def _take_mean(sums: Array, lead: int, least: float, trace: Array) -> None:
    """Sets `trace` from its sums, which begin after `lead` samples, and zeroes those."""
    for it in range(len(trace)):
        first = item(sums, (FIRST_SUM, lead + it)) / max(
            item(sums, (FIRST_WEIGHT, lead + it)), least
        )
        cover = max(item(sums, (SECONDARY_WEIGHT, lead + it)), 0.75)
        trace[it] = first + item(sums, (SECONDARY_SUM, lead + it)) / cover
    for row in range(4):
        for it in range(sums.shape[1]):
            sums[row, it] = 0
