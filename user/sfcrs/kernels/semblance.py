"""The traveltime operator and the semblance along it, which every method shares.

The work has two loops. The first takes a vector of traces at a time and finds where the operator
meets each. The second takes a trace at a time, whose window is a vector of adjacent samples.
"""

import math
from typing import Any

from numpy import float64

from sfcrs.kernels.jit import inner
from sfcrs.kernels.layout import (
    ENERGY,
    FIRST,
    FRACTION,
    HE,
    LANES,
    LAST,
    LIVE,
    ME,
    SUM,
    WEIGHT,
    Array,
    Gather,
    H,
    M,
)
from sfcrs.kernels.vector import (
    Vector,
    advance,
    gate,
    half_zeros,
    item,
    load,
    load_like,
    sqrt,
    store,
    total,
    zeros,
)

# t0, A, B, C, and from the angle: 2 cos(angle) / v0 and tan(angle).
Operator = tuple[float, float, float, float, float, float]
Point = Any  # a record of layout.POINT


@inner
def operator(t0: float, a: float, b: float, c: float, slowness: float) -> Operator:
    """The operator with these coefficients. `slowness` is 2 / v0; only elevations need it."""
    vertical = math.sqrt(max(slowness * slowness - a * a, 0.0))
    tangent = a / vertical if vertical > 0 else 0.0
    return float64(t0), float64(a), float64(b), float64(c), float64(vertical), float64(tangent)


@inner
def operator_of(point: Point) -> Operator:
    """The operator that a point holds."""
    return operator(point["t0"], point["a"], point["b"], point["c"], point["slowness"])


@inner
def traveltime(table: Array, i: int, op: Operator) -> tuple[Vector, Vector, Vector, Vector]:
    """The times at the traces from column `i` on, NaN where there is none, and their three terms.

    t^2 = linear^2 + B m^2 + C h^2, where elevations move m and h along the emerging wavefront.
    """
    t0, a, b, c, vertical, tangent = op
    distance, height = load(table, (M, i)), load(table, (ME, i))
    linear = t0 + a * distance + vertical * height
    m = distance - tangent * height
    h = load(table, (H, i)) - tangent * load(table, (HE, i))
    return sqrt(linear * linear + b * m * m + c * h * h), linear, m, h


@inner
def locate(gather: Gather, n: int, op: Operator) -> tuple[float, float]:
    """Finds where `op` meets each trace. Returns the live weight and the effective fold."""
    table = gather.table
    weights = squares = zeros()
    for i in range(0, n, LANES):
        at = traveltime(table, i, op)[0] - gather.origin
        first, last = load(table, (FIRST, i)), load(table, (LAST, i))
        weight = gate(load(table, (WEIGHT, i)), first, at, last)
        fraction = advance(gather.places, i, gather.starts, gate(at, first, at, last))
        store(table, (LIVE, i), weight)
        store(table, (FRACTION, i), fraction)
        weights += weight
        squares += weight * weight
    live, square = total(weights), total(squares)
    return (live, live * live / square) if square > 1e-20 else (0.0, 0.0)


@inner
def window(gather: Gather, i: int, shift: int, like: Vector) -> Vector:
    """The samples of column `i`'s trace, from `shift` samples after the operator's time."""
    at = item(gather.places, i) + shift
    early, late = load_like(gather.samples, at, like), load_like(gather.samples, at + 1, like)
    return early + item(gather.table, (FRACTION, i)) * (late - early)


@inner
def _add_up(gather: Gather, n: int, shift: int, lane: int, zero: Vector) -> None:
    # Two traces at a time, so that one sum need not wait for the other.
    even_sum = odd_sum = even_energy = odd_energy = zero
    for pair in range((n + 1) >> 1):
        i = 2 * pair
        even, odd = window(gather, i, shift, zero), window(gather, i + 1, shift, zero)
        even_part = even * item(gather.table, (LIVE, i))
        odd_part = odd * item(gather.table, (LIVE, i + 1))
        even_sum += even_part
        odd_sum += odd_part
        even_energy += even_part * even
        odd_energy += odd_part * odd
    store(gather.sums, (SUM, lane), even_sum + odd_sum)
    store(gather.sums, (ENERGY, lane), even_energy + odd_energy)


@inner
def add_up(gather: Gather, n: int, before: int, length: int) -> None:
    """Sums `length` samples of the located traces and their squares, from `before` the time."""
    for lane in range(0, length, LANES):
        if length - lane <= LANES // 2:
            _add_up(gather, n, lane - before, lane, half_zeros())
        else:
            _add_up(gather, n, lane - before, lane, zeros())


@inner
def ratio(gather: Gather, live: float, first: int) -> float:
    """The semblance of the summed window from lane `first` on (Neidell and Taner, weighted)."""
    coherent = energy = 0.0
    for lane in range(first, first + 2 * gather.half + 1):
        coherent += float64(item(gather.sums, (SUM, lane))) ** 2
        energy += item(gather.sums, (ENERGY, lane))
    return min(coherent / (live * energy), 1.0) if live * energy > 0 else 0.0


@inner
def semblance(gather: Gather, n: int, op: Operator) -> tuple[float, float, float]:
    """The semblance along `op`, the effective fold and the live weight."""
    live, fold = locate(gather, n, op)
    add_up(gather, n, gather.half, 2 * gather.half + 1)
    return ratio(gather, live, 0), fold, live
