"""First-arrival times on a grid, and the waves that its cells scatter."""

import math

from sfcrs.kernels.layout import Array
from sfcrs.native.jit import kernel

FAR = 1e20
ROUNDS = 2  # of the four sweeps, which is enough for a smooth medium


@kernel
def sweep(delay: Array, source: int, depth: int, times: Array) -> None:
    """Solves the eikonal equation by fast sweeping, from the cell (source, depth)."""
    nx, nz = times.shape
    for ix in range(nx):
        for iz in range(nz):
            times[ix, iz] = 0 if ix == source and iz == depth else FAR
    for turn in range(4 * ROUNDS):
        for i in range(nx):
            ix = nx - 1 - i if turn & 1 else i
            for k in range(nz):
                iz = nz - 1 - k if turn & 2 else k
                a = min(times[max(ix - 1, 0), iz], times[min(ix + 1, nx - 1), iz])
                b = min(times[ix, max(iz - 1, 0)], times[ix, min(iz + 1, nz - 1)])
                d = delay[ix, iz]
                t = min(a, b) + d
                if abs(a - b) < d:
                    t = (a + b + math.sqrt(2 * d * d - (a - b) ** 2)) / 2
                times[ix, iz] = min(times[ix, iz], t)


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
