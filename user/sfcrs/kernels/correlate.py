"""Evens out the amplitudes of traces, and correlates them at short lags."""

import math

from numpy import float32, float64

from sfcrs.kernels.layout import LANES, Array
from sfcrs.native.jit import kernel
from sfcrs.native.vector import item, load, store, zeros

WATER_LEVEL = 1e-3  # of a trace's mean energy: quieter stretches are not raised in full


@kernel
def level(traces: Array, half: int, energy: Array) -> None:
    """Divides each sample by the root of the energy within `half` samples of it.

    `energy` is scratch space, as long as a trace.
    """
    nt = traces.shape[1]
    for trace in traces:
        running = whole = 0.0
        for it in range(min(half, nt)):
            running += float64(item(trace, it)) ** 2
        for it in range(nt):
            coming = float64(item(trace, it + half)) if it + half < nt else 0.0
            going = float64(item(trace, it - half - 1)) if it > half else 0.0
            running += coming * coming - going * going
            energy[it], whole = running, whole + running
        least = float32(WATER_LEVEL * whole / nt)
        for it in range(nt):
            trace[it] /= math.sqrt(energy[it] + least)


@kernel
def correlate(traces: Array, pilots: Array, most: int, row: Array, out: Array) -> None:
    """Sets `out[k, most + lag]` to the sum of `traces[k, it + lag] pilots[k, it]`.

    The rows of `out` are an even number of vectors long. `row` is zeroed scratch space, as long as
    one of them and a trace together.
    """
    nt = traces.shape[1]
    for k in range(len(traces)):
        trace, copy = traces[k], row[most:]
        for it in range(nt):
            copy[it] = trace[it]
        for lag in range(0, out.shape[1], 2 * LANES):
            early = late = zeros()
            for it in range(nt):
                early += load(row, it + lag) * item(pilots, (k, it))
                late += load(row, it + lag + LANES) * item(pilots, (k, it))
            store(out, (k, lag), early)
            store(out, (k, lag + LANES), late)
