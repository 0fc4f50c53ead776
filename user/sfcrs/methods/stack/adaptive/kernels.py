"""The arithmetic of `methods/stack/adapt.py`, which gives a wide stack its detail back.

Sections are (y, x, time). A layered section is a stack, its two null stacks, and their fold.
`room` is for a few framed traces, and is zeroed.
"""

import math
from typing import NamedTuple

from numpy import float32, ndindex

from sfcrs.core.kernels.layout import Array
from sfcrs.core.kernels.resample import interpolate_trace
from sfcrs.methods.stack.windows.kernels import (
    Cells,
    cell_means,
    frame_sum,
    measurable,
    ramp,
    ratio,
)
from sfcrs.native.jit import inner, kernel
from sfcrs.native.lanes import LANES
from sfcrs.native.vector import load, store

CHANCE = 0.05, 0.3  # the shares of signal that noise often seems to have, and seldom
STEEP = 0.06, 0.2  # periods per step: the dips at which a part begins, and is at its strongest
EARLIER = 0.1  # the correlation with the time derivative from which an event counts as faster
LAYERS = 4
# The cells of a part: five of its energy, and three of its lead over the near offsets' part.
ENERGY, NOISE, FOLD, LIVE, MEASURED = range(5)
BOTH, OWN, SLOPE = range(3)


class Parts(NamedTuple):
    """A stack's detail, split by its width along the events, with the window sums of its cells."""

    layers: Array  # (layer, part, y, x, time). The parts of the near offsets come last
    energies: Array
    leads: Array  # of the parts that the near offsets have too


class PartLimits(NamedTuple):
    """How much of each of the `Parts` may be given back."""

    widths: Array  # in traces
    steepest: Array  # (x, time), in periods per trace
    near_shares: Array  # (part, framed time)


@kernel
def differences(
    narrow: tuple[Array, Array, tuple[Array, Array]],
    wide: tuple[Array, Array],
    frame: Cells,
    room: Array,
    out: Array,
    cells: Array,
) -> None:
    """Sets `out` to two layered sections: all offsets less the `wide` stack, and near less all.

    The `narrow` stacks are (stack or null, all or near, y, x, time). Their folds follow, at the
    nodes, and the places of the samples among those. `cells` gets the products of the wide stack's
    later events with the two stacks of `out`, and with themselves.
    """
    (gathers, folds, nodes), (stack, nulls), later, own = narrow, wide, room[0], room[1]
    for iy, ix in ndindex(out.shape[1:3]):
        for k in range(LAYERS - 1):
            full, near = gathers[k, 0, iy, ix], gathers[k, 1, iy, ix]
            smooth = stack[0, iy, ix] if k == 0 else nulls[k - 1, iy, ix]
            lacking, nearer = out[k, iy, ix], out[LAYERS + k, iy, ix]
            for it in range(len(full)):
                lacking[it], nearer[it] = full[it] - smooth[it], near[it] - full[it]
        frame_sum(stack[1:, iy, ix], frame, later)
        cell_means(later, later, frame.ones, frame, cells[2, iy, ix])
        for k in range(2):
            layers = out[LAYERS * k : LAYERS * (k + 1), iy, ix]
            interpolate_trace(folds[k, iy, ix], nodes, layers[-1])
            frame_sum(layers[:1], frame, own)
            cell_means(own, later, frame.ones, frame, cells[k, iy, ix])


@kernel
def less_later(
    given: tuple[Array, ...], sums: Array, frame: Cells, room: Array, out: Array
) -> None:
    """Frames the `differences` and the dips, one after the other in `out`.

    They are `given` with the wide stack, whose later events have their own stacks already. So
    those are taken out, as far as the window `sums` of their products show.
    """
    (layers, dips, stack), later, cells, share = given, room[0], room[1, : sums.shape[3]], room[2]
    for iy, ix in ndindex(out.shape[1:3]):
        for k in range(len(layers)):
            frame_sum(layers[k : k + 1, iy, ix], frame, out[k, iy, ix])
        for k in range(len(dips)):
            frame_sum(dips[k : k + 1, iy, ix], frame, out[len(layers) + k, iy, ix])
        frame_sum(stack[1:, iy, ix], frame, later)
        for k in range(2):
            for cell in range(len(cells)):
                both, alone = sums[k, iy, ix, cell], sums[2, iy, ix, cell]
                cells[cell] = min(max(ratio(both, alone), 0.0), 1.0)
            interpolate_trace(cells, frame.places, share)
            trace = out[LAYERS * k, iy, ix]
            for it in range(len(trace)):
                trace[it] -= share[it] * later[it]


@kernel
def measure(parts: Array, frame: Cells, room: Array, energies: Array, leads: Array) -> None:
    """Sets the cells (row, part, y, x, cell) of the `parts` (layer, part, y, x, time).

    The last of the parts are those of the near offsets: one more than have `leads`.
    """
    near, slope = parts.shape[1] - leads.shape[1] - 1, room[0]
    for k, iy, ix in ndindex(parts.shape[1:4]):
        stack, fold, cells = parts[0, k, iy, ix], parts[-1, k, iy, ix], energies[:, k, iy, ix]
        for layer in range(LAYERS - 1):  # the row FOLD holds the second null stack's for now
            trace = parts[layer, k, iy, ix]
            cell_means(trace, trace, fold, frame, cells[layer])
        cell_means(frame.ones, frame.ones, fold, frame, cells[LIVE])
        for cell in range(cells.shape[1]):
            own = cells[:, cell]
            own[NOISE], own[FOLD] = (own[NOISE] + own[FOLD]) / 2, own[LIVE]
            own[LIVE], own[MEASURED] = min(own[FOLD], 1.0), measurable(own[FOLD])
        if k < leads.shape[1]:
            more = parts[0, near + k, iy, ix]
            for it in range(1, len(more) - 1):
                slope[it] = (more[it + 1] - more[it - 1]) * float32(0.5)
            cell_means(stack, slope, frame.ones, frame, leads[BOTH, k, iy, ix])
            cell_means(stack, stack, frame.ones, frame, leads[OWN, k, iy, ix])
            cell_means(slope, slope, frame.ones, frame, leads[SLOPE, k, iy, ix])


