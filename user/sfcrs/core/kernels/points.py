"""Makes a POINT of each chosen sample of a block, and puts what was measured back in its place.

`where` has a row for each point, with the columns that `layout` names. Values are given as arrays
(event, midpoint, time), and an axis of length 1 holds for all its places, as it does in NumPy.
"""

from sfcrs.core.kernels.attributes import half_width, signal_to_noise
from sfcrs.core.kernels.layout import (
    AT_EVENT,
    AT_FLAT,
    AT_TIME,
    AT_TRACE,
    IN_GROUP,
    SLAB,
    Array,
    Widths,
)
from sfcrs.native.jit import inner, kernel

Coefficients = tuple[Array, Array, Array]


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
def place_points(
    chosen: Array,
    sites: Array,
    times: tuple[Array, float],
    given: Coefficients,
    aperture: tuple[Widths, Array],
    out: tuple[Array, Array, Array],
) -> int:
    """Puts a point with the `given` A, B and C at each chosen sample. Returns their number.

    `times` are those of the samples, and the traces' interval. `aperture` is in midpoint and in
    half-offset. `out` takes the points, `where`, and the largest half-width.
    """
    (t0, dt), (widths, reach), (points, where, widest) = times, aperture, out
    count, widest[0] = list_in_slabs(chosen, t0, dt * SLAB, dt, where), 0
    for k in range(count):
        point, place = points[k], where[k]
        site, time = sites[place[AT_TRACE]], t0[place[AT_TIME]]
        a, b, c = value_at(given[0], place), value_at(given[1], place), value_at(given[2], place)
        least, most = value_at(widths.least, place), value_at(widths.most, place)
        point["x"], point["e"], point["slowness"] = site["x"], site["e"], site["slowness"]
        point["group"], point["t0"] = place[IN_GROUP], time / dt
        point["a"], point["b"], point["c"] = a / dt, b / dt**2, c / dt**2
        point["width"] = half_width((a, b, c), max(time, dt / 2), widths.period, least, most)
        point["reach"], widest[0] = value_at(reach, place), max(widest[0], point["width"])
    return count


@kernel
def bound_points(points: Array, where: Array, bounds: tuple[Array, ...], dt: float) -> None:
    """Gives the points the least and the most of A and of C, widened to hold their own values."""
    amin, amax, cmin, cmax = bounds
    for k in range(len(points)):
        point, place = points[k], where[k]
        point["amin"] = min(value_at(amin, place) / dt, point["a"])
        point["amax"] = max(value_at(amax, place) / dt, point["a"])
        point["cmin"] = min(value_at(cmin, place) / dt**2, point["c"])
        point["cmax"] = max(value_at(cmax, place) / dt**2, point["c"])


@kernel
def drop_clipped_points(points: Array, where: Array, given_a: Array, dt: float) -> None:
    """Zeroes the `coh` of points whose A has moved from the given one to one of its bounds."""
    for k in range(len(points)):
        point, a = points[k], value_at(given_a, where[k]) / dt
        if abs(point["a"] - a) > 1e-5 * abs(a) and not point["amin"] < point["a"] < point["amax"]:
            point["coh"] = 0


@kernel
def put_points_back(
    points: Array, where: Array, given: Coefficients, dt: float, out: Array
) -> None:
    """Sets `out` (7, event, midpoint, time) to A, B, C, coh, fold, lean and signal over noise.

    A sample without a point has the `given` coefficients, and zeros.
    """
    for row in range(len(out)):
        values = given[min(row, 2)]
        for event in range(out.shape[1]):
            for ix in range(out.shape[2]):
                trace, own = out[row, event, ix], values[event % len(values), ix % values.shape[1]]
                for it in range(len(trace)):
                    trace[it] = own[min(it, len(own) - 1)] if row < 3 else 0
    for k in range(len(points)):
        point, own = points[k], out[:, where[k, AT_EVENT], where[k, AT_TRACE], where[k, AT_TIME]]
        own[0], own[1], own[2] = point["a"] * dt, point["b"] * dt**2, point["c"] * dt**2
        own[3], own[4], own[5] = point["coh"], point["fold"], point["lean"]
        own[6] = signal_to_noise(point["coh"], point["fold"])
