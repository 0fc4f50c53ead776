"""The arithmetic of `trust`, which finds how much of a stack is signal.

Sections are (y, x, time). Those that kernels make are padded. `scratch` is a few padded traces of
zeros. The cells of the noise are each null stack's energy, and how far it is measurable.
"""

from typing import NamedTuple

from numpy import ndindex

from sfcrs.core.kernels.layout import Array
from sfcrs.core.kernels.resample import interpolate_trace
from sfcrs.methods.stack.windows.kernels import (
    Scratch,
    TraceLayout,
    cell_means,
    convolve,
    measurable,
    pad_sum,
    ramp,
    ratio,
)
from sfcrs.native.jit import inner, kernel
from sfcrs.native.lanes import LANES
from sfcrs.native.vector import load, sqrt, store

# In a thin window noise can look like signal: seldom by more than the first of these shares, and
# hardly ever by the second.
DOUBTFUL, CERTAIN = 0.67, 0.9
# The same for the mean along an event, as multiples of the energy of the null stacks' means.
LONG_DOUBTFUL, LONG_CERTAIN = 2.3, 5.5
LEAK = 0.1  # keeps a wide window from being empty where all events are clear
FADED, UNTOUCHED = 0.2, 0.8  # the trust at which the fading is complete, and at which it begins

# The layers that `prepare` makes. The stacks are scaled as if their fold were 1.
ENERGY, STACK, NULL, _, WEIGHT = range(5)  # two null stacks; the weight is the fold, up to 1
# The sections that `on_events` makes: the share of signal in the sample's own trace, that along its
# event, whether that is clear, the energy of the mean along the event, and that mean's weight.
OWN_SHARE, SHARE, CLEAR, MEAN_ENERGY, MEAN_WEIGHT = range(5)


class Local(NamedTuple):
    """What is known around the samples of a tile."""

    fold: Array
    layers: Array
    means: Array  # of all layers, along the events
    noise: Array  # the window sums of its cells


@inner
def _share(energy: float, noise: float) -> float:
    return ratio(max(energy - noise, 0.0), energy)


@inner
def _energy(trace: Array, taper: Array, layout: TraceLayout, squares: Array, out: Array) -> None:
    """Sets `out` to the mean square of a trace under a sliding `taper`."""
    for it in range(len(trace)):
        squares[it], out[it] = trace[it] * trace[it], 0
    convolve(squares, taper, layout.first, out)


@inner
def _noise_cells(
    nulls: Array, fold: Array, layout: TraceLayout, live: Array, scratch: Array, out: Array
) -> None:
    """Sets the cells of one trace's noise, whose samples count as much as they are `live`."""
    for it in range(len(fold)):
        scratch[it] = measurable(fold[it])
    for k in range(2):
        cell_means(nulls[k], nulls[k], live, layout, out[k])
    cell_means(scratch, live, layout.ones, layout, out[2])


@inner
def _noise(sums: Array, layout: TraceLayout, cells: Array, out: Array, higher: bool) -> None:
    """Sets `out` to the mean or the `higher` of both null stacks' energies, from their `sums`."""
    for cell in range(sums.shape[1]):
        one, other = sums[0, cell], sums[1, cell]
        cells[cell] = ratio(max(one, other) if higher else (one + other) / 2, sums[2, cell])
    interpolate_trace(cells[: sums.shape[1]], layout.places, out)


@kernel
def prepare(
    stack: Array,
    nulls: Array,
    folds: Array,
    taper: Array,
    layout: TraceLayout,
    scratch: Scratch,
    layers: Array,
    noise: Array,
) -> None:
    """Sets the `layers` and the cells of the `noise`, from a stack by event and its fold."""
    fold, live, spare = scratch
    for iy, ix in ndindex(layers.shape[1:3]):
        pad_sum(folds[:1, iy, ix], layout, fold)
        for k in range(3):
            trace = layers[STACK + k, iy, ix]
            pad_sum(nulls[k - 1 : k, iy, ix] if k else stack[:, iy, ix], layout, trace)
            for it in range(0, len(fold), LANES):
                store(trace, it, load(trace, it) * sqrt(load(fold, it)))
        for it in range(len(fold)):
            layers[WEIGHT, iy, ix, it], live[it] = min(fold[it], 1.0), fold[it] > 0
        _energy(layers[STACK, iy, ix], taper, layout, spare, layers[ENERGY, iy, ix])
        _noise_cells(layers[NULL:WEIGHT, iy, ix], fold, layout, live, spare, noise[:, iy, ix])


@kernel
def on_events(
    local: Local, taper: Array, layout: TraceLayout, scratch: Scratch, out: Array, cells: Array
) -> None:
    """Judges the events in thin windows.

    `cells` gets the stack's and the noise's energy beside the clear events, and then the noise of
    the means.
    """
    fold, live, noise, others = scratch
    for iy, ix in ndindex(out.shape[1:3]):
        own, stack, means = out[:, iy, ix], local.layers[STACK, iy, ix], local.means[:, iy, ix]
        pad_sum(local.fold[iy, ix : ix + 1], layout, fold)
        _noise(local.noise[:, iy, ix], layout, others, noise, True)
        _energy(means[STACK], taper, layout, others, out[MEAN_ENERGY, iy, ix])
        for it in range(len(noise)):
            share = _share(max(means[ENERGY, it], 0.0), noise[it])
            clear = ramp(share, DOUBTFUL, CERTAIN)
            own[SHARE, it], own[CLEAR, it], own[MEAN_WEIGHT, it] = share, clear, means[WEIGHT, it]
            own[OWN_SHARE, it] = _share(local.layers[ENERGY, iy, ix, it], noise[it])
            others[it] = 1 - clear + LEAK * (1 - share)
            live[it] = fold[it] > 0
            own[MEAN_ENERGY, it] *= means[WEIGHT, it]  # a mean that is cut short holds more noise
        cell_means(stack, stack, others, layout, cells[0, iy, ix])
        cell_means(noise, live, others, layout, cells[1, iy, ix])
        _noise_cells(means[NULL:WEIGHT], fold, layout, live, others, cells[2:, iy, ix])


@kernel
def judge(
    events: Array,
    lasting: Array,
    beside: Array,
    nulls: Array,
    layout: TraceLayout,
    scratch: Scratch,
    out: Array,
) -> None:
    """Sets `out`, which is not padded, to the trust and the fading.

    `events` are the sections of `on_events`, and `lasting` the mean of its MEAN_ENERGY along them.
    `beside` and `nulls` are the sums of its two sets of cells.
    """
    (spare, around, chance), cells = scratch, scratch[0][: beside.shape[3]]
    for iy, ix in ndindex(out.shape[1:3]):
        for cell in range(len(cells)):
            cells[cell] = _share(beside[0, iy, ix, cell], beside[1, iy, ix, cell])
        interpolate_trace(cells, layout.places, around)
        _noise(nulls[:, iy, ix], layout, spare, chance, False)
        for k in range(out.shape[3]):
            it = layout.first + k
            long = ramp(ratio(lasting[iy, ix, it], chance[it]), LONG_DOUBTFUL, LONG_CERTAIN)
            more = max(events[SHARE, iy, ix, it] - around[it], 0.0)
            trust = around[it] + max(events[CLEAR, iy, ix, it], long) * more
            out[0, iy, ix, k] = min(trust, events[OWN_SHARE, iy, ix, it])
            out[1, iy, ix, k] = max(ramp(trust, FADED, UNTOUCHED), long)
