"""Makes a POINT of each chosen sample of a block.

`where` is (3, point): each one's event, midpoint and time. Values are given as arrays with those
three axes, and an axis of length 1 holds for all its places, as it does in NumPy.
"""

from sfcrs.kernels.layout import Array
from sfcrs.native.jit import inner, kernel


@inner
def _at(values: Array, where: Array, k: int) -> float:
    events, nx, nt = values.shape
    event, ix, it = where[0, k], where[1, k], where[2, k]
    return float(values[min(event, events - 1), min(ix, nx - 1), min(it, nt - 1)])


@kernel
def list_in_slabs(chosen: Array, slabs: Array, where: Array, groups: Array) -> None:
    """Lists the `chosen` (event, midpoint, time) by slab, and then by midpoint.

    `slabs[time]` never falls. Each slab of each midpoint gets its own number in `groups`.
    """
    (events, nx, nt), count, first = chosen.shape, 0, 0
    for stop in range(1, nt + 1):
        if stop < nt and slabs[stop] == slabs[first]:
            continue
        for ix in range(nx):
            for it in range(first, stop):
                for event in range(events):
                    if chosen[event, ix, it]:
                        where[0, count], where[1, count], where[2, count] = event, ix, it
                        groups[count] = slabs[first] * nx + ix
                        count += 1
        first = stop


@kernel
def start(
    points: Array, where: Array, sites: Array, t0: Array, values: tuple[Array, ...], dt: float
) -> None:
    """Puts the points at their `sites` and times, with the `values` of A, B, C, width and reach."""
    a, b, c, width, reach = values
    for k in range(len(points)):
        point, site = points[k], sites[where[1, k]]
        point["x"], point["e"], point["slowness"] = site["x"], site["e"], site["slowness"]
        point["t0"], point["a"] = t0[where[2, k]] / dt, _at(a, where, k) / dt
        point["b"], point["c"] = _at(b, where, k) / dt**2, _at(c, where, k) / dt**2
        point["width"], point["reach"] = _at(width, where, k), _at(reach, where, k)


@kernel
def bound(points: Array, where: Array, bounds: tuple[Array, ...], dt: float) -> None:
    """Gives the points the least and the most of A and of C, widened to hold their own values."""
    amin, amax, cmin, cmax = bounds
    for k in range(len(points)):
        point = points[k]
        point["amin"] = min(_at(amin, where, k) / dt, point["a"])
        point["amax"] = max(_at(amax, where, k) / dt, point["a"])
        point["cmin"] = min(_at(cmin, where, k) / dt**2, point["c"])
        point["cmax"] = max(_at(cmax, where, k) / dt**2, point["c"])
