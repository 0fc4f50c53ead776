"""Adds prestack traces to one image gather. Times are in samples."""

from sfcrs.core.kernels.layout import Array
from sfcrs.native.jit import kernel
from sfcrs.native.vector import item

TIME, SLOPE, WEIGHT = range(3)  # what is known of the way from a station to a depth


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

    A row of `traces` has the trace's row in `bands` (trace, band, time), its two stations in
    `ways`, its class, its row in the `tapers` (row, depth), and its range of depths. Band k holds
    only what is not aliased up to the slope `aliasing[k]`.
    """
    last, count = bands.shape[2] - 1, bands.shape[1]
    for k in range(len(traces)):
        row, one, other, kind = traces[k, 0], traces[k, 1], traces[k, 2], traces[k, 3]
        for iz in range(traces[k, 5], traces[k, 6]):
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
            out[kind, iz] += (
                (early + (at - it) * (late - early)) * weight * item(tapers, (traces[k, 4], iz))
            )
