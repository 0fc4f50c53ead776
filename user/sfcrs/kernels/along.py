"""Averages sections along their events."""

import math

from sfcrs.kernels.layout import LANES, Array
from sfcrs.native.jit import inner, kernel
from sfcrs.native.vector import Vector, gate, least, load, store

DONE = 1e9  # the shift of a lane that has been added


@inner
def _add_trace(layers: Array, jx: int, shifts: Vector, out: Array, ix: int, it: int) -> None:
    """Adds trace `jx`, `shifts` samples later, to a vector of `out`.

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
        if not 1 <= jt < layers.shape[2] - LANES - 2:
            continue
        weight = (taken - f) * load(layers, (last, jx, jt)) + f * load(layers, (last, jx, jt + 1))
        store(out, (last, ix, it), load(out, (last, ix, it)) + weight)
        # Keys's cubic interpolation, as four weights that all sections share.
        both = -0.5 * weight * f * (1.0 - f)
        a, b, d = both * (1.0 - f), weight * (1.0 + f * f * (1.5 * f - 2.5)), both * f
        c = weight - a - b - d
        for k in range(last):
            early = a * load(layers, (k, jx, jt - 1)) + b * load(layers, (k, jx, jt))
            late = c * load(layers, (k, jx, jt + 1)) + d * load(layers, (k, jx, jt + 2))
            store(out, (k, ix, it), load(out, (k, ix, it)) + early + late)


@kernel
def average(layers: Array, first: int, dips: Array, step: int, out: Array) -> None:
    """A weighted 1-2-1 mean of each trace and those `step` traces away, along the `dips`.

    `layers` is (section, midpoint, time). The last section holds the weights, which are zero for
    two vectors at each end of a trace. `dips` are in samples per trace. They and `out` begin at
    the midpoint `first`.
    """
    last, nx, nt = len(layers) - 1, layers.shape[1], layers.shape[2]
    for ix in range(out.shape[1]):
        for it in range(0, nt, LANES):
            weight = 2.0 * load(layers, (last, first + ix, it))
            store(out, (last, ix, it), weight)
            for k in range(last):
                store(out, (k, ix, it), weight * load(layers, (k, first + ix, it)))
            for m in (-step, step):
                if 0 <= first + ix + m < nx:
                    shifts = m * load(dips, (ix, it))
                    _add_trace(layers, first + ix + m, gate(shifts, -1e6, shifts, 1e6), out, ix, it)
            weight = load(out, (last, ix, it))
            store(out, (last, ix, it), 0.25 * weight)
            scale = 1.0 / (weight + 1e-6)
            for k in range(last):
                store(out, (k, ix, it), load(out, (k, ix, it)) * scale)
