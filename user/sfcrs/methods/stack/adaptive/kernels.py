"""The arithmetic of the adaptive aperture, which `adapt` explains.

Sections are (y, x, time). They come in four LAYERS: a stack, its two null stacks, and their fold.
Secondary events are those of conflicting dips, at the same sample as the first.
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
# Detail may be no steeper than `amin` and `amax` allow. A part is let in as half that range of dips
# times its width rises from the first of these periods to the second.
STEEP = 0.06, 0.2
EARLIER = 0.1  # the correlation with the time derivative from which an event counts as faster
LAYERS, ENERGY_ROWS, LEAD_ROWS = 4, 6, 3
# The rows of a part's cells: its energy and that of each null stack, times the fold; the fold; the
# fold up to 1; and the chance that the null stacks hold any noise.
ENERGY, NOISE, OFFSET_NOISE, FOLD, LIVE, MEASURED = range(ENERGY_ROWS)
# Those that tell whether the detail leads the near detail in time. A wavelet that comes early by s
# gains s times its derivative, so the sign of the product with that derivative gives the sign of s.
CROSS, DETAIL_ENERGY, DERIVATIVE_ENERGY = range(LEAD_ROWS)


class Differences(NamedTuple):
    """Two layered sections, and the cells in which they are compared with the secondary events."""

    detail: Array  # the stack of a single bin, less the wide stack
    near_detail: Array  # that of its near offsets, less that of all
    with_secondary: Array  # the secondary events times each of those, and times themselves


class Parts(NamedTuple):
    """The differences, split by width as (layer, part, y, x, time), and the sums of their cells."""

    detail: Array
    detail_energies: Array
    near_detail: Array
    near_energies: Array
    leads: Array


class PartLimits(NamedTuple):
    """How much of each of the `Parts` may be given back."""

    widths: Array  # in traces
    doubts: Array  # the factor on the null stack by offset in each
    dip_range: Array  # (x, time): half the allowed range of dips, in periods per trace
    near_shares: Array  # (part, padded time)


@kernel
def compare_with_secondary(
    stack: Array, layout: TraceLayout, scratch: Scratch, out: Differences
) -> None:
    """Sets the cells `with_secondary`, from the wide `stack` by event."""
    secondary, own = scratch
    for iy, ix in ndindex(stack.shape[1:3]):
        pad_sum(stack[1:, iy, ix], layout, secondary)
        cell_means(secondary, secondary, layout.ones, layout, out.with_secondary[2, iy, ix])
        for k in range(2):
            pad_sum((out.near_detail if k else out.detail)[:1, iy, ix], layout, own)
            cell_means(own, secondary, layout.ones, layout, out.with_secondary[k, iy, ix])


@kernel
def subtract_secondary(
    stack: Array, product: Array, energy: Array, layout: TraceLayout, scratch: Scratch, out: Array
) -> None:
    """Takes the wide `stack`'s secondary events out of a padded difference, to count them once.

    Their share in it is the window sum of their `product` with it, over that of their `energy`.
    """
    secondary, cells, share = scratch
    for iy, ix in ndindex(out.shape[:2]):
        pad_sum(stack[1:, iy, ix], layout, secondary)
        for cell in range(energy.shape[2]):
            cells[cell] = min(max(ratio(product[iy, ix, cell], energy[iy, ix, cell]), 0.0), 1.0)
        interpolate_trace(cells[: energy.shape[2]], layout.places, share)
        trace = out[iy, ix]
        for it in range(len(trace)):
            trace[it] -= share[it] * secondary[it]


@kernel
def measure_energies(parts: Array, layout: TraceLayout, out: Array) -> None:
    """Sets the cells (ENERGY_ROWS, part, y, x, cell) of the first `parts`."""
    for k, iy, ix in ndindex(out.shape[1:4]):
        fold, cells = parts[-1, k, iy, ix], out[:, k, iy, ix]
        for layer, row in enumerate((ENERGY, NOISE, OFFSET_NOISE)):
            trace = parts[layer, k, iy, ix]
            cell_means(trace, trace, fold, layout, cells[row])
        cell_means(layout.ones, layout.ones, fold, layout, cells[FOLD])
        for cell in range(cells.shape[1]):
            own = cells[:, cell]
            own[LIVE], own[MEASURED] = min(own[FOLD], 1.0), measurable(own[FOLD])


@kernel
def measure_leads(
    detail: Array, near_detail: Array, layout: TraceLayout, scratch: Scratch, out: Array
) -> None:
    """Sets the cells of the LEAD_ROWS, for the first parts."""
    slope = scratch[0]
    for k, iy, ix in ndindex(out.shape[1:4]):
        stack, more = detail[0, k, iy, ix], near_detail[0, k, iy, ix]
        for it in range(1, len(more) - 1):
            slope[it] = (more[it + 1] - more[it - 1]) * float32(0.5)
        cell_means(stack, slope, layout.ones, layout, out[CROSS, k, iy, ix])
        cell_means(stack, stack, layout.ones, layout, out[DETAIL_ENERGY, k, iy, ix])
        cell_means(slope, slope, layout.ones, layout, out[DERIVATIVE_ENERGY, k, iy, ix])


@inner
def _wiener_gain(
    sums: Array, fold: Array, doubt: float, layout: TraceLayout, scratch: Scratch, out: Array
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
        noise[cell] = level = ratio(own[NOISE] + doubt * own[OFFSET_NOISE], own[MEASURED])
        excess = max(own[ENERGY] - level * own[LIVE], 0.0) if own[MEASURED] > 0 else 0.0
        signal[cell] = ratio(excess * ramp(ratio(excess, own[ENERGY]), *CHANCE), own[FOLD])
    interpolate_trace(signal, layout.places, out)
    interpolate_trace(noise, layout.places, noise_level)
    for it in range(0, len(out), LANES):
        power = load(out, it) * load(fold, it)
        store(out, it, power / (power + load(noise_level, it) + 1e-30))


@inner
def _is_faster(sums: Array, layout: TraceLayout, cells: Array, out: Array) -> None:
    """Sets `out`, from 0 to 1, to whether detail is earlier in the full stack than at near offsets.

    Diffractions and dips have a higher stacking velocity than the beds, and do. Multiples have a
    lower one, and the near offsets must not bring them back.
    """
    for cell in range(sums.shape[1]):
        alike = ratio(
            sums[CROSS, cell], math.sqrt(sums[DETAIL_ENERGY, cell] * sums[DERIVATIVE_ENERGY, cell])
        )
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
def add_detail(
    parts: Parts, limits: PartLimits, layout: TraceLayout, scratch: Scratch, out: Estimate
) -> None:
    """Adds the `parts` to the padded first event and null stacks of `out`, each by its own gain.

    The aperture's half-width shrinks to what the gains amount to.
    """
    (gain, allowed, faster, log_widest, lost), work = scratch[:5], scratch[5:]
    widths, nt = limits.widths, out.width.shape[3]
    for iy, ix in ndindex(out.width.shape[1:3]):
        stack, nulls, width = out.stack[0, iy, ix], out.nulls[:, iy, ix], out.width[0, iy, ix]
        dip_range = limits.dip_range[ix % len(limits.dip_range)]
        for it in range(nt):
            log_widest[it], lost[it] = math.log(width[it] + float32(1e-9)), 0
        for k in range(len(widths)):
            for it in range(nt):
                allowed[layout.first + it] = ramp(min(dip_range[it] * widths[k], 1.0), *STEEP)
            part = parts.detail[:, k, iy, ix]
            _wiener_gain(
                parts.detail_energies[:, k, iy, ix], part[-1], limits.doubts[k], layout, work, gain
            )
            for it in range(len(gain)):
                gain[it] *= allowed[it]
            _narrow(widths, k, gain[layout.first :], log_widest, lost[:nt])
            _add(part, gain, stack, nulls)
            if k < len(limits.near_shares):
                part = parts.near_detail[:, k, iy, ix]
                _wiener_gain(
                    parts.near_energies[:, k, iy, ix],
                    part[-1],
                    limits.doubts[k],
                    layout,
                    work,
                    gain,
                )
                _is_faster(parts.leads[:, k, iy, ix], layout, work[0], faster)
                for it in range(len(gain)):
                    gain[it] *= allowed[it] * limits.near_shares[k, it] * faster[it]
                _add(part, gain, stack, nulls)
        for it in range(nt):
            width[it] *= math.exp(-lost[it])
