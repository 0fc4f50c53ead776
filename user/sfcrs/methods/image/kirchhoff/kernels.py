"""Adds prestack traces to one image gather, for LANES depths at a time. Times are in samples."""

from sfcrs.core.kernels.layout import Array
from sfcrs.native.jit import inner, kernel
from sfcrs.native.lanes import LANES
from sfcrs.native.vector import (
    Vector,
    absolute,
    gate,
    if_above,
    interpolated,
    item,
    load,
    maximum,
    minimum,
    sqrt,
    store,
)

TIME, SLOPE, WEIGHT = range(3)  # what is known of the way from a station to a depth
FADE = 0.16  # in the cosine of a ray's angle, beyond the steepest dip


@inner
def set_ways(across: float, down: Vector, mean: Vector, steep: float, out: Array, iz: int) -> None:
    """Sets `out` (3, depth) from `iz` on, for straight ways with a `mean` slowness.

    Those whose angle has a cosine below `steep` fade out.
    """
    way = sqrt(down * down + (across * across + 1e-12))
    cosine = maximum(down, 0) / way
    fade = minimum(maximum(1 + (cosine - steep) * (1 / FADE), 0), 1)
    store(out, (TIME, iz), way * mean)
    store(out, (SLOPE, iz), across * mean / way)
    store(out, (WEIGHT, iz), fade * sqrt(cosine * sqrt(mean / way)))


@kernel
def add_traces(
    bands: Array,
    traces: Array,
    ways: Array,
    origin: float,
    aliasing: Array,
    tapers: Array,
    out: Array,
) -> None:
    """Adds traces to the gather `out` (offset class, depth).

    A row of `traces` has the trace's row in `bands` (trace, band and time), its two stations in
    `ways`, its class, its row in the `tapers` (row, depth), and the range of depths that matter.
    Band k holds only what is not aliased up to the slope `aliasing[k]`.
    """
    nt = bands.shape[1] // len(aliasing)
    for k in range(len(traces)):
        row, one, other, kind = traces[k, 0], traces[k, 1], traces[k, 2], traces[k, 3]
        for iz in range(traces[k, 5] // LANES * LANES, traces[k, 6], LANES):
            if item(ways, (one, TIME, iz)) + item(ways, (other, TIME, iz)) - origin >= nt:
                break
            at = load(ways, (one, TIME, iz)) + load(ways, (other, TIME, iz)) - origin
            slope = absolute(load(ways, (one, SLOPE, iz)) + load(ways, (other, SLOPE, iz)))
            weight = load(ways, (one, WEIGHT, iz)) * load(ways, (other, WEIGHT, iz))
            weight = gate(weight * load(tapers, (traces[k, 4], iz)), 0, at, nt - 1.01)
            at = place = gate(at, 0, at, nt - 1.01)
            for band in range(1, len(aliasing)):
                place = if_above(slope, item(aliasing, band - 1), at + band * nt, place)
            values = interpolated(bands, (row, 0), place)
            store(out, (kind, iz), load(out, (kind, iz)) + weight * values)
