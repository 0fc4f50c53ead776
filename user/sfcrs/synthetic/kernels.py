"""The waves that the cells of a grid scatter."""

from sfcrs.core.kernels.layout import Array
from sfcrs.native.jit import kernel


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
