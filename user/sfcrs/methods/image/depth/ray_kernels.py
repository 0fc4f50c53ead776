"""The ways from stations to one image trace, from tables of first arrivals, in samples."""

from sfcrs.core.kernels.layout import Array
from sfcrs.methods.image.kirchhoff.kernels import set_ways
from sfcrs.native.jit import kernel
from sfcrs.native.lanes import LANES
from sfcrs.native.vector import interpolated, item, load, minimum

STEEP = 0.42  # the cosine of the steepest straight ray that has its full weight


@kernel
def legs(
    means: Array, stations: Array, z: Array, cell: float, rate: float, column: Array, out: Array
) -> None:
    """Sets `out` (station, 3, depth), for one image trace with the depths `z`.

    `means` (table, side, depth) holds the mean slowness from each table's source, on cells of that
    size. A station's row has its place among the tables and among their sides, the image trace's
    distance from it, and its own depth. `rate` is the samples in a second. `column` is scratch.
    """
    for k in range(len(stations)):
        table, side, across, top = stations[k, 0], stations[k, 1], stations[k, 2], stations[k, 3]
        it, ix = int(table), int(side)
        u, w = table - it, side - ix
        for j in range(len(column)):
            one = item(means, (it, ix, j)) * (1 - w) + item(means, (it, ix + 1, j)) * w
            other = item(means, (it + 1, ix, j)) * (1 - w) + item(means, (it + 1, ix + 1, j)) * w
            column[j] = rate * (one + u * (other - one))
        for iz in range(0, len(z), LANES):
            depth = load(z, iz)
            mean = interpolated(column, 0, minimum(depth * (1 / cell), len(column) - 1.001))
            set_ways(across, depth - top, mean, STEEP, out[k], iz)
