"""Chooses the traces of an aperture and gives them their weights."""

from numpy import float64, inf

from sfcrs.kernels.layout import FIRST, HE, LANES, LAST, ME, SIGN, WEIGHT, Array, H, M, TraceBuffer
from sfcrs.native.jit import inner
from sfcrs.native.vector import Vector, absolute, load, maximum, minimum, store

# Keeps a trace that lies on the very edge of an aperture out of it, however it was rounded.
EDGE = 1 - 1e-5


@inner
def first_beyond(buffer: TraceBuffer, x: float) -> int:
    """The first segment whose midpoint is greater than `x`."""
    low, high = 0, len(buffer.segments)
    while low < high:
        middle = (low + high) // 2
        if buffer.segments[middle]["x"] <= x:
            low = middle + 1
        else:
            high = middle
    return low


@inner
def select(buffer: TraceBuffer, x: float, e: float, width: float, near: float, far: float) -> int:
    """Lists the segments within `width` of (x, e) and half-offsets from `near` to `far`.

    Returns their number. The table is filled up to whole vectors with columns that are never live.
    """
    first, most = first_beyond(buffer, x - width), len(buffer.segments)
    return select_some(buffer, first, most, x, e, width, near, far)[0]


@inner
def select_some(
    buffer: TraceBuffer,
    at: int,
    most: int,
    x: float,
    e: float,
    width: float,
    near: float,
    far: float,
) -> tuple[int, int]:
    """As `select`, for at `most` so many from the segment `at` on. Also returns where to go on."""
    segments, table, n = buffer.segments, buffer.table, 0
    while n < most and at < len(segments) and segments[at]["x"] < x + width:
        segment, at = segments[at], at + 1
        if near < abs(segment["h"]) < far:
            table[M, n], table[ME, n] = segment["x"] - x, segment["e"] - e
            table[H, n], table[HE, n] = segment["h"], segment["he"]
            table[FIRST, n], table[LAST, n] = segment["first"], segment["last"]
            table[SIGN, n], table[SIGN + 1, n] = segment["by_shot"], segment["by_receiver"]
            buffer.starts[n] = segment["start"]
            n += 1
    for i in range(n, (n + LANES - 1) // LANES * LANES):
        table[M, i] = table[ME, i] = table[H, i] = table[HE, i] = table[LAST, i] = 0
        table[FIRST, i] = inf
        buffer.starts[i] = buffer.starts[0]
    return n, at


@inner
def taper(distance: Vector, end: float, share: float) -> Vector:
    """1 inside, falling smoothly to 0 over the last `share` of the way to `end`."""
    share = max(share, 1e-6)
    u = minimum(maximum((EDGE - absolute(distance) * (1 / end)) * (1 / share), 0.0), 1.0)
    return u * u * (3.0 - 2.0 * u)


@inner
def weigh(buffer: TraceBuffer, n: int, width: float, reach: float) -> None:
    """Sets the weights of the listed segments, for an aperture no larger than the list's."""
    table = buffer.table
    for i in range(0, n, LANES):
        in_midpoint = taper(load(table, (M, i)), width, buffer.midpoint_taper)
        in_offset = taper(load(table, (H, i)), reach, buffer.offset_taper)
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
        n = select(buffer, point["x"], point["e"], width, -1.0, reach)
    weigh(buffer, n, float64(point["width"]), float64(point["reach"]))
    return n
