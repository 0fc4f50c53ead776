"""Time shifts by fractions of a sample, and sums of shifted correlations."""

import math

from sfcrs.kernels.layout import LANES, Array
from sfcrs.kernels.stack import cubic_weights
from sfcrs.native.jit import kernel
from sfcrs.native.vector import item, load, store, zeros


@kernel
def filter_and_shift(traces: Array, whole: Array, taps: Array, row: Array, out: Array) -> None:
    """Sets `out[k, it]` to the sum over j of `taps[k, j] traces[k, it - whole[k] + j - half]`.

    `half` is half the number of taps. `row` has room for a trace, the taps, and a vector.
    """
    nt, count = traces.shape[1], taps.shape[1]
    for k in range(len(traces)):
        lead = whole[k] + count // 2
        for it in range(len(row)):
            row[it] = item(traces, (k, it - lead)) if 0 <= it - lead < nt else 0.0
        for it in range(0, nt, LANES):
            total = zeros()
            for j in range(count):
                total += load(row, it + j) * item(taps, (k, j))
            store(row, it, total)
        for it in range(nt):
            out[k, it] = item(row, it)


@kernel
def sum_by_station(correlations: Array, stations: Array, lags: Array, sums: Array) -> None:
    """Adds each trace's correlation, moved earlier by its lag, to its station's row of `sums`.

    Both are centred on the lag 0. A station of -1 is none.
    """
    length, width = correlations.shape[1], sums.shape[1]
    for k in range(len(correlations)):
        whole = math.floor(lags[k])
        w, first = cubic_weights(lags[k] - whole, 1.0), whole + length // 2 - width // 2 - 1
        for j in range(max(-first, 0), min(width, length - 3 - first) if stations[k] >= 0 else 0):
            at = first + j
            early = w[0] * item(correlations, (k, at)) + w[1] * item(correlations, (k, at + 1))
            late = w[2] * item(correlations, (k, at + 2)) + w[3] * item(correlations, (k, at + 3))
            sums[stations[k], j] += early + late
