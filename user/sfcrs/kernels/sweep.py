"""The sums along many operators that share a midpoint.

A whole aperture holds thousands of traces, whose windows do not fit the fastest cache. So the
traces are taken a few at a time, and every operator passes over those before the next are read.
"""

from numpy import float64

from sfcrs.kernels.aperture import beside, extent, first_near, nearest_listed, select_some, weigh
from sfcrs.kernels.layout import BATCH, ENERGY, LANES, NULL, SIGN, SUM, Array, TraceBuffer
from sfcrs.kernels.operator import operator_of
from sfcrs.kernels.semblance import add_up, add_up_signed, blur, meet, ratio, signed_weight
from sfcrs.native.jit import inner, kernel
from sfcrs.native.vector import load, store, zeros

TRACES_AT_ONCE = 6 * LANES
TALLY = 4  # the row of `TraceBuffer.totals` after the sums, and its columns:
WEIGHTS, SQUARES, BLURS, SIGNED = range(4)  # SIGNED and the next are the weights times the signs
SEMBLANCE, STACK, NULLS = range(3)  # what a sweep is for; each needs more than the one before


@inner
def batch_end(buffer: TraceBuffer, points: Array, first: int) -> int:
    """Where the points end that can be swept together with the `first`."""
    stop, most = first + 1, min(first + BATCH, len(points))
    while stop < most and points[stop]["group"] == points[first]["group"]:
        stop += 1
    return stop


@inner
def sweep(buffer: TraceBuffer, batch: Array, before: int, length: int, purpose: int) -> None:
    """Sets a row of `buffer.totals` for each point, as `semblance.add_up` sets `buffer.sums`."""
    totals, table, x, e = buffer.totals, buffer.table, batch[0]["x"], beside(batch[0])
    rows = NULL + 2 if purpose == NULLS else ENERGY + 1
    for k in range(len(batch)):
        store(totals, (k, TALLY, 0), zeros())
        for lane in range(0, length, LANES):
            for row in range(rows):
                store(totals, (k, row, lane), zeros())
    widest, farthest = extent(batch, 0)
    n, segment = TRACES_AT_ONCE, first_near(buffer.segments, x, e, widest)
    while n == TRACES_AT_ONCE:
        n, segment = select_some(buffer, segment, TRACES_AT_ONCE, (x, e, widest, -1.0, farthest))
        nearest, width, reach = nearest_listed(buffer.segments, table, n), 0.0, 0.0
        for k in range(len(batch) if n else 0):
            point = batch[k]
            if point["width"] <= nearest:
                continue
            if point["width"] != width or point["reach"] != reach:
                width, reach = float64(point["width"]), float64(point["reach"])
                weigh(buffer, n, width, reach)
            live, square = meet(buffer, n, operator_of(point))
            if square <= 1e-20:
                continue
            if purpose == NULLS:
                add_up_signed(buffer, n, before, length)
                totals[k, TALLY, SIGNED] += signed_weight(buffer, n, SIGN)
                totals[k, TALLY, SIGNED + 1] += signed_weight(buffer, n, SIGN + 1)
            else:
                add_up(buffer, n, before, length)
            totals[k, TALLY, WEIGHTS] += live
            totals[k, TALLY, SQUARES] += square
            totals[k, TALLY, BLURS] += blur(buffer, n) if purpose != SEMBLANCE else 0.0
            for lane in range(0, length, LANES):
                for row in range(rows):
                    more = load(buffer.sums, (row, lane))
                    store(totals, (k, row, lane), load(totals, (k, row, lane)) + more)


@inner
def recall(
    buffer: TraceBuffer, batch: Array, k: int, before: int, length: int
) -> tuple[float, float]:
    """Puts a swept point's sums in `buffer.sums`, and sets its `coh` and `fold`.

    Returns its live weight and its blur.
    """
    totals = buffer.totals
    for lane in range(0, length, LANES):
        for row in (SUM, ENERGY):
            store(buffer.sums, (row, lane), load(totals, (k, row, lane)))
    live = float64(totals[k, TALLY, WEIGHTS])
    batch[k]["coh"] = ratio(buffer, live, before - buffer.half)
    batch[k]["fold"] = live * live / totals[k, TALLY, SQUARES] if live > 0 else 0.0
    return live, float64(totals[k, TALLY, BLURS])


@kernel
def measure(buffer: TraceBuffer, points: Array) -> None:
    """Sets every point's `coh` and `fold`."""
    stop, length = 0, 2 * buffer.half + 1
    while stop < len(points):
        first, stop = stop, batch_end(buffer, points, stop)
        batch = points[first:stop]
        sweep(buffer, batch, buffer.half, length, SEMBLANCE)
        for k in range(len(batch)):
            recall(buffer, batch, k, buffer.half, length)
