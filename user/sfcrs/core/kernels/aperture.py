"""Chooses the traces of an aperture and gives them their weights.

In a survey an aperture is a disc in midpoint and another in offset.
"""

from typing import Any

from numpy import float64, inf, uint64

from sfcrs.core.kernels.layout import FIRST, HE, LAST, ME, SIGN, WEIGHT, Array, H, M, TraceBuffer
from sfcrs.native.jit import either, inner
from sfcrs.native.lanes import LANES
from sfcrs.native.vector import Vector, absolute, load, maximum, minimum, sqrt, store, total, zeros

# Keeps a trace that lies on the very edge of an aperture out of it, however it was rounded.
EDGE = 1 - 1e-5

Record = Any
Pair = tuple[float, float]
Aperture = tuple[float, float, float, float, float]  # x, e, width, near and far


@inner
def _first_on_line(segments: Array, x: float, e: float, width: float) -> int:
    low, high = 0, len(segments)
    while low < high:
        middle = (low + high) // 2
        if segments[middle]["x"] <= x - width:
            low = middle + 1
        else:
            high = middle
    return low


@inner
def _first_beyond(segments: Array, low: int, y: float, x: float) -> int:
    """The first of a survey's segments from `low` on that lies beyond (x, y), row by row."""
    high = len(segments)
    while low < high:
        middle = (low + high) // 2
        segment = segments[middle]
        if segment["north"] <= y or (segment["south"] <= y and segment["x"] <= x):
            low = middle + 1
        else:
            high = middle
    return low


@inner
def _first_in_survey(segments: Array, x: float, y: float, width: float) -> int:
    return _first_beyond(segments, 0, y - width, x - width)


@inner
def _list(buffer: TraceBuffer, n: int, segment: Record, m: Pair, h: Pair) -> None:
    table, i = buffer.table, uint64(n)  # numba need not test an unsigned index for its sign
    (table[M, i], table[ME, i]), (table[H, i], table[HE, i]) = m, h
    table[FIRST, i], table[LAST, i] = segment["first"], segment["last"]
    table[SIGN, i], table[SIGN + 1, i] = segment["by_station"], segment["by_offset"]
    buffer.starts[i] = segment["start"]


@inner
def _list_on_line(
    segments: Array, buffer: TraceBuffer, at: int, most: int, around: Aperture
) -> tuple[int, int]:
    (x, e, width, near, far), n = around, 0
    while n < most and at < len(segments) and segments[uint64(at)]["x"] < x + width:
        segment, at = segments[uint64(at)], at + 1
        if near < abs(segment["h"]) < far:
            m = segment["x"] - x, segment["e"] - e
            _list(buffer, n, segment, m, (segment["h"], segment["he"]))
            n += 1
    return n, at


@inner
def _list_in_survey(
    segments: Array, buffer: TraceBuffer, at: int, most: int, around: Aperture
) -> tuple[int, int]:
    return _list_in_discs(buffer, at, most, around, (0.0, 0.0))


@inner
def _list_in_discs(
    buffer: TraceBuffer, at: int, most: int, around: Aperture, h: Pair
) -> tuple[int, int]:
    """The disc of offsets lies around `h`, and by reciprocity around its opposite too."""
    (x, y, width, _, far), segments, n = around, buffer.segments, 0
    limit = far * far - h[0] * h[0] - h[1] * h[1]
    while n < most and at < len(segments) and segments[at]["south"] < y + width:
        segment, at = segments[at], at + 1
        mx, my, hx, hy = segment["x"] - x, segment["y"] - y, segment["hx"], segment["hy"]
        if abs(mx) >= width:
            at = _first_beyond(
                segments, at, segment["north"] if mx > 0 else segment["south"], x - width
            )
        elif (
            hx * hx + hy * hy - 2 * abs(hx * h[0] + hy * h[1]) < limit
            and mx * mx + my * my < width * width
        ):
            _list(buffer, n, segment, (mx, my), (hx, hy))
            n += 1
    return n, at


@inner
def _elevation(place: Record) -> float:
    return place["e"]


@inner
def _y(place: Record) -> float:
    return place["y"]


# The second coordinate of a point or a site: its elevation on a line, and its y in a survey.
beside = either("y", _y, _elevation)
# The first segment that may lie within a width of a place.
first_near = either("y", _first_in_survey, _first_on_line)
_list_some = either("y", _list_in_survey, _list_on_line)


