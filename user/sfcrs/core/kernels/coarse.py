"""Interpolation between the coarse bins of a survey.

A `field` is (y, x, time, lane). Its first two lanes hold the dips along x and y, and `scales` turn
those into samples per bin.
"""

import math

from sfcrs.core.kernels.layout import Array
from sfcrs.native.jit import inner, kernel
from sfcrs.native.vector import Vector, load, store, zeros

Pair = tuple[float, float]


@inner
def _at(field: Array, iy: int, ix: int, at: float) -> Vector:
    at = min(at, field.shape[2] - 1.0) if at > 0 else 0.0
    early, late = load(field, (iy, ix, int(at), 0)), load(field, (iy, ix, math.ceil(at), 0))
    return early + (at - int(at)) * (late - early)


@kernel
def along_dips(field: Array, y: Array, x: Array, times: Array, scales: Pair, out: Array) -> None:
    """Sets `out` (y, x, time, lane) to the field at places between its samples, along the dips."""
    for iy in range(len(y)):
        for ix in range(len(x)):
            for it in range(len(times)):
                guide = field[int(y[iy] + 0.5), int(x[ix] + 0.5), int(times[it] + 0.5)]
                values = zeros()
                for jy in range(int(y[iy]), math.ceil(y[iy]) + 1):
                    for jx in range(int(x[ix]), math.ceil(x[ix]) + 1):
                        my, mx = jy - y[iy], jx - x[ix]
                        at = times[it] + mx * guide[0] * scales[1] + my * guide[1] * scales[0]
                        values += (1 - abs(my)) * (1 - abs(mx)) * _at(field, jy, jx, at)
                store(out, (iy, ix, it, 0), values)
