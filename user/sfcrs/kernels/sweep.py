"""The sums along many operators that share a midpoint.

A whole aperture holds thousands of traces, whose windows do not fit the fastest cache. So the
traces are taken a few at a time, and every operator passes over those before the next are read.
Each step is done for a few operators in a row, so that none has to wait for the step before it.
"""

from numpy import float32, float64

from sfcrs.kernels.aperture import beside, extent, first_near, nearest_listed, select_some, weigh
from sfcrs.kernels.layout import (
    BATCH,
    BLURS,
    ENERGY,
    LANES,
    NULL,
    POINTS_AT_ONCE,
    SIGN,
    SIGNED,
    SQUARES,
    SUM,
    TRACES_AT_ONCE,
    WEIGHTS,
    Array,
    TraceBuffer,
)
from sfcrs.kernels.operator import operator_of, set_times
from sfcrs.kernels.semblance import (
    add_up,
    add_up_signed,
    blur,
    live_and_fold,
    meet,
    ratio,
    signed_weight,
)
from sfcrs.native.jit import inner, kernel
from sfcrs.native.vector import (
    Vector,
    half_zeros,
    item,
    load,
    load_like,
    prefetch,
    store,
    total,
    zeros,
)

Aperture = tuple[float32, float32]  # its width and its reach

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
    """Sets each point's `tallies`, and its `totals` as `semblance.add_up` sets `buffer.sums`."""
    for k in range(len(batch)):
        for row in range(SQUARES + 1 if purpose == SEMBLANCE else SIGNED + 2):
            store(buffer.tallies, (k, row, 0), zeros())
        for lane in range(0, length, LANES):
            for row in range(_rows_for(purpose)):
                store(buffer.totals, (k, row, lane), zeros())
    (widest, farthest), x, e = extent(batch, 0), batch[0]["x"], beside(batch[0])
    n, segment = TRACES_AT_ONCE, first_near(buffer.segments, x, e, widest)
    while n == TRACES_AT_ONCE:
        n, segment = select_some(buffer, segment, TRACES_AT_ONCE, (x, e, widest, -1.0, farthest))
        nearest, count = nearest_listed(buffer.segments, buffer.table, n), 0
        for k in range(len(batch) if n else 0):
            buffer.reaching[count] = k
            count += batch[k]["width"] > nearest
        weighed = float32(0), float32(0)
        for head in range(0, count, POINTS_AT_ONCE):
            some = buffer.reaching[head : min(head + POINTS_AT_ONCE, count)]
            weighed = _locate(buffer, batch, some, n, weighed, purpose, head == 0)
            _add_up(buffer, some, n, before, length, purpose)


@inner
def _rows_for(purpose: int) -> int:
    return NULL + 2 if purpose == NULLS else ENERGY + 1


@inner
def _add(sums: Array, index: tuple[int, int, int], more: Vector) -> None:
    store(sums, index, load_like(sums, index, more) + more)


@inner
def _locate(
    buffer: TraceBuffer,
    batch: Array,
    some: Array,
    n: int,
    weighed: Aperture,
    purpose: int,
    fresh: bool,
) -> Aperture:
    """Locates `some` of the points in the listed traces, and adds to their tallies.

    The table's weights are those of the aperture `weighed`, and it returns whose they are then.
    The traces are `fresh` if no point has passed over them yet.
    """
    tallies, descending = buffer.tallies, batch[-1]["t0"] > batch[0]["t0"]
    for j in range(len(some)):
        set_times(operator_of(batch[some[j]]), buffer.table, n, buffer.ncrs, j * TRACES_AT_ONCE)
    for j in range(len(some)):
        k, start = some[j], j * TRACES_AT_ONCE
        if (batch[k]["width"], batch[k]["reach"]) != weighed:
            weighed = batch[k]["width"], batch[k]["reach"]
            weigh(buffer, n, float64(weighed[0]), float64(weighed[1]))
        sums = load(tallies, (k, WEIGHTS, 0)), load(tallies, (k, SQUARES, 0))
        weights, squares = meet(buffer, n, start, sums)
        store(tallies, (k, WEIGHTS, 0), weights)
        store(tallies, (k, SQUARES, 0), squares)
        if purpose != SEMBLANCE:
            _add(tallies, (k, BLURS, 0), blur(buffer, n, start))
        for null in range(2 if purpose == NULLS else 0):
            _add(tallies, (k, SIGNED + null, 0), signed_weight(buffer, n, SIGN + null, start))
        # A window that is not in the cache costs as much as ten that are. Each point asks for what
        # later points will read of every fourth trace, and the first few for their own windows.
        for four in range((n + 3) >> 2 if descending or fresh else 0):
            place = item(buffer.places, start + 4 * four + (j & 3))
            prefetch(buffer.samples, place + 2 * LANES)
            if fresh and j < 4:
                prefetch(buffer.samples, place - LANES // 2)
                prefetch(buffer.samples, place + LANES // 2)
    return weighed


@inner
def _add_up(
    buffer: TraceBuffer, some: Array, n: int, before: int, length: int, purpose: int
) -> None:
    """Adds the windows of `some` located points to their totals."""
    for j in range(len(some)):
        if purpose == NULLS:
            add_up_signed(buffer, n, before, length, j * TRACES_AT_ONCE)
        else:
            add_up(buffer, n, before, length, j * TRACES_AT_ONCE)
        for lane in range(0, length, LANES // 2):
            for row in range(_rows_for(purpose)):
                more = load_like(buffer.sums, (row, lane), half_zeros())
                _add(buffer.totals, (some[j], row, lane), more)


@inner
def recall(
    buffer: TraceBuffer, batch: Array, k: int, before: int, length: int
) -> tuple[float, float]:
    """Puts a swept point's sums in `buffer.sums`, and sets its `coh` and `fold`.

    Returns its live weight and its blur.
    """
    totals, tallies = buffer.totals, buffer.tallies
    for lane in range(0, length, LANES):
        for row in (SUM, ENERGY):
            store(buffer.sums, (row, lane), load(totals, (k, row, lane)))
    live, fold = live_and_fold(load(tallies, (k, WEIGHTS, 0)), load(tallies, (k, SQUARES, 0)))
    batch[k]["coh"] = ratio(buffer, live, before - buffer.half)
    batch[k]["fold"] = fold
    return live, total(load(tallies, (k, BLURS, 0)))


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
