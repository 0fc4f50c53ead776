"""The waves that the cells of a grid scatter, and those of finite differences."""

from sfcrs.core.kernels.layout import Array
from sfcrs.native.jit import inner, kernel
from sfcrs.native.lanes import LANES
from sfcrs.native.vector import absolute, if_above, load, store, zeros

# The second derivative, to the eighth order
CENTRE, STENCIL, REACH = -205 / 72, (8 / 5, -1 / 5, 8 / 315, -1 / 560), 4
TINY = 1e-20  # a weaker field is set to zero, since the tiniest floats are very slow


@kernel
def scatter(down: Array, up: Array, strength: Array, middle: int, trace: Array) -> None:
    """Adds each cell's `strength` at its two-way time, fading out from 45 to 63 degrees."""
    nx, nz = strength.shape
    for ix in range(max(middle - 2 * nz, 0), min(middle + 2 * nz, nx)):
        aside = abs(ix - middle)
        for iz in range(aside // 2 + 1, nz):
            at = down[ix, iz] + up[ix, iz]
            if at < len(trace) - 1:
                k, u = int(at), min(2 - aside / iz, 1.0)
                value = strength[ix, iz] * u * u * (3 - 2 * u)
                trace[k] += value * (k + 1 - at)
                trace[k + 1] += value * (at - k)


@inner
def _step(factors: Array, now: Array, other: Array) -> None:
    """Turns the `other` field, which is that before `now`, into the one after."""
    for ix in range(REACH, len(now) - REACH):
        for iz in range(REACH, now.shape[1] - REACH, LANES):
            around = zeros()
            for k in range(1, REACH + 1):
                across = load(now, (ix - k, iz)) + load(now, (ix + k, iz))
                down = load(now, (ix, iz - k)) + load(now, (ix, iz + k))
                around += (across + down) * STENCIL[k - 1]
            new = load(factors, (0, ix, iz)) * around
            new += load(factors, (1, ix, iz)) * load(now, (ix, iz))
            new += load(factors, (2, ix, iz)) * load(other, (ix, iz))
            store(other, (ix, iz), if_above(absolute(new), TINY, new, zeros()))


@kernel
def propagate(
    factors: Array,
    pulse: Array,
    gun: int,
    channels: Array,
    top: int,
    mirror: bool,
    fields: Array,
    out: Array,
) -> None:
    """Sets `out` (time, channel) to one shot, with a step for each sample of the `pulse`.

    The `factors` (3, x, z) weigh a cell's neighbours, the cell, and its value a step ago. The gun
    and the channels lie one cell under the row `top`, with their ghosts one cell over it. With
    `mirror`, that row is a free surface. `fields` (2, x, z) starts as zeros.
    """
    every = len(pulse) // len(out)
    for step in range(len(pulse)):
        now, after = fields[step % 2], fields[1 - step % 2]
        if step % every == 0:
            for k in range(len(channels)):
                column = now[channels[k]]
                out[step // every, k] = column[top + 1] - (0.0 if mirror else column[top - 1])
        _step(factors, now, after)
        push = pulse[step] * factors[0, gun, top + 1]
        after[gun, top + 1] += push
        after[gun, top - 1] -= push
        for ix in range(len(after) if mirror else 0):
            after[ix, top] = 0
            for k in range(1, REACH + 1):
                after[ix, top - k] = -after[ix, top + k]
