"""The arithmetic of `methods/stack/trust.py`, which finds how much of a stack is signal.

Sections are (y, x, time), and framed unless they are `given`. `room` is for a few framed traces,
and is zeroed. The cells of the noise are each null stack's energy, and how far it is measurable.
"""

from numpy import ndindex

from sfcrs.core.kernels.layout import Array
from sfcrs.core.kernels.resample import interpolate_trace
from sfcrs.methods.stack.windows.kernels import (
    Cells,
    cell_means,
    convolve,
    frame_sum,
    measurable,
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
LONG_DOUBTFUL, LONG_CERTAIN = 3.0, 7.0
LEAK = 0.1  # keeps a wide window from being empty where all events are clear
FADED, UNTOUCHED = 0.05, 0.8  # the trust at which the fading is complete, and at which it begins


@inner
def _share(energy: float, noise: float) -> float:
    return ratio(max(energy - noise, 0.0), energy)


@inner
def _energy(trace: Array, taper: Array, frame: Cells, squares: Array, out: Array) -> None:
    """Sets `out` to the mean square of a trace under a sliding `taper`."""
    for it in range(len(trace)):
        squares[it], out[it] = trace[it] * trace[it], 0
    convolve(squares, taper, frame.first, out)


@inner
def _noise_cells(
    nulls: Array, fold: Array, frame: Cells, live: Array, room: Array, out: Array
) -> None:
    """Sets the cells of one trace's noise, and `live` to the sign of its fold."""
    for it in range(len(fold)):
        live[it], room[it] = fold[it] > 0, measurable(fold[it])
    for k in range(2):
        cell_means(nulls[k], nulls[k], live, frame, out[k])
    cell_means(room, live, live, frame, out[2])


@inner
def _noise(sums: Array, frame: Cells, cells: Array, out: Array) -> None:
    """Sets `out` to the energy of the noise, from the `sums` of its cells."""
    for cell in range(sums.shape[1]):
        cells[cell] = ratio((sums[0, cell] + sums[1, cell]) / 2, sums[2, cell])
    interpolate_trace(cells[: sums.shape[1]], frame.places, out)


@kernel
def prepare(
    given: tuple[Array, ...], taper: Array, frame: Cells, room: Array, layers: Array, noise: Array
) -> None:
    """From the `given` stack by event, null stacks and fold, sets five `layers` and the noise.

    They are the stack's energy; the stack and the null stacks, as if their fold were 1; and the
    fold up to 1.
    """
    (stack, nulls, folds), fold = given, room[0]
    for iy, ix in ndindex(layers.shape[1:3]):
        frame_sum(folds[:1, iy, ix], frame, fold)
        for k in range(3):
            trace = layers[1 + k, iy, ix]
            frame_sum(nulls[k - 1 : k, iy, ix] if k else stack[:, iy, ix], frame, trace)
            for it in range(0, len(fold), LANES):
                store(trace, it, load(trace, it) * sqrt(load(fold, it)))
        for it in range(len(fold)):
            layers[4, iy, ix, it] = min(fold[it], 1.0)
        _energy(layers[1, iy, ix], taper, frame, room[1], layers[0, iy, ix])
        _noise_cells(layers[2:4, iy, ix], fold, frame, room[1], room[2], noise[:, iy, ix])


@kernel
def on_events(
    known: tuple[Array, Array, Array, Array],
    taper: Array,
    frame: Cells,
    room: Array,
    out: Array,
    cells: Array,
) -> None:
    """Judges the events in thin windows.

    The `known` arrays are the given fold, the layers, their means along the events, and the sums
    of the noise. `out` gets the share of signal on the event, whether that is clear, the energy of
    the mean stack, and the means' weights. `cells` gets the stack's and the noise's energy beside
    the clear events, and then the noise of the means.
    """
    folds, layers, means, sums = known
    fold = room[0]
    live = room[1]
    noise = room[2]
    others = room[3]
    for iy, ix in ndindex(out.shape[1:3]):
        own, stack = out[:, iy, ix], layers[1, iy, ix]
        frame_sum(folds[:1, iy, ix], frame, fold)
        _noise_cells(means[2:4, iy, ix], fold, frame, live, others, cells[2:, iy, ix])
        _noise(sums[:, iy, ix], frame, others, noise)
        _energy(means[1, iy, ix], taper, frame, others, out[2, iy, ix])
        for it in range(len(noise)):
            share = _share(max(means[0, iy, ix, it], 0.0), noise[it])
            clear = ramp(share, DOUBTFUL, CERTAIN)
            own[0, it], own[1, it], own[3, it] = share, clear, means[4, iy, ix, it]
            others[it] = 1 - clear + LEAK * (1 - share)
        cell_means(stack, stack, others, frame, cells[0, iy, ix])
        cell_means(noise, live, others, frame, cells[1, iy, ix])


@kernel
def judge(
    events: Array, lasting: Array, sums: tuple[Array, Array], frame: Cells, room: Array, out: Array
) -> None:
    """Sets `out`, which has no frame, to the trust and the fading.

    `events` are the sections of `on_events`, and `lasting` the mean of its third along the events.
    `sums` are those of its two sets of cells.
    """
    (others, nulls), cells, around, chance = sums, room[0, : sums[0].shape[3]], room[1], room[2]
    for iy, ix in ndindex(out.shape[1:3]):
        for cell in range(len(cells)):
            cells[cell] = _share(others[0, iy, ix, cell], others[1, iy, ix, cell])
        interpolate_trace(cells, frame.places, around)
        _noise(nulls[:, iy, ix], frame, room[0], chance)
        for k in range(out.shape[3]):
            it = frame.first + k
            long = ramp(ratio(lasting[iy, ix, it], chance[it]), LONG_DOUBTFUL, LONG_CERTAIN)
            more = max(events[0, iy, ix, it] - around[it], 0.0)
            trust = around[it] + max(events[1, iy, ix, it], long) * more
            out[0, iy, ix, k], out[1, iy, ix, k] = trust, max(ramp(trust, FADED, UNTOUCHED), long)
