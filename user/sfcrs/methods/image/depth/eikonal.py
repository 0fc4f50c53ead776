"""First-arrival times on a grid."""

import math

from sfcrs.core.kernels.layout import Array
from sfcrs.native.jit import kernel

FAR = 1e20
ROUNDS = 2  # of the four sweeps, which is enough for a smooth medium


@kernel
def first_arrivals(delay: Array, source: int, depth: int, times: Array) -> None:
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
