"""Where the energy of a trace sets in, in cells of a few samples, and a mute."""

import math

from numpy import float64, ndindex

from sfcrs.core.kernels.cubic import cubic_weights
from sfcrs.core.kernels.layout import Array
from sfcrs.native.jit import inner, kernel
from sfcrs.native.vector import item

AFTER, BEFORE = 4, 8  # cells
FADE = 6  # samples at the end of a pilot, which count less
QUIETEST = 1e-3  # of the mean energy: an onset is not sought among weaker values
NOISE = 2.0  # a rise that noise seldom makes
WATER_LEVEL = 1e-6  # of a trace's highest energy: what is weaker does not set in


@kernel
def energy_ratios(
    traces: Array,
    rows: Array,
    firsts: Array,
    soonest: Array,
    cell: int,
    energies: Array,
    out: Array,
) -> None:
    """Sets `out` (row, cell) to the logarithm of the energy AFTER a cell's start over that BEFORE.

    A rise counts less by what an earlier one had beyond NOISE, so that the first arrival wins.
    Each row begins at its cell `firsts`. It is 0 where the energy falls, and before `soonest`.
    The energy is that of the change over a cell, in which slow drift is weak.
    `energies` is scratch, with BEFORE and AFTER more cells than `out`.
    """
    for k in range(len(rows)):
        trace, start, highest = traces[rows[k]], firsts[k] - BEFORE, 0.0
        for j in range(len(energies)):
            first, energy = (start + j) * cell, 0.0
            for it in range(max(first, 0), min(first + cell, len(trace))):
                energy += float64(item(trace, it) - item(trace, max(it - cell, 0))) ** 2
            energies[j], highest = energy, max(highest, energy)
        for j in range(out.shape[1]):
            earliest, before, after = max(j, -start), 0.0, 0.0
            for i in range(earliest, j + BEFORE):
                before += energies[i] / (j + BEFORE - earliest)
            for i in range(j + BEFORE, j + BEFORE + AFTER):
                after += energies[i] / AFTER
            before += WATER_LEVEL * highest
            out[k, j] = (
                math.log(after / before) if after > before and firsts[k] + j >= soonest[k] else 0.0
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


@kernel
def cut_windows(traces: Array, rows: Array, firsts: Array, step: float, out: Array) -> None:
    """Sets `out` to samples `step` apart from each row's first on. Beyond the trace they are 0."""
    nt = traces.shape[1]
    for k, j in ndindex(out.shape):
        at, value = firsts[k] + j * step, 0.0
        whole = math.floor(at)
        for lag, weight in enumerate(cubic_weights(at - whole, 1.0)):
            if 0 <= whole + lag - 1 < nt:
                value += weight * traces[rows[k], whole + lag - 1]
        out[k, j] = value


@kernel
def onsets(windows: Array, reach: int, out: Array) -> None:
    """Sets `out` to where each window best parts into a quiet and a loud piece.

    That is the least of Akaike's criterion, within `reach` of the middle and counted from there.
    """
    middle = windows.shape[1] // 2
    first, stop = middle - 2 * reach, middle + 3 * reach // 2
    for k in range(len(windows)):
        whole = before = 0.0
        for it in range(first, stop):
            whole += float64(windows[k, it]) ** 2
        least, floor = math.inf, QUIETEST * whole / (stop - first) + 1e-30
        for it in range(first, middle + reach):
            before += float64(windows[k, it]) ** 2
            quiet, loud = it + 1 - first, stop - it - 1
            score = quiet * math.log(before / quiet + floor)
            score += loud * math.log(max(whole - before, 0.0) / loud + floor)
            if it >= middle - reach and score < least:
                least, out[k] = score, it - middle


@inner
def _fit(window: Array, pilot: Array, start: int) -> tuple[float, float]:
    """The product of a pilot with the window from `start` on, and the energy of that piece."""
    product = energy = 0.0
    for j in range(max(-start, 0), min(len(pilot), len(window) - start)):
        value = window[start + j] * min(1.0, (len(pilot) - j) / FADE)
        product, energy = product + value * pilot[j], energy + value * value
    return product, energy + 1e-30


@kernel
def best_fits(
    windows: Array, pilots: Array, which: Array, starts: Array, reach: float, out: Array
) -> None:
    """Sets `out` (window, 2) to where its pilot fits best near `starts`, and their correlation."""
    for k in range(len(windows)):
        window, pilot, best, most = windows[k], pilots[which[k]], int(starts[k]), 0.0
        for start in range(int(starts[k] - reach + 0.5), int(starts[k] + reach + 1.5)):
            product, energy = _fit(window, pilot, start)
            if product / math.sqrt(energy) > most:
                best, most = start, product / math.sqrt(energy)
        (early, before), (late, after) = (
            _fit(window, pilot, best - 1),
            _fit(window, pilot, best + 1),
        )
        early, late = early / math.sqrt(before), late / math.sqrt(after)
        bend = 2 * most - early - late
        out[k, 0] = best + (min(max((late - early) / (2 * bend), -0.5), 0.5) if bend > 0 else 0.0)
        out[k, 1] = min(most, 1.0)
