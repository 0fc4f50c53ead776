"""Automatic gain control, at a cost that hardly depends on the length of its window."""

import math

from sfcrs.core.kernels.layout import Array
from sfcrs.native.jit import inner, kernel
from sfcrs.native.vector import item


@inner
def _window_sums(values: Array, length: int, out: Array) -> None:
    """Sets `out` to the sums of so many `values` from each on.

    A running sum would lose weak parts after strong ones. So the values are cut into pieces as long
    as the window, and each sum is the end of one piece plus the start of the next.
    """
    for piece in range((len(out) + length - 1) // length):
        first = piece * length
        own, later, sums = values[first:], values[first + length :], out[first : first + length]
        end, start = 0.0, 0.0
        for it in range(length - 1, -1, -1):
            end += item(own, it)
            if it < len(sums):
                sums[it] = end
        for it in range(1, len(sums)):
            start += item(later, it - 1)
            sums[it] += start


@kernel
def divide_by_rms(traces: Array, live: Array, half: int, scratch: Array) -> None:
    """Divides each sample by the rms of the `live` ones within `half` samples of it.

    Other samples are zero. `scratch` has four rows of zeros, each a trace and a window long.
    """
    nt = traces.shape[1]
    squares, ones, energies, counts = scratch[0], scratch[1], scratch[2, :nt], scratch[3, :nt]
    own_squares, own_ones = squares[half:], ones[half:]
    for k in range(len(traces)):
        trace, alive = traces[k], live[k]
        for it in range(nt):
            own_squares[it], own_ones[it] = trace[it] ** 2, alive[it]
        _window_sums(squares, 2 * half + 1, energies)
        _window_sums(ones, 2 * half + 1, counts)
        for it in range(nt):
            trace[it] *= math.sqrt(counts[it] / energies[it]) if energies[it] > 0 else 0.0
