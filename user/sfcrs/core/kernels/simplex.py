"""The flexible polyhedron of Nelder and Mead over A, B and C, with annealing if it is heated.

Heat makes the polyhedron see its corners as randomly worse and its trials as randomly better than
they are, so that it sometimes moves downhill, and can leave a poor maximum.
"""

import math

from sfcrs.core.kernels.aperture import focus
from sfcrs.core.kernels.layout import Array, TraceBuffer
from sfcrs.core.kernels.newton import covariance
from sfcrs.core.kernels.operator import Point, accept, bounded, operator_of
from sfcrs.core.kernels.semblance import semblance
from sfcrs.native.jit import inner, kernel

FIRST_SIZE = 1 / 12  # rms change of the operator's times along the first edges, in periods
HOT_SIZE = 1 / 2
ROUNDS = 4  # of annealing, each cooler, and each from the best operator so far
TOLERANCE = 1e-3  # relative spread of the corners' semblance at which the search ends
TRIAL, SPARE = 4, 5  # rows of `corners` after the four corners
A, B, C, VALUE, SEEN = range(5)  # its columns: the operator, its semblance, and that with heat


@inner
def _flicker(point: Point, heat: float) -> float:
    """A random number with the mean `heat`, from the point's own sequence."""
    if heat == 0:
        return 0.0
    point["key"] = bits = (point["key"] + 0x9E3779B9) & 0xFFFFFFFF
    for _ in range(2):
        bits = ((bits >> 16 ^ bits) * 0x45D9F3B) & 0xFFFFFFFF
    return -heat * math.log((bits + 0.5) / 2**32)


@inner
def _measure(
    buffer: TraceBuffer, n: int, point: Point, corners: Array, row: int, heat: float
) -> float:
    """Sets a corner's value, and returns it as seen. The point keeps the best operator tried."""
    op = bounded(point, corners[row, A], corners[row, B], corners[row, C])
    coh, fold, _ = semblance(buffer, n, op)
    if coh > point["coh"]:
        accept(point, op)
        point["coh"], point["fold"] = coh, fold
    corners[row, VALUE] = coh
    return coh + _flicker(point, heat)


@inner
def _beyond(corners: Array, factor: float, row: int) -> int:
    """Sets `row` to the centre of the three best corners, plus `factor` steps from the worst."""
    for column in range(3):
        centre = (corners[0, column] + corners[1, column] + corners[2, column]) / 3
        corners[row, column] = centre + factor * (centre - corners[3, column])
    return row


@inner
def _swap(corners: Array, one: int, other: int) -> None:
    for column in range(corners.shape[1]):
        corners[one, column], corners[other, column] = corners[other, column], corners[one, column]


@inner
def _move(buffer: TraceBuffer, n: int, point: Point, corners: Array, heat: float) -> int:
    """Reflects, expands, contracts or shrinks the sorted polyhedron. Returns the passes taken."""
    reflected = _measure(buffer, n, point, corners, _beyond(corners, 1.0, TRIAL), heat)
    if reflected > corners[0, SEEN]:
        expanded = _measure(buffer, n, point, corners, _beyond(corners, 2.0, SPARE), heat)
        _swap(corners, 3, SPARE if expanded > reflected else TRIAL)
        return 2
    if reflected > corners[2, SEEN]:
        _swap(corners, 3, TRIAL)
        return 1
    factor = 0.5 if reflected > corners[3, SEEN] else -0.5
    contracted = _measure(buffer, n, point, corners, _beyond(corners, factor, SPARE), heat)
    if contracted > max(reflected, corners[3, SEEN]):
        _swap(corners, 3, SPARE)
        return 2
    for row in range(1, 4):
        for column in range(3):
            corners[row, column] = 0.5 * (corners[0, column] + corners[row, column])
        _measure(buffer, n, point, corners, row, 0.0)
    return 5


@inner
def _climb(
    buffer: TraceBuffer,
    n: int,
    point: Point,
    steps: tuple[float, float, float],
    passes: int,
    heat: float,
    corners: Array,
) -> None:
    """Starts a polyhedron with these edges at the point, and moves it until it has settled."""
    for row in range(4):
        corners[row, A], corners[row, B], corners[row, C] = point["a"], point["b"], point["c"]
    corners[0, VALUE] = point["coh"]
    for column in range(3):
        sign = 1 if _flicker(point, heat) <= math.log(2) * heat else -1
        corners[column + 1, column] += sign * steps[column]
        _measure(buffer, n, point, corners, column + 1, 0.0)
    taken = 3
    while taken < passes:
        for row in range(4):
            corners[row, SEEN] = corners[row, VALUE] - _flicker(point, heat)
            for above in range(row, 0, -1):
                if corners[above, SEEN] > corners[above - 1, SEEN]:
                    _swap(corners, above, above - 1)
        if corners[0, SEEN] - corners[3, SEEN] <= TOLERANCE * corners[0, SEEN]:
            break
        taken += _move(buffer, n, point, corners, heat)


@inner
def _edge(variance: float, size: float) -> float:
    return size / math.sqrt(variance) if variance > 1e-29 else 0.0


@kernel
def simplex_search(
    buffer: TraceBuffer,
    points: Array,
    period: float,
    passes: int,
    heat: float,
    corners: Array,
) -> None:
    """As `newton.newton`. `heat` is a share of the semblance, and `corners` is (6, 5) scratch."""
    n = 0
    rounds = ROUNDS if heat > 0 else 0
    for k in range(len(points)):
        point = points[k]
        n = focus(buffer, points, k, n)
        point["coh"], point["fold"], live = semblance(buffer, n, operator_of(point))
        if point["coh"] == 0:
            continue
        covariance(buffer, n, operator_of(point), live)
        aa, bb, cc = buffer.matrix[0, 0], buffer.matrix[1, 1], buffer.matrix[2, 2]
        for left in range(rounds, -1, -1):
            size = period * (HOT_SIZE if left else FIRST_SIZE)
            steps = _edge(aa, size), _edge(bb, size), _edge(cc, size)
            warmth = heat * point["coh"] * left / ROUNDS
            _climb(buffer, n, point, steps, passes // (rounds + 1), warmth, corners)
