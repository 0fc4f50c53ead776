"""Kirchhoff depth migration of prestack traces, one image trace at a time. Times are in samples."""

import math

from sfcrs.core.kernels.layout import Array
from sfcrs.native.jit import kernel
from sfcrs.native.vector import item

TIME, SLOPE, WEIGHT = range(3)  # what is known of the way from a station to a depth
FULL_WEIGHT, NO_WEIGHT = (
    0.42,
    0.26,
)  # cosines of the straight ray, between which its weight fades out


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


@kernel
def add_traces(
    bands: Array,
    traces: Array,
    ways: Array,
    origin: float,
    aliasing: Array,
    mutes: Array,
    out: Array,
) -> None:
    """Adds traces to the gather `out` (offset class, depth).

    A row of `traces` has the trace's row in `bands` (trace, band, time), its two stations in
    `ways`, its class, and its first depth. Band k holds only what is not aliased up to the slope
    `aliasing[k]`. `mutes` (class, depth) weights the sums.
    """
    last, count = bands.shape[2] - 1, bands.shape[1]
    for k in range(len(traces)):
        row, one, other, kind = traces[k, 0], traces[k, 1], traces[k, 2], traces[k, 3]
        for iz in range(traces[k, 4], out.shape[1]):
            at = item(ways, (one, iz, TIME)) + item(ways, (other, iz, TIME)) - origin
            if at >= last:
                break
            if at < 0:
                continue
            slope, band = abs(item(ways, (one, iz, SLOPE)) + item(ways, (other, iz, SLOPE))), 0
            while band < count - 1 and slope > item(aliasing, band):
                band += 1
            it = int(at)
            early, late = item(bands, (row, band, it)), item(bands, (row, band, it + 1))
            weight = item(ways, (one, iz, WEIGHT)) * item(ways, (other, iz, WEIGHT))
            out[kind, iz] += (early + (at - it) * (late - early)) * weight * item(mutes, (kind, iz))
