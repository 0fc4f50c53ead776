"""The semblance along an operator, which every method shares (Dümmong and Gajewski, equation 4).

The work has two loops. The first takes a vector of traces at a time and finds where the operator
meets each. The second takes a trace at a time, whose window is a vector of adjacent samples.

The first loop's results for the `n` listed traces lie in the table from the column `start` on, so
that those of several operators can wait side by side.
"""

from numpy import float64

from sfcrs.core.kernels.layout import (
    ENERGY,
    FIRST,
    FRACTION,
    LAST,
    LIVE,
    SIGN,
    SUM,
    WEIGHT,
    TraceBuffer,
)
from sfcrs.core.kernels.operator import Operator, set_times
from sfcrs.native.jit import inner
from sfcrs.native.lanes import LANES
from sfcrs.native.vector import (
    Vector,
    advance,
    gate,
    half_zeros,
    if_above,
    item,
    load,
    load_like,
    load_next,
    prefetch,
    spare_lanes,
    store,
    total,
    zeros,
)

Sums = tuple[Vector, Vector]  # of a window's weighted samples, and of their squares


@inner
def locate(buffer: TraceBuffer, n: int, op: Operator) -> tuple[float, float]:
    """Finds where `op` meets each trace. Returns the live weight and the effective fold."""
    set_times(op, buffer.table, n, buffer.ncrs, 0)
    return live_and_fold(*meet(buffer, n, 0, (zeros(), zeros()), 0))


@inner
def live_and_fold(weights: Vector, squares: Vector) -> tuple[float, float]:
    """The live weight and the effective fold, from the sums that `meet` gives."""
    live, square = total(weights), total(squares)
    return (live, live * live / square) if square > 1e-20 else (0.0, 0.0)


@inner
def meet(buffer: TraceBuffer, n: int, start: int, sums: Sums, idle: int) -> Sums:
    """Turns the times that `set_times` has left into places, fractions and live weights.

    It adds those weights and their squares to `sums`, lane by lane. A trace with no weight is met
    at its sample `idle`.
    """
    table, (weights, squares) = buffer.table, sums
    for i in range(0, n, LANES):
        at = load(table, (FRACTION, start + i)) - buffer.origin
        first, last = load(table, (FIRST, i)), load(table, (LAST, i))
        weight = gate(load(table, (WEIGHT, i)), first, at, last)
        at = if_above(weight, 0.0, at, idle)
        fraction = advance(buffer.places, start + i, buffer.starts, i, at)
        store(table, (LIVE, start + i), weight)
        store(table, (FRACTION, start + i), fraction)
        weights += weight
        squares += weight * weight
    return weights, squares


@inner
def window(buffer: TraceBuffer, i: int, shift: int, like: Vector) -> Vector:
    """The samples of column `i`'s trace, from `shift` samples after the operator's time.

    The last `spare_lanes()` have no neighbour to be interpolated with, and hold nothing of use.
    """
    place = item(buffer.places, i) + shift
    early = load_like(buffer.samples, place, like)
    late = load_next(buffer.samples, place + 1, early)
    return early - item(buffer.table, (FRACTION, i)) * (early - late)


@inner
def look_ahead(buffer: TraceBuffer, i: int, shift: int, length: int) -> None:
    """Has both ends of a later column's window brought into the cache, while column `i` is read."""
    place = item(buffer.places, i + LANES - 4) + shift
    prefetch(buffer.samples, place)
    prefetch(buffer.samples, place + length)


@inner
def _with_trace(buffer: TraceBuffer, i: int, shift: int, sums: Sums, weighted: bool = True) -> Sums:
    samples = window(buffer, i, shift, sums[0])
    part = samples * item(buffer.table, (LIVE, i)) if weighted else samples
    return sums[0] + part, sums[1] + part * samples


@inner
def half_sums(buffer: TraceBuffer, n: int, start: int, shift: int, weighted: bool) -> Sums:
    """The sums of half a vector of the located traces' samples, from `shift` after the time.

    They need not be `weighted` if every weight is 1, or 0 for a trace that is met among zeros.
    """
    # Four traces at a time, so that no sum need wait for another.
    a = b = c = d = half_zeros(), half_zeros()
    for four in range((n + 3) >> 2):
        i = start + 4 * four
        a = _with_trace(buffer, i, shift, a, weighted)
        b = _with_trace(buffer, i + 1, shift, b, weighted)
        c = _with_trace(buffer, i + 2, shift, c, weighted)
        d = _with_trace(buffer, i + 3, shift, d, weighted)
    return (a[0] + b[0]) + (c[0] + d[0]), (a[1] + b[1]) + (c[1] + d[1])


