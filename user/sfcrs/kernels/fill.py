"""Weighted sums of the neighbours at one scale, from which gaps are filled."""

import math

from sfcrs.kernels.layout import LANES, Array
from sfcrs.native.jit import kernel
from sfcrs.native.vector import load, maximum, store, zeros


@kernel
def spread(
    channels: Array, first: int, radii: Array, decay: float, gain: float, row: Array, out: Array
) -> None:
    """Adds `gain` times the blurred `channels` (midpoint, channel, time) to `out`, from `first` on.

    The blur is a triangle of `radii[time]` traces, then an exponential that falls by `decay` a
    sample. The time axis is whole vectors long, and `row` is scratch space of that length.
    """
    nx, count, nt = channels.shape
    widest = 0
    for it in range(nt):
        widest = max(widest, math.ceil(radii[it]))
    for ix in range(first, first + len(out)):
        for channel in range(count):
            for it in range(0, nt, LANES):
                inverse, blurred = 1.0 / load(radii, it), zeros()
                for jx in range(max(ix - widest, 0), min(ix + widest + 1, nx)):
                    weight = maximum(1.0 - abs(jx - ix) * inverse, 0.0)
                    blurred += weight * load(channels, (jx, channel, it))
                store(row, it, blurred * inverse)
            scale, down, up = gain * (1 - decay) / (1 + decay), 0.0, 0.0
            for it in range(nt):
                down = decay * down + row[it]
                out[ix - first, channel, it] += scale * down
                out[ix - first, channel, nt - 1 - it] += scale * decay * up
                up = decay * up + row[nt - 1 - it]
