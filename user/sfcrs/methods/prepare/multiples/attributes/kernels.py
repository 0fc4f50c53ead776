"""The sums over neighbouring traces and times from which adaptive subtraction finds its gain."""

from sfcrs.core.kernels.arrays import clear
from sfcrs.core.kernels.layout import Array
from sfcrs.native.jit import inner, kernel
from sfcrs.native.lanes import LANES
from sfcrs.native.vector import item, load, store, zeros


@inner
def _add(values: Array, weight: float, out: Array) -> None:
    for channel in range(len(out)):
        for it in range(0, out.shape[1], LANES):
            more = load(values, (channel, it)) * weight
            store(out, (channel, it), load(out, (channel, it)) + more)


@inner
def _smooth(trace: Array, window: Array, row: Array) -> None:
    for it in range(0, len(trace), LANES):
        store(row, it + len(window) // 2, load(trace, it))
    for it in range(0, len(trace), LANES):
        total = zeros()
        for j in range(len(window)):
            total += load(row, it + j) * item(window, j)
        store(trace, it, total)


@kernel
def sum_around(
    values: Array, x: Array, h: Array, wanted: Array, window: Array, row: Array, out: Array
) -> None:
    """Sets `out` as `subtraction.local_sums` says. `row` is zeros, for a trace and the window."""
    for k in range(len(wanted)):
        own = first = wanted[k]
        while first > 0 and x[own] - x[first - 1] < 1:
            first -= 1
        clear(out[k])
        for other in range(first, len(x)):
            along, across = abs(x[other] - x[own]), abs(h[other] - h[own])
            if along >= 1:
                break
            if across < 1:
                _add(values[other], (1 - along) * (1 - across), out[k])
        for channel in range(out.shape[1]):
            _smooth(out[k, channel], window, row)
