"""The arithmetic of the one-sided aperture, which `edges` explains."""

import math

from numpy import float32, ndindex

from sfcrs.core.kernels.layout import Array
from sfcrs.methods.stack.windows.kernels import ramp
from sfcrs.native.jit import inner, kernel

# The rows of the scratch. Each has the whole disc and then its halves.
COUNT, SUM, SQUARES, SCATTER, SPARE = range(5)
VALUE, LIVE, NOISE, SMOOTH_NOISE = 0, 1, 2, 0  # the traces of SPARE
CHANCE = 1.4, 2.8  # by so much over the root of its bins, the best half often scatters less; seldom
PURE = 0.35, 0.6  # the noise's share of a half's scatter, from which the half holds one event
FILLED = 0.6  # of a half's bins have to be live


@inner
def _smooth(values: Array, taper: Array, out: Array) -> None:
    half, count = len(taper) // 2, len(values) - len(taper)
    out[:] = 0
    for k in range(len(taper)):
        own, later = out[half : half + count], values[k : k + count]
        for it in range(count):
            own[it] += taper[k] * later[it]


@inner
def _add_neighbour(
    trace: Array, shifts: tuple[Array, int, int], parts: Array, scratch: Array
) -> None:
    """Adds a bin's stack along the dips to the sums of those `parts` that hold it."""
    (dips, my, mx), nt, size = shifts, trace.shape[1], scratch.shape[2]
    value, live, noise = scratch[SPARE, VALUE], scratch[SPARE, LIVE], scratch[SPARE, NOISE]
    lead = (size - nt) // 2
    for it in range(nt):
        at = it + my * dips[0, it] + mx * dips[1, it]
        value[lead + it] = live[lead + it] = 0
        if 0 <= at < nt - 1 and trace[2, int(at)] > 0:
            early, late = trace[0, int(at)], trace[0, int(at) + 1]
            value[lead + it], live[lead + it] = early + (at - int(at)) * (late - early), 1
            noise[lead + it] += trace[1, int(at)] ** 2
    for k in range(len(parts)):
        count, sums, squares = scratch[COUNT, k], scratch[SUM, k], scratch[SQUARES, k]
        for it in range(size if parts[k] else 0):
            count[it] += live[it]
            sums[it] += value[it]
            squares[it] += value[it] * value[it]


@inner
def _choose(scratch: Array, it: int, bins: int, stack: float) -> float:
    """What takes the `stack` to the mean of the best halves, if there is an edge."""
    best = math.inf
    for k in range(1, scratch.shape[1]):
        if scratch[COUNT, k, it] >= FILLED * bins:
            best = min(best, scratch[SCATTER, k, it])
    if not 0 < best < scratch[SCATTER, 0, it]:
        return 0.0
    share = ramp((scratch[SCATTER, 0, it] / best - 1) * math.sqrt(bins), *CHANCE)
    share *= ramp(scratch[SPARE, SMOOTH_NOISE, it] / best, *PURE)
    total, weights = 0.0, 1e-30
    for k in range(1, scratch.shape[1] if share > 0 else 0):
        if scratch[COUNT, k, it] >= FILLED * bins:
            weight = (best / scratch[SCATTER, k, it]) ** 16
            total, weights = total + weight * scratch[SUM, k, it], weights + weight
    return share * (total / weights - stack)


@kernel
def correct(
    single: Array,
    dips: Array,
    first: tuple[int, int],
    steps: Array,
    parts: Array,
    taper: Array,
    scratch: Array,
    out: Array,
) -> None:
    """Replaces the stack in `out` (y, x, time) by its correction, for the bins from `first` on.

    `single` (3, y, x, time) has each bin's stack, null stack and fold. The disc has the `steps` in
    y and x, and `parts` (disc or half, step) says which of them each part holds.
    """
    (_, ny, nx, nt), bins, size = single.shape, 0, scratch.shape[2]
    for held in parts[1]:
        bins += held
    for ky, kx in ndindex(out.shape[:2]):
        scratch[:] = 0
        for k in range(len(steps)):
            jy, jx = first[0] + ky + steps[k, 0], first[1] + kx + steps[k, 1]
            if 0 <= jy < ny and 0 <= jx < nx:
                shifts = dips[:, ky, kx], steps[k, 0], steps[k, 1]
                _add_neighbour(single[:, jy, jx], shifts, parts[:, k], scratch)
        noise = scratch[SPARE, NOISE]
        for k in range(len(parts)):
            count, sums, squares = scratch[COUNT, k], scratch[SUM, k], scratch[SQUARES, k]
            for it in range(size):
                sums[it] /= count[it] + float32(1e-9)
                squares[it] = squares[it] / (count[it] + float32(1e-9)) - sums[it] * sums[it]
            _smooth(squares, taper, scratch[SCATTER, k])
        for it in range(size):
            noise[it] /= scratch[COUNT, 0, it] + float32(1e-9)
        _smooth(noise, taper, scratch[SPARE, SMOOTH_NOISE])
        for it in range(nt):
            out[ky, kx, it] = _choose(scratch, (size - nt) // 2 + it, bins, out[ky, kx, it])
