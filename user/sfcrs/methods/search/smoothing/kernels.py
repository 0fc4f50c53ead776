"""Event-consistent smoothing (Mann and Duveneck, 2004).

`field` is (midpoint, time, event, column). Its columns are the three attributes and how reliable
the event is. `guides` is (row, event, inner midpoint, time), with each event's shape.
"""

import math

from sfcrs.core.kernels.layout import ANGLE, BEND, DIP, KN, KNIP, RADIUS, RELIABLE, TURN, Array
from sfcrs.native.jit import inner, kernel
from sfcrs.native.lanes import LANES
from sfcrs.native.vector import gate, item, load, maximum, minimum, store, total, zeros

# A window is sampled at no more than this many places on each side of its centre.
SIDEWAYS, UPWARDS = 6, 2
ENOUGH = 0.25  # the share of its window that has to agree with a sample's dip

Guide = tuple[float, float, float, float, int]  # the angle, and the rows of `guides`


@inner
def trimmed_mean(pool: Array, row: int, n: int, kept: float) -> float:
    """The mean of the share `kept` of `pool[row, :n]` that lies around the median.

    Ranks are counted and not sorted for, which needs no branches. Equal values share their ranks.
    """
    reach = max(kept * n, 1.0) / 2
    store(pool, (row, n), zeros() + math.nan)
    weighted = zeros()
    for i in range(0, n, LANES):
        values = load(pool, (row, i))
        upto = onwards = zeros()
        for j in range(n):
            other = item(pool, (row, j))
            upto += gate(1.0, other, values, values)
            onwards += gate(1.0, values, values, other)
        inside = minimum(upto, n / 2 + reach) - maximum(n - onwards, n / 2 - reach)
        weighted += gate(values * inside / (upto + onwards - n), 1e-6, inside, n)
    return total(weighted) / (2 * reach)


@inner
def support(share: float, reliability: float) -> float:
    """How far a smoothed value counts, if neighbours this reliable fill a `share` of its window."""
    return reliability * min(share / ENOUGH - 0.95, 1.0)


@inner
def _guide(field: Array, guides: Array, first: int, place: tuple[int, int, int]) -> Guide:
    ix, it, event = place
    shape = guides[:, event, ix - first, it]
    return (
        field[ix, it, event, ANGLE],
        shape[DIP],
        shape[BEND],
        shape[TURN],
        int(shape[RADIUS] + 0.5),
    )


@inner
def _collect(
    field: Array, ix: int, it: int, guide: Guide, half: int, tolerance: float, pool: Array
) -> tuple[int, float, float]:
    """Pools the reliable neighbours of (ix, it) that lie along `guide` and share its dip.

    Returns their number, the share of the window that they fill, and their mean reliability.
    """
    nx, nt, events = field.shape[:3]
    angle, dip, bend, turning, radius = guide
    sideways, upwards = min(radius, SIDEWAYS), min(half, UPWARDS)
    n, places, reliability = 0, 0, 0.0
    halfway = round(half / max(upwards, 1))
    for step in range(-sideways, sideways + 1):
        m = round(step * radius / max(sideways, 1))
        if not 0 <= ix + m < nx:
            continue
        along = it + round(min(max(m * (dip + m * bend), -nt), nt))
        turn = m * turning
        for lag in range(-upwards, upwards + 1):
            jt = along + (lag * halfway if abs(lag) < UPWARDS else lag // UPWARDS * half)
            if not 0 <= jt < nt:
                continue
            places += 1
            nearest, least = -1, tolerance
            for event in range(events):
                apart = abs(item(field, (ix + m, jt, event, ANGLE)) - turn - angle)
                if item(field, (ix + m, jt, event, RELIABLE)) > 0 and apart <= least:
                    nearest, least = event, apart
            if nearest >= 0:
                pool[ANGLE, n] = item(field, (ix + m, jt, nearest, ANGLE)) - turn
                pool[KNIP, n] = item(field, (ix + m, jt, nearest, KNIP))
                pool[KN, n] = item(field, (ix + m, jt, nearest, KN))
                reliability += item(field, (ix + m, jt, nearest, RELIABLE))
                n += 1
    return n, n / max(places, 1), reliability / max(n, 1)


@inner
def _typical(field: Array, ix: int, it: int, half: int) -> int:
    """The nearby sample of this trace whose first event has the most central reliable angle."""
    low, high = max(it - half, 0), min(it + half + 1, field.shape[1])
    best, least, reliable = -1, math.inf, 0
    for one in range(low, high):
        if field[ix, one, 0, RELIABLE] > 0:
            reliable += 1
            distance = 1e-4 * abs(one - it)
            for other in range(low, high):
                if field[ix, other, 0, RELIABLE] > 0:
                    distance += abs(field[ix, one, 0, ANGLE] - field[ix, other, 0, ANGLE])
            if distance < least:
                best, least = one, distance
    return best if 2 * reliable >= high - low else -1


@kernel
def smooth(
    field: Array,
    guides: Array,
    first: int,
    half: int,
    tolerances: Array,
    kept: float,
    pool: Array,
    out: Array,
) -> None:
    """Sets `out` (4, event, midpoint, time) to attributes and reliability, from `first` on.

    A sample whose own dip finds too little support is an outlier, and takes the dip that prevails
    around it. If that finds no support either, `out` stays as it is. `pool` is (3, POOL).
    """
    for ix in range(first, first + out.shape[2]):
        for it in range(field.shape[1]):
            tolerance = float(tolerances[it])
            for event in range(field.shape[2]):
                n, share, reliability = 0, 0.0, 0.0
                if field[ix, it, event, RELIABLE] > 0:
                    guide = _guide(field, guides, first, (ix, it, event))
                    n, share, reliability = _collect(field, ix, it, guide, half, tolerance, pool)
                jt = _typical(field, ix, it, half) if share < ENOUGH and event == 0 else -1
                if jt >= 0:
                    guide = _guide(field, guides, first, (ix, jt, 0))
                    n, share, reliability = _collect(field, ix, it, guide, half, tolerance, pool)
                if share >= ENOUGH and support(share, reliability) > 0:
                    for column in range(3):
                        out[column, event, ix - first, it] = trimmed_mean(pool, column, n, kept)
                    out[RELIABLE, event, ix - first, it] = support(share, reliability)
