"""The flexible polyhedron of Nelder and Mead, over A, B and C."""

import math

from sfcrs.kernels.aperture import focus
from sfcrs.kernels.jit import inner, kernel
from sfcrs.kernels.layout import Array, Gather
from sfcrs.kernels.newton import accept, bounded, covariance, start
from sfcrs.kernels.semblance import Point, operator_of, semblance

FIRST_SIZE = 1 / 12  # rms change of the operator's times along the first edges, in periods
TOLERANCE = 1e-3  # relative spread of the corners' semblance at which the search ends
TRIAL, SPARE = 4, 5  # rows of `corners` after the four corners; columns are A, B, C and the value


@inner
def _measure(gather: Gather, n: int, point: Point, corner: Array) -> float:
    """Sets a corner's value. The point keeps the best operator that has been tried."""
    op = bounded(point, corner[0], corner[1], corner[2])
    coh, fold, _ = semblance(gather, n, op)
    if coh > point["coh"]:
        accept(point, op, coh, fold)
    corner[3] = coh
    return coh


@inner
def _beyond(corners: Array, factor: float, row: int) -> Array:
    """Sets `row` to the centre of the three best corners, plus `factor` steps from the worst."""
    for column in range(3):
        centre = (corners[0, column] + corners[1, column] + corners[2, column]) / 3
        corners[row, column] = centre + factor * (centre - corners[3, column])
    return corners[row]


@inner
def _swap(corners: Array, one: int, other: int) -> None:
    for column in range(4):
        corners[one, column], corners[other, column] = corners[other, column], corners[one, column]


@inner
def _move(gather: Gather, n: int, point: Point, corners: Array) -> int:
    """Reflects, expands, contracts or shrinks the sorted polyhedron. Returns the passes taken."""
    reflected = _measure(gather, n, point, _beyond(corners, 1.0, TRIAL))
    if reflected > corners[0, 3]:
        expanded = _measure(gather, n, point, _beyond(corners, 2.0, SPARE))
        _swap(corners, 3, SPARE if expanded > reflected else TRIAL)
        return 2
    if reflected > corners[2, 3]:
        _swap(corners, 3, TRIAL)
        return 1
    factor = 0.5 if reflected > corners[3, 3] else -0.5
    if _measure(gather, n, point, _beyond(corners, factor, SPARE)) > max(reflected, corners[3, 3]):
        _swap(corners, 3, SPARE)
        return 2
    for row in range(1, 4):
        for column in range(3):
            corners[row, column] = 0.5 * (corners[0, column] + corners[row, column])
        _measure(gather, n, point, corners[row])
    return 5


@kernel
def simplex(
    gather: Gather, points: Array, period: float, passes: int, least: float, corners: Array
) -> None:
    """As `newton.newton`. `corners` is scratch space of (6, 4) doubles."""
    n = 0
    for k in range(len(points)):
        point = points[k]
        n = focus(gather, points, k, n)
        live = start(gather, n, point, least)
        if live == 0:
            continue
        op = operator_of(point)
        variances = covariance(gather, n, op, live)
        for row in range(4):
            corners[row, 0], corners[row, 1], corners[row, 2] = op[1], op[2], op[3]
        corners[0, 3] = point["coh"]
        for column in range(3):
            if variances[column] > 1e-29:
                corners[column + 1, column] += FIRST_SIZE * period / math.sqrt(variances[column])
            _measure(gather, n, point, corners[column + 1])
        taken = 3
        while taken < passes:
            for row in range(1, 4):
                for above in range(row, 0, -1):
                    if corners[above, 3] > corners[above - 1, 3]:
                        _swap(corners, above, above - 1)
            if corners[0, 3] - corners[3, 3] <= TOLERANCE * corners[0, 3]:
                break
            taken += _move(gather, n, point, corners)