@inner
def select(buffer: TraceBuffer, x: float, e: float, width: float, near: float, far: float) -> int:
    """Lists the segments within `width` of (x, e) and half-offsets from `near` to `far`.

    Returns their number. The table is filled up to whole vectors with columns that are never live.
    """
    first, most = first_near(buffer.segments, x, e, width), len(buffer.segments)
    return select_some(buffer, first, most, (x, e, width, near, far))[0]


@inner
def select_some(buffer: TraceBuffer, at: int, most: int, around: Aperture) -> tuple[int, int]:
    """As `select`, for at `most` so many from the segment `at` on. Also returns where to go on."""
    n, at = _list_some(buffer.segments, buffer, at, most, around)
    return _filled_up(buffer, n), at


@inner
def _filled_up(buffer: TraceBuffer, n: int) -> int:
    table = buffer.table
    for i in range(n, (n + LANES - 1) // LANES * LANES):
        table[M, i] = table[ME, i] = table[H, i] = table[HE, i] = table[LAST, i] = 0
        table[FIRST, i] = inf
        buffer.starts[i] = buffer.starts[0]
    return n


@inner
def _around_on_line(point: Record, buffer: TraceBuffer, width: float, h: Pair, reach: float) -> int:
    return select(buffer, point["x"], point["e"], width, h[0] - reach, h[0] + reach)


@inner
def _around_in_survey(
    point: Record, buffer: TraceBuffer, width: float, h: Pair, reach: float
) -> int:
    x, y = point["x"], point["y"]
    first, around = _first_in_survey(buffer.segments, x, y, width), (x, y, width, 0.0, reach)
    return _filled_up(buffer, _list_in_discs(buffer, first, len(buffer.segments), around, h)[0])


# As `select`, for the half-offsets within a reach of `h`. On a line that is (its length, 0).
select_around = either("y", _around_in_survey, _around_on_line)


@inner
def _along_line(segments: Array, table: Array, row: int, i: int) -> Vector:
    return load(table, (row, i))


@inner
def _in_plane(segments: Array, table: Array, row: int, i: int) -> Vector:
    x, y = load(table, (row, i)), load(table, (row + 1, i))
    return sqrt(x * x + y * y)


@inner
def _nearest_on_line(segments: Array, table: Array, n: int) -> float:
    return max(table[M, 0], -table[M, max(n - 1, 0)])


@inner
def _nearest_in_survey(segments: Array, table: Array, n: int) -> float:
    return 0.0


distance = either("y", _in_plane, _along_line)
# No listed segment is nearer than this.
nearest_listed = either("y", _nearest_in_survey, _nearest_on_line)


@inner
def taper(away: Vector, end: float, share: float) -> Vector:
    """1 inside, falling smoothly to 0 over the last `share` of the way to `end`."""
    share = max(share, 1e-6)
    u = minimum(maximum(EDGE / share - absolute(away) * (1 / (end * share)), 0.0), 1.0)
    return u * u * (3.0 - 2.0 * u)


@inner
def weigh(buffer: TraceBuffer, n: int, width: float, reach: float) -> None:
    """Sets the weights of the listed segments, for an aperture no larger than the list's."""
    table = buffer.table
    for i in range(0, n, LANES):
        in_midpoint = taper(distance(buffer.segments, table, M, i), width, buffer.midpoint_taper)
        in_offset = taper(distance(buffer.segments, table, H, i), reach, buffer.offset_taper)
        store(table, (WEIGHT, i), in_midpoint * in_offset)


@inner
def extent(points: Array, first: int) -> tuple[float, float]:
    """The largest width and reach among the points from the `first` to the end of its group."""
    width = reach = 0.0
    for k in range(first, len(points)):
        if points[k]["group"] != points[first]["group"]:
            break
        width, reach = max(width, points[k]["width"]), max(reach, points[k]["reach"])
    return width, reach


@inner
def focus(buffer: TraceBuffer, points: Array, k: int, n: int) -> int:
    """Sets up the aperture of `points[k]`, given the `n` that the point before it returned.

    The list is made once for each group of points, and only the weights change within it.
    """
    point = points[k]
    if k == 0 or points[k - 1]["group"] != point["group"]:
        width, reach = extent(points, k)
        n = select(buffer, point["x"], beside(point), width, -1.0, reach)
    weigh(buffer, n, float64(point["width"]), float64(point["reach"]))
    return n


@inner
def is_tapered(buffer: TraceBuffer, n: int) -> bool:
    """Whether any listed segment has a weight between 0 and 1."""
    between = zeros()
    for i in range(0, n, LANES):
        weight = load(buffer.table, (WEIGHT, i))
        between += weight * (1.0 - weight)
    return bool(total(between) > 0)
