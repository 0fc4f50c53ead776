"""Gauss-Newton optimisation of an operator's coefficients: three on a line, eight in a survey.

A trace that the operator misses by the time e differs from the stack by e times the stack's time
derivative. So the sums of the traces, weighted by the derivatives of time by the coefficients, give
all corrections from one pass. A shift that all traces share does not change the semblance, and is
taken out of the derivatives.
"""

import math

from sfcrs.core.kernels.aperture import focus
from sfcrs.core.kernels.layout import ENERGY, LIVE, MOMENT, SLOPE, SUM, Array, TraceBuffer
from sfcrs.core.kernels.operator import Operator, accept, operator_of, set_slopes, stepped
from sfcrs.core.kernels.semblance import locate, look_ahead, ratio, window
from sfcrs.native.jit import inner, kernel
from sfcrs.native.lanes import LANES
from sfcrs.native.vector import item, load, spare_lanes, store, total, zeros

LONGEST_STEP = 1 / 6  # rms change of the operator's times, in periods
SHORTEST_STEP = 1 / 400
# Noise as strong as the stack leaves the times uncertain by about three times this, in periods.
UNCERTAIN = 1 / 20
DAMPING = 1e-3  # holds a coefficient that the geometry leaves open
SIZE, STEP = -2, -1  # the last rows of `TraceBuffer.matrix`


@inner
def covariance(buffer: TraceBuffer, n: int, op: Operator, live: float) -> None:
    """Sets the SLOPE rows for the located operator, and their damped covariance in the matrix.

    Only its lower triangle is filled.
    """
    table, matrix, terms = buffer.table, buffer.matrix, buffer.matrix.shape[1]
    for i in range(0, n, LANES):
        set_slopes(op, table, i, buffer.ncrs)
    for j in range(terms):
        sums = zeros()
        for i in range(0, n, LANES):
            sums += load(table, (LIVE, i)) * load(table, (SLOPE + j, i))
        mean = total(sums) / live
        for i in range(0, n, LANES):
            store(table, (SLOPE + j, i), load(table, (SLOPE + j, i)) - mean)
        for k in range(j + 1):
            sums = zeros()
            for i in range(0, n, LANES):
                weighted = load(table, (LIVE, i)) * (1 / live) * load(table, (SLOPE + j, i))
                sums += weighted * load(table, (SLOPE + k, i))
            matrix[j, k] = total(sums)
        matrix[SIZE, j] = matrix[j, j] + mean * mean
    for j in range(terms):
        size = matrix[SIZE, j]
        for k in range(terms if terms > 3 else 0):  # p, B and C are each damped as a whole
            size = max(size, matrix[SIZE, k]) if (k + 1) // 3 == (j + 1) // 3 else size
        matrix[j, j] += DAMPING * size + 1e-30


@inner
def _factorise(matrix: Array) -> None:
    """Cholesky's factor, in the place of the lower triangle."""
    for j in range(matrix.shape[1]):
        for k in range(j + 1):
            rest = matrix[j, k]
            for m in range(k):
                rest -= matrix[j, m] * matrix[k, m]
            matrix[j, k] = rest / matrix[k, k] if k < j else math.sqrt(max(rest, 1e-30))


@inner
def _add_up_moments(buffer: TraceBuffer, n: int) -> None:
    """As `semblance.add_up`, with the weighted sums as well, three at a time."""
    table, sums = buffer.table, buffer.sums
    for lane in range(0, 2 * buffer.half + 1, LANES - spare_lanes()):
        for j in range(0, buffer.matrix.shape[1], 3):
            plain = energy = first = second = third = zeros()
            for i in range(n):
                look_ahead(buffer, i, lane - buffer.half, LANES)
                samples = window(buffer, i, lane - buffer.half, plain)
                part = samples * item(table, (LIVE, i))
                plain += part
                energy += part * samples
                first += part * item(table, (SLOPE + j, i))
                second += part * item(table, (SLOPE + j + 1, i))
                third += part * item(table, (SLOPE + j + 2, i))
            store(sums, (SUM, lane), plain)
            store(sums, (ENERGY, lane), energy)
            store(sums, (MOMENT + j, lane), first)
            store(sums, (MOMENT + j + 1, lane), second)
            store(sums, (MOMENT + j + 2, lane), third)