@inner
def _signal_share(sums: Array, fold: Array, frame: Cells, room: Array, out: Array) -> None:
    """Sets `out` to the Wiener gain of one trace of a part, from the sums of its energies.

    Noise falls with the fold, so a trace of low fold gets less than its neighbours.
    """
    signal, noise = room[0, : sums.shape[1]], room[1, : sums.shape[1]]
    for cell in range(len(signal)):
        own = sums[:, cell]
        noise[cell] = level = ratio(own[NOISE], own[MEASURED])
        excess = max(own[ENERGY] - level * own[LIVE], 0.0) if own[MEASURED] > 0 else 0.0
        signal[cell] = ratio(excess * ramp(ratio(excess, own[ENERGY]), *CHANCE), own[FOLD])
    interpolate_trace(signal, frame.places, out)
    interpolate_trace(noise, frame.places, room[2])
    for it in range(0, len(out), LANES):
        power = load(out, it) * load(fold, it)
        store(out, it, power / (power + load(room, (2, it)) + 1e-30))


@inner
def _is_faster(sums: Array, frame: Cells, cells: Array, out: Array) -> None:
    """Sets `out`, from 0 to 1, to whether detail comes earlier at all offsets than at near ones.

    Diffractions and dips have a higher stacking velocity than the beds, and do. Multiples have a
    lower one, and the near offsets must not bring them back.
    """
    for cell in range(sums.shape[1]):
        alike = ratio(sums[BOTH, cell], math.sqrt(sums[OWN, cell] * sums[SLOPE, cell]))
        cells[cell] = min(max(alike / EARLIER, 0.0), 1.0)
    interpolate_trace(cells[: sums.shape[1]], frame.places, out)


@inner
def _add(part: Array, gain: Array, out: Array) -> None:
    """Adds a part's stack to the first trace of `out`, and its null stacks to the last two."""
    for k in range(LAYERS - 1):
        trace = out[0 if k == 0 else len(out) - 3 + k]
        for it in range(0, len(trace), LANES):
            store(trace, it, load(trace, it) + load(gain, it) * load(part, (k, it)))


@inner
def _narrow(widths: Array, k: int, gain: Array, widest: Array, lost: Array) -> None:
    """Adds the range of widths that part `k` gives back to `lost`. That and `widest` are logs."""
    last = k == len(widths) - 1
    low = math.log(2 * widths[k - 1] if last else widths[k])
    high = math.inf if last else math.log(2 * widths[k])
    for it in range(len(lost)):
        lost[it] += gain[it] * (min(high, widest[it]) - min(low, widest[it]))


@kernel
def give_back(
    wide: tuple[Array, Array, Array],
    parts: Parts,
    limits: PartLimits,
    frame: Cells,
    room: Array,
    out: Array,
    width: Array,
) -> None:
    """Adds the `parts` to the `wide` stack and its null stacks, each by its own gain.

    `wide` ends with the aperture's half-width. `out` takes the framed events and null stacks, and
    `width` the half-width that the gains amount to. `room` has eight traces.
    """
    (stack, nulls, widest), widths, nt = wide, limits.widths, width.shape[3]
    scratch, gain, allowed, faster = room[:3], room[3], room[4], room[5]
    log_widest, lost = room[6, :nt], room[7, :nt]
    for iy, ix in ndindex(stack.shape[1:3]):
        layers, energies = parts.layers[:, :, iy, ix], parts.energies[:, :, iy, ix]
        own, dips = out[:, iy, ix], limits.steepest[ix % len(limits.steepest)]
        for k in range(len(own)):
            given = stack[k:] if k < len(stack) else nulls[k - len(stack) :]
            frame_sum(given[:1, iy, ix], frame, own[k])
        for it in range(nt):
            log_widest[it], lost[it] = math.log(widest[0, iy, ix, it] + float32(1e-9)), 0
        for k in range(len(widths)):
            for it in range(nt):
                allowed[frame.first + it] = ramp(min(dips[it] * widths[k], 1.0), *STEEP)
            _signal_share(energies[:, k], layers[-1, k], frame, scratch, gain)
            for it in range(len(gain)):
                gain[it] *= allowed[it]
            _narrow(widths, k, gain[frame.first :], log_widest, lost)
            _add(layers[:, k], gain, own)
            if k < len(limits.near_shares):
                near = len(widths) + k
                _signal_share(energies[:, near], layers[-1, near], frame, scratch, gain)
                _is_faster(parts.leads[:, k, iy, ix], frame, scratch[0], faster)
                for it in range(len(gain)):
                    gain[it] *= allowed[it] * limits.near_shares[k, it] * faster[it]
                _add(layers[:, near], gain, own)
        for it in range(nt):
            width[0, iy, ix, it] = widest[0, iy, ix, it] * math.exp(-lost[it])
