"""Averages sections along their events."""

import math

from sfcrs.core.kernels.layout import Array
from sfcrs.native.jit import inner, kernel
from sfcrs.native.lanes import LANES
from sfcrs.native.vector import Vector, gate, least, load, store

DONE = 1e9  # the shift of a lane that has been added

Pair = tuple[int, int]  # y and x
Square = tuple[int, int, int, int]  # the first y and its stop, and the same for x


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


@inner
def _average(layers: Array, dips: Array, step: Pair, part: Square, out: Array) -> None:
    """A weighted 1-2-1 mean of each trace of a `part` and those a `step` in y or in x away."""
    last, (_, ny, nx, nt) = len(layers) - 1, layers.shape
    for iy in range(max(part[0], 0), min(part[1], ny)):
        for ix in range(max(part[2], 0), min(part[3], nx)):
            own, mean = layers[:, iy, ix], out[:, iy, ix]
            for it in range(0, nt, LANES):
                weight = 2.0 * load(own, (last, it))
                store(mean, (last, it), weight)
                for k in range(last):
                    store(mean, (k, it), weight * load(own, (k, it)))
                for side in (-1, 1):
                    jy, jx = iy + side * step[0], ix + side * step[1]
                    if 0 <= jy < ny and 0 <= jx < nx:
                        shifts = side * max(step) * load(dips, (iy, ix, it))
                        _add_trace(layers[:, jy, jx], gate(shifts, -1e6, shifts, 1e6), mean, it)
                weight = load(mean, (last, it))
                store(mean, (last, it), 0.25 * weight)
                scale = 1.0 / (weight + 1e-6)
                for k in range(last):
                    store(mean, (k, it), load(mean, (k, it)) * scale)


@inner
def _hand_over(layers: Array, part: Square, out: Array, k: int) -> None:
    """Copies the `part` to `out[:, k]`, and takes its sections away from `out[:, k - 1]`."""
    for layer in range(len(layers)):
        for iy in range(out.shape[2]):
            for ix in range(out.shape[3]):
                for it in range(0, out.shape[4], LANES):
                    own = load(layers, (layer, part[0] + iy, part[2] + ix, it))
                    store(out, (layer, k, iy, ix, it), own)
                    if k > 0 and layer < len(layers) - 1:
                        before = layer, k - 1, iy, ix, it
                        store(out, before, load(out, before) - own)


@kernel
def follow(
    layers: Array, dips: Array, steps: Array, part: Square, scratch: Array, out: Array
) -> None:
    """Averages the `layers` (section, y, x, time) along the `dips`, once for each of the `steps`.

    The last section holds the weights, which are zero for two vectors at each end of a trace.
    `dips` are in samples per trace, along y and x or only along x. `steps` is (step, y or x).
    The layers and the `scratch`, which is as large, are overwritten.

    `out` is (section, result, y, x, time) for the bins of a `part`. Its last result is the last
    mean. If it has one for each step too, that is what the step took away, with the weights that
    it started from.
    """
    along_y, along_x, each = steps[:, 0].sum(), steps[:, 1].sum(), out.shape[1] > 1
    for k in range(len(steps)):
        if each:
            _hand_over(layers, part, out, k)
        for slopes, step in ((dips[0], (steps[k, 0], 0)), (dips[-1], (0, steps[k, 1]))):
            if max(step) > 0:
                along_y, along_x = along_y - step[0], along_x - step[1]
                needed = part[0] - along_y, part[1] + along_y, part[2] - along_x, part[3] + along_x
                _average(layers, slopes, step, needed, scratch)
                layers, scratch = scratch, layers
    _hand_over(layers, part, out, out.shape[1] - 1)
