"""Spectra over a table of trial operators.

Time is cut into tiles. Within a tile each trace is shifted as a whole, so one pass over the
traces serves all of the tile's samples, and the wavelet is not stretched.
"""

from typing import NamedTuple

from sfcrs.core.kernels.aperture import beside, select, weigh
from sfcrs.core.kernels.arrays import clear
from sfcrs.core.kernels.layout import ENERGY, MOMENT, SUM, Array, TraceBuffer
from sfcrs.core.kernels.operator import tried
from sfcrs.core.kernels.peaks import Wanted, hand_over, pick_peaks, set_bounds, trials_needed
from sfcrs.core.kernels.semblance import add_up, locate
from sfcrs.native.jit import inner, kernel
from sfcrs.native.lanes import LANES
from sfcrs.native.vector import load, maximum, store, zeros


class Workspace(NamedTuple):
    """What `find_peaks` works in."""

    outer_ranges: Array  # (tile of time, outer midpoint)
    own_ranges: Array  # the same for the inner midpoints
    scores: Array  # (outer midpoint, trial, sample)
    folds: Array
    mixed: Array  # the same two for the inner midpoints
    mixed_folds: Array
    bounds: Array  # these three are those of `pick_peaks`
    peaks: Array
    edges: Array


@inner
def _score(buffer: TraceBuffer, factor: float, spectrum: Array, k: int) -> None:
    """Sets `spectrum[k]` to `factor` times coherent over total energy, for each sample's window."""
    sums, span = buffer.sums, spectrum.shape[1]
    for lane in range(0, span + 2 * buffer.half, LANES):
        store(sums, (MOMENT, lane), load(sums, (SUM, lane)) * load(sums, (SUM, lane)))
    for lane in range(0, span, LANES):
        coherent = energy = zeros()
        for lag in range(2 * buffer.half + 1):
            coherent += load(sums, (MOMENT, lane + lag))
            energy += load(sums, (ENERGY, lane + lag))
        store(spectrum, (k, lane), coherent / maximum(energy, 1e-30) * factor)


@kernel
def scan_spectra(
    buffer: TraceBuffer,
    sites: Array,
    t0: float,
    trials: Array,
    ranges: Array,
    scores: Array,
    folds: Array,
) -> None:
    """Semblance times fold in one tile, which is near 1 for noise whatever the fold.

    `t0` is the time of the tile's middle.
    At the site i the trials of the RANGE `ranges[i]` fill `scores`
    (midpoint, trial, sample) and `folds` (midpoint, trial).
    """
    span = scores.shape[2]
    for i in range(len(sites)):
        width = reach = 0.0
        for k in range(ranges[i]["first"], ranges[i]["stop"]):
            width, reach = max(width, trials[k]["width"]), max(reach, trials[k]["reach"])
        n = select(buffer, sites[i]["x"], beside(sites[i]), width, -1.0, reach)
        width = reach = 0.0
        for k in range(ranges[i]["first"], ranges[i]["stop"]):
            if trials[k]["width"] != width or trials[k]["reach"] != reach:
                width, reach = trials[k]["width"], trials[k]["reach"]
                weigh(buffer, n, width, reach)
            op = tried(trials[k], t0, sites[i])
            live, fold = locate(buffer, n, op)
            add_up(buffer, n, span // 2 + buffer.half, span + 2 * buffer.half)
            _score(buffer, fold / live if live > 0 else 0.0, scores[i], k)
            folds[i, k] = fold


@kernel
def mix_spectra(
    scores: Array,
    folds: Array,
    ranges: Array,
    first: int,
    radius: int,
    mixed: Array,
    mixed_folds: Array,
) -> None:
    """Averages the spectra of neighbours with triangular weights, for midpoints from `first` on."""
    for out in range(len(mixed)):
        centre = first + out
        low, high = max(centre - radius, 0), min(centre + radius + 1, len(scores))
        for k in range(ranges[out]["first"], ranges[out]["stop"]):
            for lane in range(0, scores.shape[2], LANES):
                score, fold, weights = zeros(), 0.0, 1e-30
                for i in range(low, high):
                    weight = radius + 1 - abs(i - centre) if folds[i, k] > 0 else 0
                    score += load(scores, (i, k, lane)) * weight
                    fold += folds[i, k] * weight
                    weights += weight
                store(mixed, (out, k, lane), score * (1 / weights))
                mixed_folds[out, k] = fold / weights


@kernel
def find_peaks(
    buffer: TraceBuffer, sites: Array, trials: Array, wanted: Wanted, work: Workspace, out: Array
) -> None:
    """Scans, mixes and picks every tile of time, for which `trials` has a row."""
    outer, own, scores, folds, mixed, mixed_folds, bounds, peaks, edges = work
    first, radius, edge = wanted.first, wanted.mix, wanted.edge
    clear(peaks)
    clear(edges)
    set_bounds(wanted, trials.shape[1], bounds)
    trials_needed(bounds, trials.shape[1], first, radius, outer, own)
    span = scores.shape[2]
    for tile in range(len(trials)):
        t0 = buffer.origin + tile * span + span // 2
        if t0 > 0:
            scan_spectra(buffer, sites, t0, trials[tile], outer[tile], scores, folds)
            mix_spectra(scores, folds, own[tile], first, radius, mixed, mixed_folds)
            pick_peaks(mixed, mixed_folds, own[tile], tile * span, bounds, edge, peaks, edges)
    hand_over(peaks, edges, wanted.samples, out)
