"""The sums along many operators that share a midpoint.

A whole aperture holds thousands of traces, whose windows do not fit the fastest cache. So the
traces are taken a few at a time, and every operator passes over those before the next are read.
"""

from numpy import float64

from sfcrs.kernels.aperture import extent, first_beyond, select_some, weigh
from sfcrs.kernels.jit import inner, kernel
from sfcrs.kernels.layout import BATCH, ENERGY, LANES, SUM, Array, Gather, M
from sfcrs.kernels.operator import operator_of
from sfcrs.kernels.semblance import add_up, blur, locate, ratio
from sfcrs.kernels.vector import load, store, zeros

HANDFUL = 8 * LANES  # traces
TALLY = 2  # the row of `Gather.totals` after SUM and ENERGY, and its columns:
WEIGHTS, SQUARES, BLURS = range(3)


@inner
def batch_end(gather: Gather, points: Array, first: int) -> int:
    """Where the points end that can be swept together with the `first`."""
    stop, most = first + 1, min(first + BATCH, len(points))
    while stop < most and points[stop]["group"] == points[first]["group"]:
        stop += 1
    return stop


@inner
def sweep(gather: Gather, batch: Array, before: int, length: int, blurs: bool) -> None:
    """Sets a row of `gather.totals` for each point, as `semblance.add_up` sets `gather.sums`."""
    totals, table, x, e = gather.totals, gather.table, batch[0]["x"], batch[0]["e"]
    for k in range(len(batch)):
        store(totals, (k, TALLY, 0), zeros())
        for lane in range(0, length, LANES):
            store(totals, (k, SUM, lane), zeros())
            store(totals, (k, ENERGY, lane), zeros())
    widest, farthest = extent(batch, 0)
    n, segment = HANDFUL, first_beyond(gather, x - widest)
    while n == HANDFUL:
        n, segment = select_some(gather, segment, HANDFUL, x, e, widest, -1.0, farthest)
        nearest, width, reach = max(table[M, 0], -table[M, max(n - 1, 0)]), 0.0, 0.0
        for k in range(len(batch) if n else 0):
            point = batch[k]
            if point["width"] <= nearest:
                continue
            if point["width"] != width or point["reach"] != reach:
                width, reach = float64(point["width"]), float64(point["reach"])
                weigh(gather, n, width, reach)
            live, fold = locate(gather, n, operator_of(point))
            if live == 0:
                continue
            add_up(gather, n, before, length)
            totals[k, TALLY, WEIGHTS] += live
            totals[k, TALLY, SQUARES] += live * live / fold
            totals[k, TALLY, BLURS] += blur(gather, n) if blurs else 0.0
            for lane in range(0, length, LANES):
                for row in (SUM, ENERGY):
                    more = load(gather.sums, (row, lane))
                    store(totals, (k, row, lane), load(totals, (k, row, lane)) + more)


@inner
def recall(gather: Gather, batch: Array, k: int, before: int, length: int) -> tuple[float, float]:
    """Puts a swept point's sums in `gather.sums`, and sets its `coh` and `fold`.

    Returns its live weight and its blur.
    """
    totals = gather.totals
    for lane in range(0, length, LANES):
        for row in (SUM, ENERGY):
            store(gather.sums, (row, lane), load(totals, (k, row, lane)))
    live = float64(totals[k, TALLY, WEIGHTS])
    batch[k]["coh"] = ratio(gather, live, before - gather.half)
    batch[k]["fold"] = live * live / totals[k, TALLY, SQUARES] if live > 0 else 0.0
    return live, float64(totals[k, TALLY, BLURS])


@kernel
def measure(gather: Gather, points: Array) -> None:
    """Sets every point's `coh` and `fold`."""
    stop, length = 0, 2 * gather.half + 1
    while stop < len(points):
        first, stop = stop, batch_end(gather, points, stop)
        batch = points[first:stop]
        sweep(gather, batch, gather.half, length, False)
        for k in range(len(batch)):
            recall(gather, batch, k, gather.half, length)
