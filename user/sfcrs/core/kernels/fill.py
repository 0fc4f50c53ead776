"""Weighted sums of the neighbours at several scales, from which gaps are filled."""

import math

from sfcrs.core.kernels.layout import Array
from sfcrs.native.jit import inner, kernel
from sfcrs.native.lanes import LANES
from sfcrs.native.vector import Vector, greatest, item, load, maximum, store

LAST_RESORT = 1e-5


@inner
def across(values: Array, ix: int, it: int, radii: Array) -> Vector:
    """A vector of `values` (midpoint, time), summed in triangles of `radii[time]`."""
    radius = load(radii, it)
    widest, height = math.ceil(greatest(radius)), radius
    sums, both = height * load(values, (ix, it)), min(ix + 1, len(values) - ix, widest)
    for m in range(1, both):
        pair = load(values, (ix - m, it)) + load(values, (ix + m, it))
        height -= 1.0
        sums += maximum(height, 0.0) * pair
    side = 1 if ix + 1 == both else -1  # where the line goes on
    for m in range(both, min(max(ix + 1, len(values) - ix), widest)):
        height -= 1.0
        sums += maximum(height, 0.0) * load(values, (ix + side * m, it))
    return sums / (radius * radius)


@kernel
def blur(
    channels: Array, first: int, radii: Array, decay: float, gain: float, row: Array, out: Array
) -> None:
    """Adds `gain` times the blurred `channels` (channel, midpoint, time) to `out`, from `first` on.

    The blur is a triangle of `radii[time]` traces, then an exponential that falls by `decay` a
    sample. The time axis is whole vectors long, and `row` is scratch space of that length.
    """
    count, _, nt = channels.shape
    for channel in range(count):
        for ix in range(out.shape[1]):
            for it in range(0, nt, LANES):
                store(row, it, across(channels[channel], first + ix, it, radii))
            scale, down, up, sums = gain * (1 - decay) / (1 + decay), 0.0, 0.0, out[channel, ix]
            for it in range(nt):
                down = decay * down + item(row, it)
                sums[it] += scale * down
                sums[nt - 1 - it] += scale * decay * up
                up = decay * up + item(row, nt - 1 - it)


@inner
def across_rows(values: Array, iy: int, radii: Array, out: Array) -> None:
    """Sets `out` (x, time) to `values` (y, x, time), summed in triangles along y around `iy`."""
    for ix in range(len(out)):
        for it in range(0, len(radii), LANES):
            store(out, (ix, it), across(values[:, ix], iy, it, radii))


@kernel
def mean_around(
    channels: Array,
    first: tuple[int, int],
    scales: tuple[Array, Array, Array],
    otherwise: Array,
    scratch: tuple[Array, Array, Array],
    out: Array,
) -> None:
    """Sets `out` (value, y, x, time) to weighted means of the neighbours, from `first` on.

    `channels` is (y, channel, x, time): the weights, and then the weighted values. `scales` has
    the radii (scale, y or x, time), decays and gains of each `blur`. `otherwise` (value, time)
    counts with the weight LAST_RESORT. `scratch` is for a row of bins at each scale, unless there
    is only one row, for the sums of one bin, and for a trace.
    """
    (radii, decays, gains), (planes, sums, row), one_row = scales, scratch, len(channels) == 1
    for iy in range(out.shape[1]):
        for scale in range(0 if one_row else len(radii)):
            for k in range(len(sums)):
                across_rows(channels[:, k], first[0] + iy, radii[scale, 0], planes[scale, k])
        for ix in range(out.shape[2]):
            sums[:] = 0
            for scale in range(len(radii)):
                near = channels[0] if one_row else planes[scale]
                blur(near, first[1] + ix, radii[scale, 1], decays[scale], gains[scale], row, sums)
            for k in range(len(out)):
                for it in range(out.shape[3]):
                    total = sums[k + 1, 0, it] + LAST_RESORT * otherwise[k, it]
                    out[k, iy, ix, it] = total / (sums[0, 0, it] + LAST_RESORT)
