"""Interpolation between the coarse bins of a survey.

A `field` is (event, y, x, time, lane). Its first two lanes hold the dips along x and y, which
`scales` turn into samples per bin. A further event is absent where its lane COH is 0.
"""

import math

from numpy import ndindex

from sfcrs.core.kernels.layout import Array
from sfcrs.native.jit import inner, kernel
from sfcrs.native.vector import Vector, item, load, store, zeros

COH = 8
Pair = tuple[float, float]


@inner
def _alike(
    field: Array, place: tuple[int, int, int], dips: Pair, apart: float
) -> tuple[Vector, float]:
    """The event at a place whose dips are nearest to these, and 1; or zeros if all are `apart`."""
    (iy, ix, it), values, found, limit = place, zeros(), 0.0, apart * apart
    for event in range(len(field)):
        px, py = item(field, (event, iy, ix, it, 0)), item(field, (event, iy, ix, it, 1))
        distance = (px - dips[0]) ** 2 + (py - dips[1]) ** 2
        if distance <= limit and (event == 0 or item(field, (event, iy, ix, it, COH)) > 0):
            values, found, limit = load(field, (event, iy, ix, it, 0)), 1.0, distance
    return values, found


@kernel
def along_dips(
    field: Array, y: Array, x: Array, times: Array, scales: Pair, apart: Array, out: Array
) -> None:
    """Sets the zeroed `out` to the field at places between its samples, along the dips.

    Each event is that of the nearest sample, and is not mixed with dips `apart[time]` from it.
    """
    last = field.shape[3] - 1
    for event, iy, ix, it in ndindex(out.shape[:4]):
        nearest = event, int(y[iy] + 0.5), int(x[ix] + 0.5), int(times[it] + 0.5)
        if event > 0 and item(field, (*nearest, COH)) <= 0:
            continue
        dips = float(item(field, (*nearest, 0))), float(item(field, (*nearest, 1)))
        values, weights = 1e-6 * load(field, (*nearest, 0)), 1e-6
        for jy in range(int(y[iy]), math.ceil(y[iy]) + 1):
            for jx in range(int(x[ix]), math.ceil(x[ix]) + 1):
                my, mx = jy - y[iy], jx - x[ix]
                at = times[it] + mx * dips[0] * scales[1] + my * dips[1] * scales[0]
                at = min(at, last) if at > 0 else 0.0
                for jt in range(int(at), math.ceil(at) + 1):
                    own, found = _alike(field, (jy, jx, jt), dips, item(apart, it))
                    weight = found * (1 - abs(my)) * (1 - abs(mx)) * (1 - abs(jt - at))
                    values, weights = values + weight * own, weights + float(weight)
        store(out, (event, iy, ix, it, 0), values * (1 / weights))
