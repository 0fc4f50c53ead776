"""The filter of `methods/stack/stretch.py`, which weighs a low and a high band.

The `taps` give the low band. `room` is for five framed traces, and is zeroed.
"""

import math

from numpy import ndindex

from sfcrs.core.kernels.layout import Array
from sfcrs.core.kernels.resample import interpolate_trace
from sfcrs.methods.stack.windows.kernels import Cells, cell_means, convolve, frame_sum, ratio
from sfcrs.native.jit import inner, kernel

MOST_TILT = 2.5
DAMPING, NOISE_DAMPING = 0.01, 0.004


@kernel
def measure(
    given: tuple[Array, ...], near: Array, taps: Array, frame: Cells, room: Array, out: Array
) -> None:
    """Sets the six cells (row, y, x, cell) from which the filter is fitted.

    The `given` sections are the stack by event, and two that add up to one midpoint's null stack.
    The `near` parts (layer, part, y, x, time) add up to what its near offsets differ from all by.
    """
    (stack, one, other), low, high, nearer, null = given, room[0], room[1], room[2], room[3]
    for iy, ix in ndindex(out.shape[1:3]):
        frame_sum(stack[:, iy, ix], frame, high)
        convolve(high, taps, frame.first, low)
        frame_sum(one[:, iy, ix], frame, null)
        frame_sum(other[:, iy, ix], frame, nearer)
        for it in range(len(low)):
            high[it], null[it], nearer[it] = high[it] - low[it], null[it] + nearer[it], 0
        for k in range(near.shape[1]):
            for it in range(len(nearer)):
                nearer[it] += near[0, k, iy, ix, it]
        fold, cells = near[-1, 0, iy, ix], out[:, iy, ix]
        cell_means(low, low, fold, frame, cells[0])
        cell_means(high, high, fold, frame, cells[1])
        cell_means(low, high, fold, frame, cells[2])
        cell_means(low, nearer, fold, frame, cells[3])
        cell_means(high, nearer, fold, frame, cells[4])
        cell_means(null, null, fold, frame, cells[5])


@inner
def _gains(sums: Array) -> tuple[float, float]:
    """The factor on a trace and that on its low band, from one cell's sums of `measure`."""
    ll, hh, lh, ln, hn, noise = sums[0], sums[1], sums[2], sums[3], sums[4], sums[5]
    damping = DAMPING * (ll + hh) / 2 + NOISE_DAMPING * noise
    determinant = (ll + damping) * (hh + damping) - lh**2
    low_gain = 1 + ratio((hh + damping) * ln - lh * hn, determinant)
    high_gain = 1 + ratio((ll + damping) * hn - lh * ln, determinant)
    tilt = min(max(high_gain / max(low_gain, 0.3), 1.0), MOST_TILT)
    growth = 1 + ratio((tilt - 1) * (2 * lh + (tilt + 1) * hh), ll + 2 * lh + hh)
    scale = 1 / math.sqrt(max(growth, 1.0))
    return scale * tilt, scale * (1 - tilt)


@kernel
def undo(sections: Array, sums: Array, taps: Array, frame: Cells, room: Array) -> None:
    """Filters the framed `sections` (section, y, x, time), as the `sums` of `measure` ask."""
    cells, whole, low, band = room[:2, : sums.shape[3]], room[2], room[3], room[4]
    for iy, ix in ndindex(sums.shape[1:3]):
        for cell in range(cells.shape[1]):
            cells[0, cell], cells[1, cell] = _gains(sums[:, iy, ix, cell])
        interpolate_trace(cells[0], frame.places, whole)
        interpolate_trace(cells[1], frame.places, low)
        for k in range(len(sections)):
            trace = sections[k, iy, ix]
            convolve(trace, taps, frame.first, band)
            for it in range(len(trace)):
                trace[it] = whole[it] * trace[it] + low[it] * band[it]
