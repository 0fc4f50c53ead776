"""The filter of `stretch`, which weighs a low and a high band.

The `taps` give the low band. `scratch` is a few padded traces of zeros.
"""

import math

from numpy import ndindex

from sfcrs.core.kernels.layout import Array
from sfcrs.core.kernels.resample import interpolate_trace
from sfcrs.methods.stack.windows.kernels import (
    Scratch,
    TraceLayout,
    cell_means,
    convolve,
    pad_sum,
    ratio,
)
from sfcrs.native.jit import inner, kernel

MOST_TILT = 2.5  # the high band's gain over the low band's
LEAST_LOW_GAIN = 0.3  # keeps that ratio stable
DAMPING, NOISE_DAMPING = 0.01, 1.0  # of the fit, as shares of the stack's and the noise's energy


@kernel
def measure(
    stack: Array,
    null: Array,
    near: Array,
    taps: Array,
    layout: TraceLayout,
    scratch: Scratch,
    out: Array,
) -> None:
    """Sets the cells (row, y, x, cell) of the products ll, hh, lh, ln and hn, and of the noise.

    l and h are the low and the high band of the stack, and n is the near detail.

    The `stack` is by event, and `null` is its null stack by offset.
    The `near` parts (layer, part, y, x, time) add up to n.
    """
    low, high, near_detail, noise = scratch
    for iy, ix in ndindex(out.shape[1:3]):
        pad_sum(stack[:, iy, ix], layout, high)
        convolve(high, taps, layout.first, low)
        pad_sum(null[:, iy, ix], layout, noise)
        for it in range(len(low)):
            high[it], near_detail[it] = high[it] - low[it], 0
        for k in range(near.shape[1]):
            for it in range(len(near_detail)):
                near_detail[it] += near[0, k, iy, ix, it]
        fold, cells = near[-1, 0, iy, ix], out[:, iy, ix]
        cell_means(low, low, fold, layout, cells[0])
        cell_means(high, high, fold, layout, cells[1])
        cell_means(low, high, fold, layout, cells[2])
        cell_means(low, near_detail, fold, layout, cells[3])
        cell_means(high, near_detail, fold, layout, cells[4])
        cell_means(noise, noise, fold, layout, cells[5])


@inner
def _gains(sums: Array) -> tuple[float, float]:
    """The factor on a trace and that on its low band, from one cell's sums of `measure`.

    Damped least squares give the gains of both bands that turn the stack into that of the near
    offsets. Only their ratio, the tilt, is used, and the energy is kept.
    """
    ll, hh, lh, ln, hn, noise = sums[0], sums[1], sums[2], sums[3], sums[4], sums[5]
    damping = DAMPING * (ll + hh) / 2 + NOISE_DAMPING * noise
    determinant = (ll + damping) * (hh + damping) - lh**2
    low_gain = 1 + ratio((hh + damping) * ln - lh * hn, determinant)
    high_gain = 1 + ratio((ll + damping) * hn - lh * ln, determinant)
    tilt = min(max(high_gain / max(low_gain, LEAST_LOW_GAIN), 1.0), MOST_TILT)
    growth = 1 + ratio((tilt - 1) * (2 * lh + (tilt + 1) * hh), ll + 2 * lh + hh)
    scale = 1 / math.sqrt(max(growth, 1.0))
    return scale * tilt, scale * (1 - tilt)


@kernel
def undo(
    stack: Array, nulls: Array, sums: Array, taps: Array, layout: TraceLayout, scratch: Scratch
) -> None:
    """Filters the padded `stack` by event and its `nulls`, as the `sums` of `measure` ask."""
    whole_cells, low_cells, whole, low, band = scratch
    count = sums.shape[3]
    for iy, ix in ndindex(sums.shape[1:3]):
        for cell in range(count):
            whole_cells[cell], low_cells[cell] = _gains(sums[:, iy, ix, cell])
        interpolate_trace(whole_cells[:count], layout.places, whole)
        interpolate_trace(low_cells[:count], layout.places, low)
        for k in range(len(stack) + len(nulls)):
            trace = stack[k, iy, ix] if k < len(stack) else nulls[k - len(stack), iy, ix]
            convolve(trace, taps, layout.first, band)
            for it in range(len(trace)):
                trace[it] = whole[it] * trace[it] + low[it] * band[it]
