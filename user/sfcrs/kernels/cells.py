"""Means of sections in cells of one trace by a few samples, and the way back to the samples."""

from numpy import float32

from sfcrs.kernels.fill import across
from sfcrs.kernels.layout import LANES, Array
from sfcrs.native.jit import kernel
from sfcrs.native.vector import item, load, store, zeros


@kernel
def products(a: Array, b: Array, weights: Array, start: int, length: int, out: Array) -> None:
    """Sets `out` (midpoint, cell) to the means of a b weights, in cells from the sample `start`."""
    for ix in range(len(out)):
        for cell in range(out.shape[1]):
            total = float32(0)
            for it in range(start + cell * length, start + (cell + 1) * length):
                total += item(a, (ix, it)) * item(b, (ix, it)) * item(weights, (ix, it))
            out[ix, cell] = total / length


@kernel
def around(cells: Array, first: int, radii: Array, out: Array) -> None:
    """Sets `out` to the sums of `cells` (channel, midpoint, cell) in triangles along the line.

    `out` has the same axes, and begins at the midpoint `first`.
    """
    for channel in range(len(out)):
        for ix in range(out.shape[1]):
            for cell in range(0, len(radii), LANES):
                store(out, (channel, ix, cell), across(cells[channel], first + ix, cell, radii))


@kernel
def convolve(rows: Array, taps: Array, margin: int, out: Array) -> None:
    """Filters each row with the odd number of `taps`, except for a `margin` at both ends."""
    half = len(taps) // 2
    for row in range(len(rows)):
        for it in range(margin, rows.shape[1] - margin, LANES):
            total = zeros()
            for lag in range(len(taps)):
                total += item(taps, lag) * load(rows, (row, it + lag - half))
            store(out, (row, it), total)


@kernel
def interpolate(cells: Array, before: Array, fraction: Array, out: Array) -> None:
    """Sets each sample of `out` between the cell `before` it and the next."""
    for row in range(len(out)):
        for it in range(out.shape[1]):
            k = item(before, it)
            early = item(cells, (row, k))
            out[row, it] = early + item(fraction, it) * (item(cells, (row, k + 1)) - early)
