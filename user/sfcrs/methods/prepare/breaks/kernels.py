"""Where the energy of a trace sets in, in cells of a few samples, and a mute."""

import math

from numpy import float64, ndindex

from sfcrs.core.kernels.layout import Array
from sfcrs.native.jit import kernel
from sfcrs.native.vector import item

AFTER, BEFORE = 4, 8  # cells
NOISE = 2.0  # a rise that noise seldom makes
WATER_LEVEL = 1e-6  # of a trace's highest energy: what is weaker does not set in


@kernel
def energy_ratios(
    traces: Array, rows: Array, firsts: Array, cell: int, energies: Array, out: Array
) -> None:
    """Sets `out` (row, cell) to the logarithm of the energy AFTER a cell's start over that BEFORE.

    A rise counts less by what an earlier one had beyond NOISE, so that the first arrival wins.
    Each row begins at its cell `firsts`. It is 0 where the energy falls.
    `energies` is scratch, with BEFORE and AFTER more cells than `out`.
    """
    for k in range(len(rows)):
        trace, start, highest = traces[rows[k]], firsts[k] - BEFORE, 0.0
        for j in range(len(energies)):
            first, energy = (start + j) * cell, 0.0
            for it in range(max(first, 0), min(first + cell, len(trace))):
                energy += float64(item(trace, it)) ** 2
            energies[j], highest = energy, max(highest, energy)
        for j in range(out.shape[1]):
            earliest, before, after = max(j, -start), 0.0, 0.0
            for i in range(earliest, j + BEFORE):
                before += energies[i] / (j + BEFORE - earliest)
            for i in range(j + BEFORE, j + BEFORE + AFTER):
                after += energies[i] / AFTER
            before += WATER_LEVEL * highest
            out[k, j] = (
                math.log(after / before) if after > before and earliest < j + BEFORE - 1 else 0.0
            )
        earlier = 0.0
        for j in range(out.shape[1]):
            energies[j] = out[k, j]
            earlier = max(earlier, energies[j - BEFORE] - NOISE if j >= BEFORE else 0.0)
            out[k, j] = max(out[k, j] - 2 * earlier, 0.0)


@kernel
def mute(limits: Array, ramp: float, traces: Array) -> None:
    """Zeroes the samples between the `limits` (trace, mute, first or last), with smooth edges."""
    for k, j in ndindex(limits.shape[:2]):
        first, last, nt = limits[k, j, 0], limits[k, j, 1], traces.shape[1]
        for it in range(int(max(first - ramp, 0.0)), int(min(max(last + ramp + 1, 0.0), nt))):
            share = min(max(first - it, it - last, 0.0) / ramp, 1.0)
            traces[k, it] *= share * share * (3 - 2 * share)
