"""Automatic gain control, at a cost that hardly depends on the length of its window."""

import math

from sfcrs.core.kernels.layout import Array
from sfcrs.native.jit import inner, kernel


@inner
def _energies(trace: Array, half: int, out: Array) -> None:
    """Sets `out` to the sums of squares within `half` samples.

    A running sum would lose weak parts after strong ones. So the trace is cut into pieces as long
    as the window, and each sum is the end of one piece plus the start of the next.
    """
    nt = len(trace)
    for first in range(0, nt, 2 * half + 1):
        stop, end, start = min(first + 2 * half + 1, nt), 0.0, 0.0
        for it in range(max(stop - half, 0), min(first + half + 1, nt)):  # in the last piece only
            end += trace[it] ** 2
        for it in range(stop - 1, first - 1, -1):
            end += trace[it - half] ** 2 if it >= half else 0.0
            out[it] = end
        for it in range(first + 1, stop):
            start += trace[it + half] ** 2 if it + half < nt else 0.0
            out[it] += start


@kernel
def divide_by_rms(traces: Array, live: Array, half: int, energies: Array) -> None:
    """Divides each sample by the rms of the `live` ones within `half` samples of it.

    Other samples are zero. `energies` is scratch space, as long as a trace.
    """
    nt = traces.shape[1]
    for k in range(len(traces)):
        trace, count = traces[k], 0
        _energies(trace, half, energies)
        for it in range(min(half, nt)):
            count += live[k, it]
        for it in range(nt):
            count += it + half < nt and live[k, it + half]
            count -= it > half and live[k, it - half - 1]
            trace[it] *= math.sqrt(count) / math.sqrt(energies[it]) if energies[it] > 0 else 0.0
