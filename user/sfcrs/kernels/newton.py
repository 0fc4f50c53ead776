"""Gauss-Newton optimisation of A, B and C.

A trace that the operator misses by the time e differs from the stack by e times the stack's time
derivative. So the sums of the traces, weighted by the derivatives of time by A, B and C, give all
three corrections from one pass. A shift that all traces share does not change the semblance,
and is taken out of the derivatives.
"""

import math

from numpy import float64

from sfcrs.kernels.aperture import focus
from sfcrs.kernels.layout import ENERGY, LANES, LIVE, MOMENT, SLOPE, SUM, Array, TraceBuffer
from sfcrs.kernels.operator import Operator, Point, derivatives, operator, operator_of
from sfcrs.kernels.semblance import locate, ratio, window
from sfcrs.native.jit import inner, kernel
from sfcrs.native.vector import item, load, store, total, zeros

Triple = tuple[float, float, float]
Matrix = tuple[float, float, float, float, float, float]  # aa, bb, cc, ab, ac, bc

LONGEST_STEP = 1 / 6  # rms change of the operator's times, in periods
SHORTEST_STEP = 1 / 400
# Noise as strong as the stack leaves the times uncertain by about three times this, in periods.
UNCERTAIN = 1 / 20
DAMPING = 1e-3  # holds a coefficient that the geometry leaves open


@inner
def covariance(buffer: TraceBuffer, n: int, op: Operator, live: float) -> Matrix:
    """Sets the SLOPE rows for the located operator, and returns their damped covariance."""
    table = buffer.table
    sum_a = sum_b = sum_c = zeros()
    for i in range(0, n, LANES):
        by_a, by_b, by_c = derivatives(table, i, op, buffer.ncrs)
        store(table, (SLOPE, i), by_a)
        store(table, (SLOPE + 1, i), by_b)
        store(table, (SLOPE + 2, i), by_c)
        weight = load(table, (LIVE, i))
        sum_a, sum_b, sum_c = sum_a + weight * by_a, sum_b + weight * by_b, sum_c + weight * by_c
    mean_a, mean_b, mean_c = total(sum_a) / live, total(sum_b) / live, total(sum_c) / live
    aa = bb = cc = ab = ac = bc = zeros()
    for i in range(0, n, LANES):
        by_a = load(table, (SLOPE, i)) - mean_a
        by_b = load(table, (SLOPE + 1, i)) - mean_b
        by_c = load(table, (SLOPE + 2, i)) - mean_c
        store(table, (SLOPE, i), by_a)
        store(table, (SLOPE + 1, i), by_b)
        store(table, (SLOPE + 2, i), by_c)
        weight = load(table, (LIVE, i)) * (1 / live)
        aa, bb, cc = aa + weight * by_a * by_a, bb + weight * by_b * by_b, cc + weight * by_c * by_c
        ab, ac, bc = ab + weight * by_a * by_b, ac + weight * by_a * by_c, bc + weight * by_b * by_c
    return (
        total(aa) * (1 + DAMPING) + DAMPING * mean_a * mean_a + 1e-30,
        total(bb) * (1 + DAMPING) + DAMPING * mean_b * mean_b + 1e-30,
        total(cc) * (1 + DAMPING) + DAMPING * mean_c * mean_c + 1e-30,
        total(ab),
        total(ac),
        total(bc),
    )


@inner
def _add_up_moments(buffer: TraceBuffer, n: int) -> None:
    """As `semblance.add_up`, with the three weighted sums as well."""
    table, sums = buffer.table, buffer.sums
    for lane in range(0, 2 * buffer.half + 1, LANES - 1):
        plain = energy = by_a = by_b = by_c = zeros()
        for i in range(n):
            samples = window(buffer, i, lane - buffer.half, plain)
            part = samples * item(table, (LIVE, i))
            plain += part
            energy += part * samples
            by_a += part * item(table, (SLOPE, i))
            by_b += part * item(table, (SLOPE + 1, i))
            by_c += part * item(table, (SLOPE + 2, i))
        store(sums, (SUM, lane), plain)
        store(sums, (ENERGY, lane), energy)
        store(sums, (MOMENT, lane), by_a)
        store(sums, (MOMENT + 1, lane), by_b)
        store(sums, (MOMENT + 2, lane), by_c)


