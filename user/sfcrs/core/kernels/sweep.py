"""The sums along many operators that share a midpoint.

A whole aperture holds thousands of traces, whose windows do not fit the fastest cache. So the
traces are taken a few at a time, and every operator passes over those before the next are read.
Each step is done for a few operators in a row, so that none has to wait for the step before it.
"""

from numpy import float32, float64

from sfcrs.core.kernels.aperture import (
    beside,
    extent,
    first_near,
    is_tapered,
    nearest_listed,
    select_some,
    weigh,
)
from sfcrs.core.kernels.layout import (
    BATCH,
    BLURS,
    ENERGY,
    NULL,
    POINTS_AT_ONCE,
    SIGN,
    SIGNED,
    SQUARED,
    SQUARES,
    TRACES_AT_ONCE,
    WEIGHTS,
    Array,
    TraceBuffer,
)
from sfcrs.core.kernels.operator import operator_of, set_times
from sfcrs.core.kernels.semblance import (
    blur,
    fits_half,
    half_sums,
    live_and_fold,
    meet,
    ratio,
    signed_sums,
    signed_weight,
    whole_sums,
)
from sfcrs.native.jit import inner, kernel
from sfcrs.native.lanes import LANES
from sfcrs.native.vector import (
    Vector,
    half_zeros,
    item,
    load,
    load_like,
    prefetch,
    spare_lanes,
    store,
    total,
    zeros,
)

Weighed = tuple[float32, float32, bool]  # an aperture's width and reach, and `is_tapered`

SEMBLANCE, STACK, NULLS = range(3)  # what a sweep is for; each needs more than the one before


@inner
def batch_end(buffer: TraceBuffer, points: Array, first: int) -> int:
    """Where the points end that can be swept together with the `first`."""
    stop, most = first + 1, min(first + BATCH, len(points))
    while stop < most and points[stop]["group"] == points[first]["group"]:
        stop += 1
    return stop


