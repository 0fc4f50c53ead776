"""The reverse of stacking: lays each operator's patch into the traces that the operator meets."""

from sfcrs.core.kernels.aperture import focus
from sfcrs.core.kernels.cubic import cubic_weights
from sfcrs.core.kernels.layout import FRACTION, LIVE, Array, TraceBuffer
from sfcrs.core.kernels.operator import operator_of
from sfcrs.core.kernels.semblance import locate
from sfcrs.native.jit import inner, kernel
from sfcrs.native.lanes import LANES
from sfcrs.native.vector import item, load, store


@inner
def _add(patches: Array, k: int, fraction: float, weight: float, place: int, out: Array) -> None:
    """Adds a patch whose middle lies `fraction` of a sample after `out[place]`."""
    lanes = patches.shape[1]
    w, first, done = cubic_weights(1 - fraction, weight), place + 2 - lanes // 2, 0
    for j in range(0, lanes - 2 - LANES, LANES):
        more = load(patches, (k, j)) * w[0] + load(patches, (k, j + 1)) * w[1]
        more += load(patches, (k, j + 2)) * w[2] + load(patches, (k, j + 3)) * w[3]
        store(out, first + j, load(out, first + j) + more)
        done = j + LANES
    for j in range(done, lanes - 3):
        early = item(patches, (k, j)) * w[0] + item(patches, (k, j + 1)) * w[1]
        out[first + j] += (
            early + item(patches, (k, j + 2)) * w[2] + item(patches, (k, j + 3)) * w[3]
        )


@kernel
def spray(buffer: TraceBuffer, points: Array, patches: Array, out: Array) -> None:
    """Adds every point's patch, with the aperture's weights, to `out`, laid out as the samples."""
    n = 0
    for k in range(len(points)):
        n = focus(buffer, points, k, n)
        if locate(buffer, n, operator_of(points[k]))[0] == 0:
            continue
        for i in range(n):
            if buffer.table[LIVE, i] > 0:
                fraction, weight = buffer.table[FRACTION, i], buffer.table[LIVE, i]
                _add(patches, k, fraction, weight, buffer.places[i], out)
