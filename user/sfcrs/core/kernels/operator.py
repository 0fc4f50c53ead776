"""The traveltime operator, hyperbolic or not, for a vector of traces at their true elevations."""

import math
from typing import Any, NamedTuple

from numpy import float64

from sfcrs.core.kernels import operator3
from sfcrs.core.kernels.layout import FRACTION, HE, ME, SLOPE, Array, H, M
from sfcrs.native.jit import either, inner
from sfcrs.native.lanes import LANES
from sfcrs.native.vector import Vector, gate, load, sqrt, store

Point = Any  # a record of layout.POINT
Range = tuple[float, float]


class Operator(NamedTuple):
    """The coefficients, and from the angle `vertical` = 2 cos(angle) / v0 and its `tangent`."""

    t0: float
    a: float
    b: float
    c: float
    vertical: float
    tangent: float


@inner
def operator(t0: float, a: float, b: float, c: float, slowness: float) -> Operator:
    """The operator with these coefficients. `slowness` is 2 / v0; only elevations need it."""
    vertical = tangent = 0.0
    if slowness * slowness > a * a:
        vertical = math.sqrt(slowness * slowness - a * a)
        tangent = a / vertical
    return Operator(float64(t0), float64(a), float64(b), float64(c), vertical, tangent)


@inner
def _of_point(point: Point) -> Operator:
    """The operator that a point holds."""
    a, b, c = float64(point["a"]), float64(point["b"]), float64(point["c"])
    return operator(float64(point["t0"]), a, b, c, float64(point["slowness"]))


@inner
def _projected(table: Array, i: int, op: Operator) -> tuple[Vector, Vector, Vector, Vector]:
    """The midpoint and the half-offset along the ray, as times, and along the wavefront."""
    t0, a, _, _, vertical, tangent = op
    m, me = load(table, (M, i)), load(table, (ME, i))
    h, he = load(table, (H, i)), load(table, (HE, i))
    return t0 + a * m + vertical * me, a * h + vertical * he, m - tangent * me, h - tangent * he


@inner
def _zero_offset(linear: Vector, b: float, m: Vector) -> Vector:
    return linear * linear + b * m * m


@inner
def _traveltime(op: Operator, table: Array, i: int, ncrs: bool) -> Vector:
    """The times at the traces from column `i` on, and NaN where there is none.

    With `ncrs` it is the operator of Fomel and Kazinnik (2013), which is exact for a diffractor.
    """
    (linear, delay, m, h), b, c = _projected(table, i, op), op.b, op.c
    middle = _zero_offset(linear, b, m)
    if not ncrs:
        return sqrt(middle + c * h * h)  # Heilmann and von Steht, equation 1
    source = _zero_offset(linear - delay, b, m - h)
    receiver = _zero_offset(linear + delay, b, m + h)
    both = sqrt(source) * sqrt(receiver)
    return sqrt(0.5 * (middle + delay * delay + (2 * c - b) * h * h + both))


@inner
def _set_times(op: Operator, table: Array, n: int, ncrs: bool, start: int) -> None:
    """Sets the FRACTION row to the times at `n` traces, from its column `start` on."""
    if ncrs or op.vertical != 0:
        for i in range(0, n, LANES):
            store(table, (FRACTION, start + i), _traveltime(op, table, i, ncrs))
        return
    for i in range(0, n, LANES):  # the same, without the terms that vanish
        m, h = load(table, (M, i)), load(table, (H, i))
        times = sqrt(_zero_offset(op.t0 + op.a * m, op.b, m) + op.c * h * h)
        store(table, (FRACTION, start + i), times)


@inner
def _set_slopes(op: Operator, table: Array, i: int, ncrs: bool) -> None:
    """Sets the SLOPE rows to how those times change with A, B and C."""
    (linear, delay, m, h), (_, _, b, c, vertical, tangent) = _projected(table, i, op), op
    turn = (1 + tangent * tangent) / vertical if vertical > 0 else 0.0
    tilt = turn * (b * m * load(table, (ME, i)) + c * h * load(table, (HE, i)))
    t = _traveltime(op, table, i, ncrs)
    by_a, by_b = linear * m, m * m
    if ncrs:
        early, late = linear - delay, linear + delay
        ratio = sqrt(_zero_offset(late, b, m + h) / _zero_offset(early, b, m - h))
        source, receiver = 0.5 * ratio * (m - h), 0.5 / ratio * (m + h)
        by_a = 0.5 * (by_a + delay * h + source * early + receiver * late)
        by_b = 0.5 * (by_b - h * h + source * (m - h) + receiver * (m + h))
    by_a, by_b, by_c = (by_a - tilt) / t, 0.5 * by_b / t, 0.5 * h * h / t
    store(table, (SLOPE, i), gate(by_a, -1e30, by_a, 1e30))
    store(table, (SLOPE + 1, i), gate(by_b, -1e30, by_b, 1e30))
    store(table, (SLOPE + 2, i), gate(by_c, 1e-3, t, 1e30))


@inner
def _tried(trial: Point, t0: float, site: Point) -> Operator:
    """The operator of a scan's trial."""
    return operator(t0, trial["a"], 0.0, trial["c"], site["slowness"])


@inner
def bounded(point: Point, a: float, b: float, c: float) -> Operator:
    """The point's operator with these coefficients, held inside its bounds."""
    a, c = min(max(a, point["amin"]), point["amax"]), min(max(c, point["cmin"]), point["cmax"])
    return operator(float64(point["t0"]), a, b, c, float64(point["slowness"]))


@inner
def _stepped(point: Point, step: Array, share: float) -> Operator:
    """The point's operator after a share of a step in its coefficients."""
    a, b = point["a"] + share * step[0], point["b"] + share * step[1]
    return bounded(point, a, b, point["c"] + share * step[2])


@inner
def _accept(point: Point, op: Operator) -> None:
    """Makes `op` the point's operator."""
    point["a"], point["b"], point["c"] = op.a, op.b, op.c


@inner
def _put_at(point: Point, site: Point) -> None:
    """Moves the point to a SITE."""
    point["x"], point["e"], point["slowness"] = site["x"], site["e"], site["slowness"]


@inner
def _keep_within(point: Point, dips: Range, moveouts: Range) -> None:
    """Sets the bounds on the point's A and C, widened to hold its own values."""
    point["amin"], point["amax"] = min(dips[0], point["a"]), max(dips[1], point["a"])
    point["cmin"], point["cmax"] = min(moveouts[0], point["c"]), max(moveouts[1], point["c"])


# Kernels call these, and so serve lines and surveys alike.
operator_of = either("py", operator3.operator_of, _of_point)
traveltime = either("py", operator3.traveltime, _traveltime)
set_times = either("py", operator3.set_times, _set_times)
set_slopes = either("py", operator3.set_slopes, _set_slopes)
tried = either("py", operator3.tried, _tried)
stepped = either("py", operator3.stepped, _stepped)
accept = either("py", operator3.accept, _accept)
put_at = either("py", operator3.put_at, _put_at)
keep_within = either("py", operator3.keep_within, _keep_within)
