"""The ways from stations to one image trace, from tables of first arrivals, in samples."""

import math

from sfcrs.core.kernels.layout import Array
from sfcrs.methods.image.kirchhoff.kernels import SLOPE, TIME, WEIGHT
from sfcrs.native.jit import kernel
from sfcrs.native.vector import item

FULL_WEIGHT, NO_WEIGHT = 0.42, 0.26  # cosines of the straight ray, between which it fades out


@kernel
def legs(means: Array, stations: Array, cell: float, dz: float, rate: float, out: Array) -> None:
    """Sets `out` (station, depth, 3), for one image trace whose depths are `dz` apart.

    `means` (table, side, depth) holds the mean slowness from each table's source, on cells of that
    size. A station's row has its place among the tables and among their sides, the image trace's
    distance from it, and its own depth. `rate` is the samples in a second.
    """
    for k in range(len(stations)):
        table, side, across, top = stations[k, 0], stations[k, 1], stations[k, 2], stations[k, 3]
        it, ix = int(table), int(side)
        u, w = table - it, side - ix
        for iz in range(out.shape[1]):
            at = min(iz * dz / cell, means.shape[2] - 1.001)
            j, mean = int(at), 0.0
            for dt, share in ((0, 1 - u), (1, u)):
                upper = (
                    item(means, (it + dt, ix, j)) * (1 - w) + item(means, (it + dt, ix + 1, j)) * w
                )
                lower = item(means, (it + dt, ix, j + 1)) * (1 - w)
                lower += item(means, (it + dt, ix + 1, j + 1)) * w
                mean += share * (upper + (at - j) * (lower - upper))
            mean *= rate
            down = iz * dz - top
            way = math.sqrt(across * across + down * down) + 1e-3 * dz
            fade = min(max((down / way - NO_WEIGHT) / (FULL_WEIGHT - NO_WEIGHT), 0.0), 1.0)
            out[k, iz, TIME], out[k, iz, SLOPE] = way * mean, across / way * mean
            out[k, iz, WEIGHT] = fade * math.sqrt(max(down, 0.0) / way * math.sqrt(mean / way))
