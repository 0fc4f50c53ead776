"""Makes a point of each chosen sample of a tile, and puts what was measured back in its place.

`where` has a row for each point, with the columns that `layout` names. Values are given as arrays
(event, site, time), and an axis of length 1 holds for all its places, as it does in NumPy.
`terms` is (point, term): the points' coefficients, as a view.
"""

from sfcrs.core.kernels.layout import AT_EVENT, AT_FLAT, AT_TIME, AT_TRACE, IN_GROUP, Array
from sfcrs.core.kernels.operator import keep_within, put_at
from sfcrs.native.jit import inner, kernel


@inner
def value_at(values: Array, place: Array) -> float:
    """The value for a row of `where`."""
    events, nx, nt = values.shape
    event, ix, it = place[AT_EVENT], place[AT_TRACE], place[AT_TIME]
    return 1.0 * values[min(event, events - 1), min(ix, nx - 1), min(it, nt - 1)]


@kernel
def list_in_slabs(chosen: Array, t0: Array, length: float, dt: float, where: Array) -> int:
    """Lists the `chosen` (event, midpoint, time) after 0 s, and returns their number.

    They come by slabs of this `length`, and then by midpoint. Each slab of a midpoint is one group.
    """
    (events, nx, nt), count, first, slab = chosen.shape, 0, 0, 0
    for stop in range(1, nt + 1):
        following = int((t0[stop] - t0[0]) / length) if stop < nt else -1
        if following == slab:
            continue
        for ix in range(nx):
            for it in range(first, stop):
                for event in range(events if t0[it] > dt / 4 else 0):
                    if chosen[event, ix, it]:
                        place, count = where[count], count + 1
                        place[AT_EVENT], place[AT_TRACE], place[AT_TIME] = event, ix, it
                        place[AT_FLAT] = (event * nx + ix) * nt + it
                        place[IN_GROUP] = slab * nx + ix
        first, slab = stop, following
    return count


@kernel
def drop_clipped_points(points: Array, where: Array, given_a: Array, dt: float) -> None:
    """Zeroes the `coh` of points whose A has moved from the given one to one of its bounds."""
    for k in range(len(points)):
        point, a = points[k], value_at(given_a, where[k]) / dt
        if abs(point["a"] - a) > 1e-5 * abs(a) and not point["amin"] < point["a"] < point["amax"]:
            point["coh"] = 0


@kernel
def place_points(
    where: Array, sites: Array, t0: Array, width: Array, reach: Array, points: Array
) -> None:
    """Gives each point its site, its time `t0` in samples, and its aperture."""
    for k in range(len(points)):
        point, place = points[k], where[k]
        put_at(point, sites[place[AT_TRACE]])
        point["group"], point["t0"] = place[IN_GROUP], t0[place[AT_TIME]]
        point["width"], point["reach"] = value_at(width, place), value_at(reach, place)


@kernel
def set_terms(where: Array, given: Array, units: Array, terms: Array) -> None:
    """Sets the `terms` to the `given` (term, event, site, time), each counted in its unit."""
    for term, unit in enumerate(units):
        for k in range(len(terms)):
            terms[k, term] = value_at(given[term], where[k]) / unit


@kernel
def bound_points(points: Array, where: Array, bounds: tuple[Array, ...], dt: float) -> None:
    """Gives the points the least and the most of A and of C, widened to hold their own values."""
    amin, amax, cmin, cmax = bounds
    for k in range(len(points)):
        dips = value_at(amin, where[k]) / dt, value_at(amax, where[k]) / dt
        moveouts = value_at(cmin, where[k]) / dt**2, value_at(cmax, where[k]) / dt**2
        keep_within(points[k], dips, moveouts)


@kernel
def put_points_back(points: Array, where: Array, terms: Array, units: Array, out: Array) -> None:
    """Sets `out` (row, flat index) to the points' terms, and then their coh, fold and lean."""
    for k in range(len(points)):
        point, own = points[k], out[:, where[k, AT_FLAT]]
        for term in range(len(units)):
            own[term] = terms[k, term] * units[term]
        own[-3], own[-2], own[-1] = point["coh"], point["fold"], point["lean"]
