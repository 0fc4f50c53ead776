"""Averages sections along their events."""

import math

from sfcrs.kernels.layout import LANES, Array
from sfcrs.native.jit import inner, kernel
from sfcrs.native.vector import Vector, gate, least, load, store

DONE = 1e9  # the shift of a lane that has been added

Pair = tuple[int, int]  # y and x


@inner
def _add_trace(layers: Array, shifts: Vector, out: Array, it: int) -> None:
    """Adds the `layers` of one trace, `shifts` samples later, to a vector of `out`.

    Shifts change slowly with time, so all lanes that share a whole part are read together.
    """
    last = len(layers) - 1
    for _ in range(LANES):
        whole = math.floor(least(shifts))
        if whole > DONE / 2:
            break
        f, jt = gate(shifts - whole, 0.0, shifts - whole, 1.0), it + whole
        taken = gate(1.0, 0.0, shifts - whole, 1.0)
        shifts += taken * DONE
        if not 1 <= jt < layers.shape[1] - LANES - 2:
            continue
        weight = (taken - f) * load(layers, (last, jt)) + f * load(layers, (last, jt + 1))
        store(out, (last, it), load(out, (last, it)) + weight)
        # Keys's cubic interpolation, as four weights that all sections share.
        both = -0.5 * weight * f * (1.0 - f)
        a, b, d = both * (1.0 - f), weight * (1.0 + f * f * (1.5 * f - 2.5)), both * f
        c = weight - a - b - d
        for k in range(last):
            early = a * load(layers, (k, jt - 1)) + b * load(layers, (k, jt))
            late = c * load(layers, (k, jt + 1)) + d * load(layers, (k, jt + 2))
            store(out, (k, it), load(out, (k, it)) + early + late)


@kernel
def average(layers: Array, first: Pair, dips: Array, step: Pair, out: Array) -> None:
    """A weighted 1-2-1 mean of each trace and those a `step` in y or in x away, along the `dips`.

    `layers` is (section, y, x, time). The last section holds the weights, which are zero for two
    vectors at each end of a trace. `dips` are in samples per trace. They and `out` begin at the
    trace `first`.
    """
    last, (_, ny, nx, nt) = len(layers) - 1, layers.shape
    for iy in range(out.shape[1]):
        for ix in range(out.shape[2]):
            own, mean = layers[:, first[0] + iy, first[1] + ix], out[:, iy, ix]
            for it in range(0, nt, LANES):
                weight = 2.0 * load(own, (last, it))
                store(mean, (last, it), weight)
                for k in range(last):
                    store(mean, (k, it), weight * load(own, (k, it)))
                for side in (-1, 1):
                    jy, jx = first[0] + iy + side * step[0], first[1] + ix + side * step[1]
                    if 0 <= jy < ny and 0 <= jx < nx:
                        shifts = side * max(step) * load(dips, (iy, ix, it))
                        _add_trace(layers[:, jy, jx], gate(shifts, -1e6, shifts, 1e6), mean, it)
                weight = load(mean, (last, it))
                store(mean, (last, it), 0.25 * weight)
                scale = 1.0 / (weight + 1e-6)
                for k in range(last):
                    store(mean, (k, it), load(mean, (k, it)) * scale)
