"""Means of sections in cells of one trace by a few samples, and the way back to the samples."""

import math
from typing import NamedTuple

from numpy import float32, ndindex

from sfcrs.core.kernels.arrays import clear
from sfcrs.core.kernels.fill import across, across_rows
from sfcrs.core.kernels.layout import Array
from sfcrs.native.jit import inner, kernel
from sfcrs.native.lanes import LANES
from sfcrs.native.vector import item, load, store, zeros

Scratch = tuple[Array, ...]


class TraceLayout(NamedTuple):
    """How a trace lies between zeros, and how it is cut into cells."""

    first: int  # its first sample
    length: int  # the samples in a cell
    places: tuple[Array, Array]  # for each sample: the cell before it, and the fraction to the next
    ones: Array  # as long as the padded trace


@inner
def pad_sum(sections: Array, layout: TraceLayout, out: Array) -> None:
    """Sets a padded trace to the sum of the `sections` (section, time)."""
    clear(out)
    inside = out[layout.first :]
    for k in range(len(sections)):
        for it in range(sections.shape[1]):
            inside[it] += sections[k, it]


@kernel
def pad_traces(sections: Array, first: int, out: Array) -> None:
    """Copies `sections` (section, y, x, time) to `out` from the sample `first` on, amid zeros."""
    for trace in ndindex(out.shape[:3]):
        own, inside = sections[trace], out[trace][first:]
        clear(out[trace])
        for it in range(len(own)):
            inside[it] = own[it]


@inner
def cell_means(a: Array, b: Array, weights: Array, layout: TraceLayout, out: Array) -> None:
    """Sets each cell of `out` to the mean of the product of three padded traces."""
    for cell in range(len(out)):
        total, start = float32(0), layout.first + cell * layout.length
        for it in range(start, start + layout.length):
            total += item(a, it) * item(b, it) * item(weights, it)
        out[cell] = total / layout.length


@inner
def convolve(row: Array, taps: Array, margin: int, out: Array) -> None:
    """Filters a row with the odd number of `taps`, except for a `margin` at both ends."""
    half = len(taps) // 2
    for it in range(margin, len(row) - margin, LANES):
        total = zeros()
        for lag in range(len(taps)):
            total += item(taps, lag) * load(row, it + lag - half)
        store(out, it, total)


@kernel
def window_sums(
    cells: Array, first: tuple[int, int], radii: Array, taps: Array, scratch: Array, out: Array
) -> None:
    """Sets `out` to the sums of `cells` (channel, y, x, cell) around the bins from `first` on.

    The windows are triangles with `radii` (y or x, cell), and then the `taps`. The cells have a
    vector of zeros before them and more behind, and `out` has none. `scratch` is (x + 2, cell).
    """
    plane, row, filtered = scratch[2:], scratch[0], scratch[1]
    for channel in range(len(out)):
        for iy in range(out.shape[1]):
            across_rows(cells[channel], first[0] + iy, radii[0], plane)
            for ix in range(out.shape[2]):
                for cell in range(0, len(row), LANES):
                    store(row, cell, across(plane, first[1] + ix, cell, radii[1]))
                convolve(row, taps, LANES, filtered)
                for cell in range(out.shape[3]):
                    out[channel, iy, ix, cell] = filtered[LANES + cell]


@inner
def ramp(value: float, low: float, high: float) -> float:
    """Rises smoothly from 0 at `low` to 1 at `high`."""
    u = min(max((value - low) / (high - low), 0.0), 1.0)
    return u * u * (3 - 2 * u)


@inner
def measurable(fold: float) -> float:
    """How often a null stack of this fold holds the noise: it is zero if all signs are alike."""
    return 1 - 2.0**-19 if fold >= 20 else 1 - math.exp(math.log(2) * (1 - max(fold, 1.0)))


@inner
def ratio(above: float, below: float) -> float:
    """The quotient, and zero where there is nothing to divide by."""
    return above / below if below > 0 else 0.0