@inner
def _step(buffer: TraceBuffer) -> float:
    """Sets the correction that the summed moments ask for. Returns its rms size in samples."""
    sums, matrix, terms = buffer.sums, buffer.matrix, buffer.matrix.shape[1]
    step, power, square = matrix[STEP], 0.0, 0.0
    for lane in range(1, 2 * buffer.half):
        power += (0.5 * (sums[SUM, lane + 1] - sums[SUM, lane - 1])) ** 2
    if not power > 0:
        return 0.0
    for j in range(terms):
        rest = 0.0
        for lane in range(1, 2 * buffer.half):
            derivative = 0.5 * (sums[SUM, lane + 1] - sums[SUM, lane - 1])
            rest -= derivative * sums[MOMENT + j, lane] / power
        for k in range(j):
            rest -= matrix[j, k] * step[k]
        step[j] = rest / matrix[j, j]
        square += step[j] ** 2
    for j in range(terms - 1, -1, -1):
        for k in range(j + 1, terms):
            step[j] -= matrix[k, j] * step[k]
        step[j] /= matrix[j, j]
    return math.sqrt(square) if square < 1e30 else 0.0


@inner
def _lean(buffer: TraceBuffer) -> float:
    """The centre of the coherent amplitude along x, in standard deviations of the aperture."""
    moment = power = 0.0
    for lane in range(2 * buffer.half + 1):
        moment += buffer.sums[SUM, lane] * buffer.sums[MOMENT, lane]
        power += buffer.sums[SUM, lane] * buffer.sums[SUM, lane]
    return abs(moment) / (power * buffer.matrix[0, 0] + 1e-30)


@kernel
def newton(buffer: TraceBuffer, points: Array, period: float, passes: int) -> None:
    """Measures every point, and improves it in at most `passes`."""
    n = 0
    for k in range(len(points)):
        point = points[k]
        n = focus(buffer, points, k, n)
        op = operator_of(point)
        live, point["fold"] = locate(buffer, n, op)
        covariance(buffer, n, op, max(live, 1e-10))
        _factorise(buffer.matrix)
        _add_up_moments(buffer, n)
        point["coh"] = ratio(buffer, live, 0)
        if point["coh"] == 0:
            continue
        size, longest, point["lean"] = _step(buffer), LONGEST_STEP * period, _lean(buffer)
        for _ in range(passes):
            noise = (1 - point["coh"]) / (point["coh"] * max(point["fold"], 1.0))
            if min(size, longest) < max(SHORTEST_STEP, UNCERTAIN * math.sqrt(noise)) * period:
                break
            share = min(1.0, longest / size)
            op = stepped(point, buffer.matrix[STEP], share)
            live, fold = locate(buffer, n, op)
            _add_up_moments(buffer, n)
            coh = ratio(buffer, live, 0)
            if coh > point["coh"]:
                accept(point, op)
                point["coh"], point["fold"], point["lean"] = coh, fold, _lean(buffer)
                size = _step(buffer)
            else:
                longest = 0.3 * share * size


@kernel
def newton_among(
    buffer: TraceBuffer, points: Array, among: Array, period: float, passes: int, moved: Array
) -> None:
    """`newton` for the points `among` them. They are put side by side in `moved`."""
    count = 0
    for k in range(len(points)):
        if among[k]:
            moved[count] = points[k]
            count += 1
    newton(buffer, moved[:count], period, passes)
    for k in range(len(points) - 1, -1, -1):
        if among[k]:
            count -= 1
            points[k] = moved[count]