@inner
def _parts(length: int) -> int:
    """The number of vectors that a window takes."""
    return int((length - 1) // (LANES - spare_lanes()) + 1)


@inner
def _rows(purpose: int) -> int:
    return NULL + 2 if purpose == NULLS else ENERGY + 1


@inner
def sweep(buffer: TraceBuffer, batch: Array, before: int, length: int, purpose: int) -> None:
    """Sets each point's `tallies`, and its `totals` of `length` samples from `before` its time."""
    for k in range(len(batch)):
        for row in range(SQUARES + 1 if purpose == SEMBLANCE else SQUARED + 2):
            store(buffer.tallies, (row, k, 0), zeros())
        for part in range(_parts(length)):
            for row in range(_rows(purpose)):
                store(buffer.totals, (part, row, k, 0), zeros())
    (widest, farthest), x, e = extent(batch, 0), batch[0]["x"], beside(batch[0])
    around, segment = (x, e, widest, -1.0, farthest), first_near(buffer.segments, x, e, widest)
    n = TRACES_AT_ONCE
    while n == TRACES_AT_ONCE:
        n, segment = select_some(buffer, segment, TRACES_AT_ONCE, around)
        if n:
            _pass_over(buffer, batch, n, before, length, purpose)


@inner
def _pass_over(
    buffer: TraceBuffer, batch: Array, n: int, before: int, length: int, purpose: int
) -> None:
    """Adds the `n` listed traces to the sums of the points whose apertures reach them."""
    nearest, count = nearest_listed(buffer.segments, buffer.table, n), 0
    for k in range(len(batch)):
        buffer.reaching[count] = k
        count += batch[k]["width"] > nearest
    weighed = float32(0), float32(0), True
    idle = before - length - 1  # a window there holds only the zeros before its trace
    for head in range(0, count, POINTS_AT_ONCE):
        some = buffer.reaching[head : min(head + POINTS_AT_ONCE, count)]
        weighed, tapered = _locate(buffer, batch, some, n, weighed, idle, purpose)
        for part in range(_parts(length)):
            lane = part * (LANES - spare_lanes())
            _add_up(
                buffer, some, n, buffer.totals[part], lane - before, length - lane, purpose, tapered
            )


@inner
def _add(sums: Array, row: int, k: int, more: Vector) -> None:
    store(sums, (row, k, 0), load_like(sums, (row, k, 0), more) + more)


@inner
def _locate(
    buffer: TraceBuffer,
    batch: Array,
    some: Array,
    n: int,
    weighed: Weighed,
    idle: int,
    purpose: int,
) -> tuple[Weighed, bool]:
    """Locates `some` of the points in the listed traces, side by side, and adds to their tallies.

    The table's weights are those of the aperture `weighed`. It returns whose they are then, and
    whether any of the points' apertures tapers here. Traces with no weight are met at `idle`.
    """
    tallies, descending = buffer.tallies, batch[-1]["t0"] > batch[0]["t0"]
    first, tapered = some[0] == buffer.reaching[0], False
    set_times(operator_of(batch[some[0]]), buffer.table, n, buffer.ncrs, 0)
    for j in range(len(some)):
        k, start = some[j], j * TRACES_AT_ONCE
        if j + 1 < len(some):  # the square roots are taken while this point is met
            following = operator_of(batch[some[j + 1]])
            set_times(following, buffer.table, n, buffer.ncrs, start + TRACES_AT_ONCE)
        width, reach = batch[k]["width"], batch[k]["reach"]
        if (width, reach) != weighed[:2]:
            weigh(buffer, n, float64(width), float64(reach))
            weighed = width, reach, is_tapered(buffer, n)
        tapered |= weighed[2]
        sums = load(tallies, (WEIGHTS, k, 0)), load(tallies, (SQUARES, k, 0))
        weights, squares = meet(buffer, n, start, sums, idle)
        store(tallies, (WEIGHTS, k, 0), weights)
        store(tallies, (SQUARES, k, 0), squares)
        if purpose != SEMBLANCE:
            _add(tallies, BLURS, k, blur(buffer, n, start))
        for null in range(2 if purpose == NULLS else 0):
            signed, squared = signed_weight(buffer, n, SIGN + null, start)
            _add(tallies, SIGNED + null, k, signed)
            _add(tallies, SQUARED + null, k, squared)
        if descending or first:
            _fetch(buffer, n, j, first and j < 4)
    return weighed, tapered


@inner
def _fetch(buffer: TraceBuffer, n: int, j: int, own: bool) -> None:
    """Has the samples that follow the `j`th located point's windows brought into the cache.

    Each point sees to every fourth trace. With `own`, the windows themselves are fetched too.
    """
    for four in range((n + 3) >> 2):
        place = item(buffer.places, j * TRACES_AT_ONCE + 4 * four + (j & 3))
        prefetch(buffer.samples, place + 2 * LANES)
        if own:
            prefetch(buffer.samples, place - LANES // 2)
            prefetch(buffer.samples, place + LANES // 2)


@inner
def _add_up(
    buffer: TraceBuffer,
    some: Array,
    n: int,
    totals: Array,
    shift: int,
    left: int,
    purpose: int,
    tapered: bool,
) -> None:
    """Adds one vector of the windows of `some` located points to its `totals`.

    It begins `shift` samples after the time, where so many of the window are `left`. Each call
    below compiles to a loop of its own, and those that need no weights are a fifth quicker.
    """
    for j in range(len(some)):
        k, start = some[j], j * TRACES_AT_ONCE
        if purpose == NULLS and fits_half(left):
            _add_rows(totals, k, signed_sums(buffer, n, start, shift, half_zeros()))
        elif purpose == NULLS:
            _add_rows(totals, k, signed_sums(buffer, n, start, shift, zeros()))
        elif fits_half(left) and tapered:
            _add_rows(totals, k, half_sums(buffer, n, start, shift, True))
        elif fits_half(left):
            _add_rows(totals, k, half_sums(buffer, n, start, shift, False))
        elif tapered:
            _add_rows(totals, k, whole_sums(buffer, n, start, shift, True))
        else:
            _add_rows(totals, k, whole_sums(buffer, n, start, shift, False))


@inner
def _add_rows(totals: Array, k: int, sums: tuple[Vector, ...]) -> None:
    for row, more in enumerate(sums):
        _add(totals, row, k, more)


@inner
def recall(
    buffer: TraceBuffer, batch: Array, k: int, before: int, length: int, purpose: int
) -> float:
    """Puts a swept point's totals in `buffer.sums`, and sets its `coh` and `fold`.

    Returns its live weight.
    """
    totals, tallies = buffer.totals, buffer.tallies
    for part in range(_parts(length)):
        for row in range(_rows(purpose)):
            lane = part * (LANES - spare_lanes())
            store(buffer.sums, (row, lane), load(totals, (part, row, k, 0)))
    live, fold = live_and_fold(load(tallies, (WEIGHTS, k, 0)), load(tallies, (SQUARES, k, 0)))
    batch[k]["coh"], batch[k]["fold"] = ratio(buffer, live, before - buffer.half), fold
    return live


@inner
def tally(buffer: TraceBuffer, row: int, k: int) -> float:
    """One of a swept point's tallies."""
    return float(total(load(buffer.tallies, (row, k, 0))))


@kernel
def measure_points(buffer: TraceBuffer, points: Array) -> None:
    """Sets every point's `coh` and `fold`."""
    stop, length = 0, 2 * buffer.half + 1
    while stop < len(points):
        first, stop = stop, batch_end(buffer, points, stop)
        batch = points[first:stop]
        sweep(buffer, batch, buffer.half, length, SEMBLANCE)
        for k in range(len(batch)):
            recall(buffer, batch, k, buffer.half, length, SEMBLANCE)
