"""The arithmetic of the adaptive aperture, which `adapt` explains.

Sections are (y, x, time). A layered section is a stack, its two null stacks, and their fold.
`scratch` is a few padded traces of zeros.
"""

import math
from typing import NamedTuple

from numpy import float32, ndindex

from sfcrs.core.kernels.layout import Array
from sfcrs.core.kernels.resample import interpolate_trace
from sfcrs.methods.stack.estimate import Estimate
from sfcrs.methods.stack.windows.kernels import (
    Scratch,
    TraceLayout,
    cell_means,
    measurable,
    pad_sum,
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
ENERGIES, LEADS = 5, 3
ENERGY, NOISE, FOLD, LIVE, MEASURED = range(5)  # the cells of a part's energy
BOTH, OWN, SLOPE = range(3)  # those of its lead over the near offsets' part


class Differences(NamedTuple):
    """Two layered sections, and the cells in which they are compared with the later events."""

    lacking: Array  # the stack of a single bin, less the wide stack
    nearer: Array  # that of its near offsets, less that of all
    with_later: Array  # the later events times each of those, and times themselves


class Parts(NamedTuple):
    """The differences, split by width as (layer, part, y, x, time), and the sums of their cells."""

    lacking: Array
    lacking_energies: Array
    nearer: Array
    nearer_energies: Array
    leads: Array


class PartLimits(NamedTuple):
    """How much of each of the `Parts` may be given back."""

    widths: Array  # in traces
    steepest: Array  # (x, time), in periods per trace
    near_shares: Array  # (part, padded time)


@kernel
def compare_with_later(
    stack: Array, layout: TraceLayout, scratch: Scratch, out: Differences
) -> None:
    """Sets the cells `with_later`, from the wide `stack` by event."""
    later, own = scratch
    for iy, ix in ndindex(stack.shape[1:3]):
        pad_sum(stack[1:, iy, ix], layout, later)
        cell_means(later, later, layout.ones, layout, out.with_later[2, iy, ix])
        for k in range(2):
            pad_sum((out.nearer if k else out.lacking)[:1, iy, ix], layout, own)
            cell_means(own, later, layout.ones, layout, out.with_later[k, iy, ix])


@kernel
def subtract_later(
    stack: Array, product: Array, energy: Array, layout: TraceLayout, scratch: Scratch, out: Array
) -> None:
    """Takes the wide `stack`'s later events out of a padded difference: they have their own stacks.

    Their share in it is the window sum of their `product` with it, over that of their `energy`.
    """
    later, cells, share = scratch
    for iy, ix in ndindex(out.shape[:2]):
        pad_sum(stack[1:, iy, ix], layout, later)
        for cell in range(energy.shape[2]):
            cells[cell] = min(max(ratio(product[iy, ix, cell], energy[iy, ix, cell]), 0.0), 1.0)
        interpolate_trace(cells[: energy.shape[2]], layout.places, share)
        trace = out[iy, ix]
        for it in range(len(trace)):
            trace[it] -= share[it] * later[it]


@kernel
def measure_energies(parts: Array, layout: TraceLayout, out: Array) -> None:
    """Sets the ENERGIES (row, part, y, x, cell) of the first `parts`."""
    for k, iy, ix in ndindex(out.shape[1:4]):
        fold, cells = parts[-1, k, iy, ix], out[:, k, iy, ix]
        for layer in range(LAYERS - 1):  # the row FOLD holds the second null stack's for now
            trace = parts[layer, k, iy, ix]
            cell_means(trace, trace, fold, layout, cells[layer])
        cell_means(layout.ones, layout.ones, fold, layout, cells[LIVE])
        for cell in range(cells.shape[1]):
            own = cells[:, cell]
            own[NOISE], own[FOLD] = (own[NOISE] + own[FOLD]) / 2, own[LIVE]
            own[LIVE], own[MEASURED] = min(own[FOLD], 1.0), measurable(own[FOLD])


@kernel
def measure_leads(
    lacking: Array, nearer: Array, layout: TraceLayout, scratch: Scratch, out: Array
) -> None:
    """Sets the LEADS: how parts of `lacking` correlate with the time derivative of `nearer`."""
    slope = scratch[0]
    for k, iy, ix in ndindex(out.shape[1:4]):
        stack, more = lacking[0, k, iy, ix], nearer[0, k, iy, ix]
        for it in range(1, len(more) - 1):
            slope[it] = (more[it + 1] - more[it - 1]) * float32(0.5)
        cell_means(stack, slope, layout.ones, layout, out[BOTH, k, iy, ix])
        cell_means(stack, stack, layout.ones, layout, out[OWN, k, iy, ix])
        cell_means(slope, slope, layout.ones, layout, out[SLOPE, k, iy, ix])


@inner
def _wiener_gain(
    sums: Array, fold: Array, layout: TraceLayout, scratch: Scratch, out: Array
) -> None:
    """Sets `out` to signal / (signal + noise) for one trace of a part, from its energies' sums.

    Noise falls with the fold, so a trace of low fold gets less than its neighbours.
    """
    signal, noise, noise_level = (
        scratch[0][: sums.shape[1]],
        scratch[1][: sums.shape[1]],
        scratch[2],
    )
    for cell in range(len(signal)):
        own = sums[:, cell]
        noise[cell] = level = ratio(own[NOISE], own[MEASURED])
        excess = max(own[ENERGY] - level * own[LIVE], 0.0) if own[MEASURED] > 0 else 0.0
        signal[cell] = ratio(excess * ramp(ratio(excess, own[ENERGY]), *CHANCE), own[FOLD])
    interpolate_trace(signal, layout.places, out)
    interpolate_trace(noise, layout.places, noise_level)
    for it in range(0, len(out), LANES):
        power = load(out, it) * load(fold, it)
        store(out, it, power / (power + load(noise_level, it) + 1e-30))


@inner
def _is_faster(sums: Array, layout: TraceLayout, cells: Array, out: Array) -> None:
    """Sets `out`, from 0 to 1, to whether detail comes earlier at all offsets than at near ones.

    Diffractions and dips have a higher stacking velocity than the beds, and do. Multiples have a
    lower one, and the near offsets must not bring them back.
    """
    for cell in range(sums.shape[1]):
        alike = ratio(sums[BOTH, cell], math.sqrt(sums[OWN, cell] * sums[SLOPE, cell]))
        cells[cell] = min(max(alike / EARLIER, 0.0), 1.0)
    interpolate_trace(cells[: sums.shape[1]], layout.places, out)


@inner
def _narrow(widths: Array, k: int, gain: Array, widest: Array, lost: Array) -> None:
    """Adds the range of widths that part `k` gives back to `lost`. That and `widest` are logs."""
    last = k == len(widths) - 1
    low = math.log(2 * widths[k - 1] if last else widths[k])
    high = math.inf if last else math.log(2 * widths[k])
    for it in range(len(lost)):
        lost[it] += gain[it] * (min(high, widest[it]) - min(low, widest[it]))


@inner
def _add(part: Array, gain: Array, stack: Array, nulls: Array) -> None:
    """Adds one trace of a layered part to that of the `stack`, and of the two `nulls`."""
    for k in range(LAYERS - 1):
        trace = nulls[k - 1] if k else stack
        for it in range(0, len(trace), LANES):
            store(trace, it, load(trace, it) + load(gain, it) * load(part, (k, it)))


@kernel
def give_back(
    parts: Parts, limits: PartLimits, layout: TraceLayout, scratch: Scratch, out: Estimate
) -> None:
    """Adds the `parts` to the padded first event and null stacks of `out`, each by its own gain.

    The aperture's half-width shrinks to what the gains amount to.
    """
    (gain, allowed, faster, log_widest, lost), work = scratch[:5], scratch[5:]
    widths, nt = limits.widths, out.width.shape[3]
    for iy, ix in ndindex(out.width.shape[1:3]):
        stack, nulls, width = out.stack[0, iy, ix], out.nulls[:, iy, ix], out.width[0, iy, ix]
        dips = limits.steepest[ix % len(limits.steepest)]
        for it in range(nt):
            log_widest[it], lost[it] = math.log(width[it] + float32(1e-9)), 0
        for k in range(len(widths)):
            for it in range(nt):
                allowed[layout.first + it] = ramp(min(dips[it] * widths[k], 1.0), *STEEP)
            part = parts.lacking[:, k, iy, ix]
            _wiener_gain(parts.lacking_energies[:, k, iy, ix], part[-1], layout, work, gain)
            for it in range(len(gain)):
                gain[it] *= allowed[it]
            _narrow(widths, k, gain[layout.first :], log_widest, lost[:nt])
            _add(part, gain, stack, nulls)
            if k < len(limits.near_shares):
                part = parts.nearer[:, k, iy, ix]
                _wiener_gain(parts.nearer_energies[:, k, iy, ix], part[-1], layout, work, gain)
                _is_faster(parts.leads[:, k, iy, ix], layout, work[0], faster)
                for it in range(len(gain)):
                    gain[it] *= allowed[it] * limits.near_shares[k, it] * faster[it]
                _add(part, gain, stack, nulls)
        for it in range(nt):
            width[it] *= math.exp(-lost[it])
