"""Finds the waves that run along the surface from the shot. The pilot scan mutes them.

Ground roll, the air wave, the direct wave and refractions are straight in offset x, and their
tangents meet the time axis near zero: their slope p makes p x / t near 1, whatever their velocity.
A reflection has p x / t = (x / v t)², which stays below 0.41 within its offset aperture.
The slope is measured over a few neighbouring offsets, so it may change as a wave disperses.
"""

from dataclasses import replace

import numpy as np

from sfcrs.common.arrays import Array, spread, weighted_quantile
from sfcrs.common.threads import each
from sfcrs.core.band import coarse_line
from sfcrs.core.reader import Reader
from sfcrs.core.scanning import Scan, trials_of
from sfcrs.engine import Block
from sfcrs.model import Axis, Line, Settings
from sfcrs.model.coverage import bins_of

STRAIGHT, MOST_DELAYED = 0.55, 1.3  # the values of p x / t that mark such a wave
COHERENT, CLEAR = 0.4, 6.0  # its least semblance, and its least semblance times fold
RINGING = 0.7  # the least slope in its tail, as a share of its own
TRACES = 96  # the slopes come from about this many traces, the nearest to the midpoint
NEIGHBOURS, MOST_WINDOWS = 6, 10  # offsets on each side in one window, and windows in the spread
ALIASED = 3.0  # periods from one offset to the next, beyond which a slope cannot be told
OVERLAP = 0.7  # how far on each side a window mutes, as a share of the distance to the next
PLACES, WIDEST = 8, 5  # gathers that stand for a line, and the most neighbours that each takes in
FAINT = 1e-6  # of a typical trace's peak
STEP = 1 / 3  # between trial slopes, in periods at a window's edge


def without_linear_waves(reader: Reader, block: Block, width: float) -> Reader:
    """A `block`'s part of the reader, with those waves muted within `width` of its one midpoint.

    Faint noise takes their place. Zeros would cut the traces into pieces, and slow the scan down.
    """
    near = replace(reader, widest=width).part(block.inner)
    reader = replace(near, sites=reader.sites[:, block.outer])
    if (found := _slopes_near(near)) is None:
        return reader
    offsets, traces = 2 * np.abs(near.places["h"], dtype=np.float64), near.traces[near.rows]
    muted = _tidied(_covered(*found, offsets, reader.time), reader.half + 1)
    if not muted.any():
        return reader
    muted &= traces != 0
    noise = np.random.default_rng(0).standard_normal(np.count_nonzero(muted), np.float32)
    traces[muted] = FAINT / reader.gain * noise
    return replace(reader, traces=traces, rows=np.arange(len(traces)))


def straight_slopes(line: Line, settings: Settings) -> Array:
    """The slopes of those waves all over a few gathers of a line, and 0 where there is none."""
    reader, bins = Reader.of(coarse_line(line, settings), settings), np.sort(bins_of(line))
    reader = replace(reader, widest=WIDEST * abs(line.midpoints.d))
    places = np.unique(bins[spread(len(bins), PLACES)]).tolist()
    found = each(lambda k: _slopes_near(reader.part(slice(k, k + 1))), places, "slow waves")
    return np.concatenate([np.zeros(1), *(one[0].ravel() for one in found if one)])


def _slopes_near(near: Reader) -> tuple[Array, Axis] | None:
    """The `_slopes` around a reader's one midpoint and their windows, if it has offsets enough."""
    offsets = 2 * np.abs(near.places["h"], dtype=np.float64)
    spacing = _offset_spacing(offsets)
    if not spacing or np.ptp(offsets) < NEIGHBOURS * spacing:
        return None
    step = max(NEIGHBOURS * spacing, float(np.ptp(offsets)) / MOST_WINDOWS)
    windows = Axis(int(np.ceil(np.ptp(offsets) / step - 1e-6)), step, offsets.min() + step / 2)
    distance = np.abs(near.places["x"] - near.sites["x"].item(0))
    some = distance <= np.sort(distance)[:TRACES][-1] + 0.01 * abs(near.midpoints.d)
    gather = Line(
        near.traces[near.rows[some]], near.time, offsets[some], 0 * offsets[some], windows
    )
    return _slopes(gather, near.seconds, spacing), windows


def _offset_spacing(offsets: Array) -> float:
    """The typical gap between offsets, for which those that nearly coincide count as one."""
    gaps = np.diff(np.sort(offsets))
    return weighted_quantile(gaps, gaps, 0.25) if gaps.any() else 0.0


def _slopes(gather: Line, period: float, spacing: float) -> Array:
    """(window, time): the slope where the most coherent event is such a wave, and elsewhere 0.

    The `gather` has its offsets in place of midpoints, so that a scan of dips finds the slopes.
    """
    windows, time = gather.midpoints, gather.time
    reader = Reader.of(gather, Settings(period=period, window=max(period / 2, 2 * time.d)))
    step = STEP * period / windows.d
    through_shot = np.maximum(time.values, time.d) / windows.values[:, None]
    steepest = MOST_DELAYED * through_shot + period / windows.values[:, None]
    highest = 1 + np.minimum(steepest, ALIASED * period / spacing) / step
    slopes = np.tile((np.arange(int(highest.max()) + 3) - 1) * step, (-(-time.n // reader.span), 1))
    scan = Scan(reader, trials_of(a=slopes, width=windows.d, reach=windows.d))
    peaks = scan.peaks(np.zeros(1), highest)
    clear = (peaks.coh[0] > COHERENT) & (peaks.score[0] > CLEAR)
    slope = np.where(clear, (peaks.place[0] - 1) * step, 0)
    return np.where(_with_tails(slope, slope > STRAIGHT * through_shot, reader.period), slope, 0)


def _with_tails(slope: Array, wave: Array, period: float) -> Array:
    """`wave`, and the samples in which it rings on with about its slope, for all but a period."""
    last = np.maximum.accumulate(wave * np.arange(wave.shape[1]), axis=1)
    alike = slope > RINGING * np.take_along_axis(slope, last, axis=1)
    breaks = np.cumsum(~alike, axis=1)
    unbroken = breaks - np.take_along_axis(breaks, last, axis=1) < period
    return np.asarray(wave | (alike & unbroken & (last > 0)))


def _covered(slopes: Array, windows: Axis, offsets: Array, time: Axis) -> Array:
    """(trace, time): the samples that the waves of each window pass."""
    passed = np.zeros((len(offsets), time.n), bool)
    for centre, slope in zip(windows.values, slopes, strict=True):
        rows, samples = (
            np.flatnonzero(np.abs(offsets - centre) < OVERLAP * windows.d),
            np.flatnonzero(slope),
        )
        at = np.rint(samples + np.outer(offsets[rows] - centre, slope[samples]) / time.d)
        row, column = np.nonzero((at >= 0) & (at < time.n))
        passed[rows[row], at[row, column].astype(np.intp)] = True
    return passed


def _tidied(muted: Array, half: int) -> Array:
    """The mute without specks and holes: a majority vote of the samples up to `half` away."""
    before = np.cumsum(np.pad(muted, ((0, 0), (half + 1, half)), "edge"), axis=1, dtype=np.int32)
    return np.asarray(before[:, 2 * half + 1 :] - before[:, : -2 * half - 1] >= half)
