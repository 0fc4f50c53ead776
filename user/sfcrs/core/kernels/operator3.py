"""The traveltime operator of a 3-D survey. `operator` says what each function is for.

With the midpoint m and the half-offset h as vectors, t^2 = (t0 + p.m)^2 + m'B m + h'C h.
"""

import math
from typing import Any, NamedTuple

from numpy import float64

from sfcrs.core.kernels.layout import FRACTION, HY, MY, SLOPE, Array, H, M
from sfcrs.native.jit import inner
from sfcrs.native.lanes import LANES
from sfcrs.native.vector import Vector, gate, load, sqrt, store

Point = Any  # a record of layout.SURVEY_POINT
Symmetric = tuple[float, float, float]  # xx, xy and yy of a matrix


class Operator3(NamedTuple):
    """The two dips, and the matrices B and C."""

    t0: float
    px: float
    py: float
    b: Symmetric
    c: Symmetric


@inner
def operator_of(point: Point) -> Operator3:
    """The operator that a point holds."""
    b = float64(point["bxx"]), float64(point["bxy"]), float64(point["byy"])
    c = float64(point["cxx"]), float64(point["cxy"]), float64(point["cyy"])
    return Operator3(float64(point["t0"]), float64(point["px"]), float64(point["py"]), b, c)


@inner
def _square(matrix: Symmetric, x: Vector, y: Vector) -> Vector:
    return x * (matrix[0] * x + 2 * matrix[1] * y) + matrix[2] * y * y


@inner
def traveltime(op: Operator3, table: Array, i: int, ncrs: bool) -> Vector:
    """The times at the traces from column `i` on, and NaN where there is none."""
    mx, my = load(table, (M, i)), load(table, (MY, i))
    linear = op.t0 + op.px * mx + op.py * my
    moveout = _square(op.c, load(table, (H, i)), load(table, (HY, i)))
    return sqrt(linear * linear + _square(op.b, mx, my) + moveout)


@inner
def set_times(op: Operator3, table: Array, n: int, ncrs: bool, start: int) -> None:
    """Sets the FRACTION row to the times at `n` traces, from its column `start` on."""
    for i in range(0, n, LANES):
        store(table, (FRACTION, start + i), traveltime(op, table, i, ncrs))


@inner
def set_slopes(op: Operator3, table: Array, i: int, ncrs: bool) -> None:
    """Sets the SLOPE rows to how those times change with the eight coefficients."""
    t = traveltime(op, table, i, ncrs)
    inverse, mx, my = gate(1.0 / t, 1e-3, t, 1e30), load(table, (M, i)), load(table, (MY, i))
    linear = (op.t0 + op.px * mx + op.py * my) * inverse
    store(table, (SLOPE, i), linear * mx)
    store(table, (SLOPE + 1, i), linear * my)
    for row, slope in ((M, SLOPE + 2), (H, SLOPE + 5)):
        x, y = load(table, (row, i)), load(table, (row + 1, i))
        store(table, (slope, i), 0.5 * x * x * inverse)
        store(table, (slope + 1, i), x * y * inverse)
        store(table, (slope + 2, i), 0.5 * y * y * inverse)


@inner
def tried(trial: Point, t0: float, site: Point) -> Operator3:
    """The plane operator of a scan's trial."""
    return Operator3(t0, trial["px"], trial["py"], (0.0, 0.0, 0.0), (0.0, 0.0, 0.0))


@inner
def _moved(matrix: Symmetric, step: Array, share: float) -> Symmetric:
    return matrix[0] + share * step[0], matrix[1] + share * step[1], matrix[2] + share * step[2]


@inner
def stepped(point: Point, step: Array, share: float) -> Operator3:
    """The point's operator after a share of a step. Its dip and its mean C keep their bounds."""
    op = operator_of(point)
    px, py = op.px + share * step[0], op.py + share * step[1]
    scale = min(point["pmax"] / (math.sqrt(px * px + py * py) + 1e-30), 1.0)
    xx, xy, yy = _moved(op.c, step[5:], share)
    mean = (xx + yy) / 2
    more = min(max(mean, point["cmin"]), point["cmax"]) - mean
    b = _moved(op.b, step[2:], share)
    return Operator3(op.t0, scale * px, scale * py, b, (xx + more, xy, yy + more))


@inner
def accept(point: Point, op: Operator3) -> None:
    """Makes `op` the point's operator."""
    point["px"], point["py"] = op.px, op.py
    point["bxx"], point["bxy"], point["byy"] = op.b
    point["cxx"], point["cxy"], point["cyy"] = op.c


@inner
def put_at(point: Point, site: Point) -> None:
    """Moves the point to a SURVEY_SITE."""
    point["x"], point["y"] = site["x"], site["y"]


@inner
def keep_within(point: Point, dips: tuple[float, float], moveouts: tuple[float, float]) -> None:
    """Bounds the point's dip in any azimuth, and its mean C, so that they hold its own values."""
    mean = (point["cxx"] + point["cyy"]) / 2
    point["pmax"] = max(dips[1], math.sqrt(point["px"] ** 2 + point["py"] ** 2))
    point["cmin"], point["cmax"] = min(moveouts[0], mean), max(moveouts[1], mean)