@inner
def whole_sums(
    buffer: TraceBuffer, n: int, start: int, shift: int, weighted: bool, early: bool = False
) -> Sums:
    """The same for a whole vector. With `early`, what follows it is fetched beforehand too."""
    # Two at a time, since more sums would not fit the registers of AVX2.
    a = b = zeros(), zeros()
    for two in range((n + 1) >> 1):
        i = start + 2 * two
        if early:
            look_ahead(buffer, i, shift, LANES + LANES // 2)
            look_ahead(buffer, i + 1, shift, LANES + LANES // 2)
        a = _with_trace(buffer, i, shift, a, weighted)
        b = _with_trace(buffer, i + 1, shift, b, weighted)
    return a[0] + b[0], a[1] + b[1]


@inner
def signed_sums(
    buffer: TraceBuffer, n: int, start: int, shift: int, zero: Vector
) -> tuple[Vector, Vector, Vector, Vector]:
    """The same for the lanes of `zero`, and then the sums of the traces times their two signs."""
    plain = energy = by_station = by_offset = zero
    for i in range(n):
        samples = window(buffer, start + i, shift, zero)
        part = samples * item(buffer.table, (LIVE, start + i))
        plain += part
        energy += part * samples
        by_station += part * item(buffer.table, (SIGN, i))
        by_offset += part * item(buffer.table, (SIGN + 1, i))
    return plain, energy, by_station, by_offset


@inner
def fits_half(length: int) -> bool:
    """Whether half a vector holds so many samples of a window."""
    return bool(length <= LANES // 2 - spare_lanes())


@inner
def _keep(buffer: TraceBuffer, lane: int, sums: Sums) -> None:
    store(buffer.sums, (SUM, lane), sums[0])
    store(buffer.sums, (ENERGY, lane), sums[1])


@inner
def _add_up_one_and_a_half(buffer: TraceBuffer, n: int, shift: int, lane: int) -> None:
    a, b = (zeros(), zeros()), (half_zeros(), half_zeros())
    for i in range(n):
        look_ahead(buffer, i, shift, LANES + LANES // 2)
        a, b = _with_trace(buffer, i, shift, a), _with_trace(buffer, i, shift + LANES, b)
    _keep(buffer, lane, a)
    _keep(buffer, lane + LANES, b)


@inner
def add_up(buffer: TraceBuffer, n: int, before: int, length: int) -> None:
    """Sums `length` samples of the located traces and their squares, from `before` the time."""
    for lane in range(0, length, LANES - spare_lanes()):
        if not spare_lanes() and LANES < length - lane <= LANES + LANES // 2:
            _add_up_one_and_a_half(buffer, n, lane - before, lane)
            return
        if fits_half(length - lane):
            _keep(buffer, lane, half_sums(buffer, n, 0, lane - before, True))
        else:
            more = length - lane > LANES
            _keep(buffer, lane, whole_sums(buffer, n, 0, lane - before, True, more))


@inner
def signed_weight(buffer: TraceBuffer, n: int, row: int, start: int) -> Sums:
    """The sums of the live weights times the factors in a `row`, and their squares, by lane."""
    signed = squared = zeros()
    for i in range(0, n, LANES):
        factor = load(buffer.table, (row, i))
        part = load(buffer.table, (LIVE, start + i)) * factor
        signed, squared = signed + part, squared + part * factor
    return signed, squared


@inner
def blur(buffer: TraceBuffer, n: int, start: int = 0) -> Vector:
    """The multiple of the second derivative by which interpolation has changed the sum.

    It is f (1 - f) / 2 for a trace that is met at the fraction f of a sample. The lanes of the
    result have yet to be added.
    """
    errors = zeros()
    for i in range(0, n, LANES):
        fraction = load(buffer.table, (FRACTION, start + i))
        errors += load(buffer.table, (LIVE, start + i)) * fraction * (1.0 - fraction)
    return 0.5 * errors


@inner
def ratio(buffer: TraceBuffer, live: float, first: int) -> float:
    """The semblance of the summed window from lane `first` on (Neidell and Taner, weighted)."""
    coherent = energy = 0.0
    for lane in range(first, first + 2 * buffer.half + 1):
        coherent += float64(item(buffer.sums, (SUM, lane))) ** 2
        energy += item(buffer.sums, (ENERGY, lane))
    return min(coherent / (live * energy), 1.0) if live * energy > 0 else 0.0


@inner
def semblance(buffer: TraceBuffer, n: int, op: Operator) -> tuple[float, float, float]:
    """The semblance along `op`, the effective fold and the live weight."""
    live, fold = locate(buffer, n, op)
    add_up(buffer, n, buffer.half, 2 * buffer.half + 1)
    return ratio(buffer, live, 0), fold, live