@inner
def _step(buffer: TraceBuffer, matrix: Matrix) -> tuple[Triple, float]:
    """The correction that the summed moments ask for, and its rms size in samples."""
    sums = buffer.sums
    ra = rb = rc = power = 0.0
    for lane in range(1, 2 * buffer.half):
        derivative = 0.5 * (sums[SUM, lane + 1] - sums[SUM, lane - 1])
        ra -= derivative * sums[MOMENT, lane]
        rb -= derivative * sums[MOMENT + 1, lane]
        rc -= derivative * sums[MOMENT + 2, lane]
        power += derivative * derivative
    aa, bb, cc, ab, ac, bc = matrix
    iaa, iab, iac = bb * cc - bc * bc, ac * bc - ab * cc, ab * bc - ac * bb
    ibb, ibc, icc = aa * cc - ac * ac, ab * ac - aa * bc, aa * bb - ab * ab
    scale = power * (aa * iaa + ab * iab + ac * iac)
    if not scale > 0:
        return (0.0, 0.0, 0.0), 0.0
    da = (iaa * ra + iab * rb + iac * rc) / scale
    db = (iab * ra + ibb * rb + ibc * rc) / scale
    dc = (iac * ra + ibc * rb + icc * rc) / scale
    return (da, db, dc), math.sqrt(max(da * ra + db * rb + dc * rc, 0.0) / power)


@inner
def _lean(buffer: TraceBuffer, matrix: Matrix) -> float:
    """The centre of the coherent amplitude, in standard deviations of the aperture."""
    moment = power = 0.0
    for lane in range(2 * buffer.half + 1):
        moment += buffer.sums[SUM, lane] * buffer.sums[MOMENT, lane]
        power += buffer.sums[SUM, lane] * buffer.sums[SUM, lane]
    return abs(moment) / (power * math.sqrt(matrix[0]) + 1e-30)


@inner
def bounded(point: Point, a: float, b: float, c: float) -> Operator:
    """The point's operator with these coefficients, held inside its bounds."""
    a, c = min(max(a, point["amin"]), point["amax"]), min(max(c, point["cmin"]), point["cmax"])
    return operator(float64(point["t0"]), a, b, c, float64(point["slowness"]))


@inner
def accept(point: Point, op: Operator, coh: float, fold: float) -> None:
    """Makes `op` the point's operator."""
    point["a"], point["b"], point["c"], point["coh"], point["fold"] = op.a, op.b, op.c, coh, fold


@kernel
def newton(buffer: TraceBuffer, points: Array, period: float, passes: int) -> None:
    """Measures every point, and improves it in at most `passes`."""
    n = 0
    for k in range(len(points)):
        point = points[k]
        n = focus(buffer, points, k, n)
        op = operator_of(point)
        live, fold = locate(buffer, n, op)
        matrix = covariance(buffer, n, op, max(live, 1e-10))
        _add_up_moments(buffer, n)
        accept(point, op, ratio(buffer, live, 0), fold)
        if point["coh"] == 0:
            continue
        (da, db, dc), size = _step(buffer, matrix)
        point["lean"] = _lean(buffer, matrix)
        longest = LONGEST_STEP * period
        for _ in range(passes):
            noise = (1 - point["coh"]) / (point["coh"] * max(point["fold"], 1.0))
            if min(size, longest) < max(SHORTEST_STEP, UNCERTAIN * math.sqrt(noise)) * period:
                break
            share = min(1.0, longest / size)
            a, b, c = point["a"] + share * da, point["b"] + share * db, point["c"] + share * dc
            op = bounded(point, a, b, c)
            live, fold = locate(buffer, n, op)
            _add_up_moments(buffer, n)
            coh = ratio(buffer, live, 0)
            if coh > point["coh"]:
                accept(point, op, coh, fold)
                point["lean"] = _lean(buffer, matrix)
                (da, db, dc), size = _step(buffer, matrix)
            else:
                longest = 0.3 * share * size
