"""Weighted sums of the neighbours at one scale, from which gaps are filled."""

import math

from sfcrs.kernels.layout import LANES, Array
from sfcrs.native.jit import inner, kernel
from sfcrs.native.vector import Vector, greatest, item, load, maximum, store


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
def spread(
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
