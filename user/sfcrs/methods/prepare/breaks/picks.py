"""Picks the onset of the first arrival on every trace.

`arrivals` knows it to about half a period. Within that, a trace is correlated with the mean first
lobe of its like, whose onset is clear. Picks that their neighbours and their reciprocal ones do
not bear out are sought again, near the time that those give.
"""

from typing import NamedTuple

import numpy as np

from sfcrs.common import Array, storage
from sfcrs.common.threads import each
from sfcrs.core.fitting import Term, robustly
from sfcrs.core.kernels.groups import sum_by_group
from sfcrs.methods.prepare.breaks import kernels
from sfcrs.methods.prepare.breaks.arrivals import Arrivals
from sfcrs.model import Line, Survey

STEPS = 16  # in a period. All other times here count in those
SIDE = 40  # of a trace's window, before and after its arrival
AHEAD, LOBE = 8, 12  # of the pilot, before and after the onset
REACH = 5.0  # by which a correlation may move a pick
BANDS = 6  # of offset, each with its own pilot
RISEN = 0.2  # of a pilot's largest swing: its first lobe has at least this much
POOR = 0.5  # a pick of lower quality is dropped


class Picks(NamedTuple):
    """A time and a quality from 0 to 1 for each row of a spread. The time is NaN for no pick."""

    times: Array
    quality: Array


def picked(data: Line | Survey, found: Arrivals) -> Picks:
    """The picks near these arrivals."""
    spread, step = found.spread, found.period / STEPS
    windows, lags = _windows(data, found), np.zeros(len(found.times))
    kernels.onsets(windows, STEPS, lags)
    roots = np.sqrt(spread.offsets / spread.offsets.max())
    bands, alike = np.minimum(roots * BANDS, BANDS - 1).astype(np.int64), np.ones(len(lags))
    for leeway in 0, STEPS / 3:
        lags, alike = _correlated(windows, bands, lags, alike, leeway)
    expected = expected_times(found, found.times + step * lags, alike)
    lags, alike = _correlated(windows, bands, (expected - found.times) / step, alike, 0)
    times = found.times + step * lags
    quality = alike * np.exp(-0.5 * ((times - expected) / (found.period / 4)) ** 2)
    kept = (quality >= POOR) & (times <= data.time.last) & (times > data.time.o + step)
    return Picks(np.where(kept, times, np.nan), quality * kept)


def _windows(data: Line | Survey, found: Arrivals) -> Array:
    """(row, step): each trace around its arrival, with the rms 1 in the period after that."""
    time, rows = data.time, found.spread.rows
    out, step = storage.zeros((len(rows), 2 * SIDE + 1)), found.period / STEPS / time.d
    firsts = (found.times - time.o) / time.d - SIDE * step

    def work(part: slice) -> None:
        kernels.cut_windows(data.traces, rows[part], firsts[part], step, out[part])
        bias = data.traces[rows[part]].mean(axis=1, keepdims=True)  # of an old recorder
        out[part] -= bias * (out[part] != 0)
        size = out[part, SIDE : SIDE + 3 * STEPS // 2].std(axis=1, keepdims=True, dtype="f8")
        out[part] /= np.where(size > 0, size, np.inf)

    list(each(work, list(storage.chunks(len(rows), time.n)), "picking"))
    return out


def _correlated(
    windows: Array, bands: Array, lags: Array, alike: Array, leeway: float
) -> tuple[Array, Array]:
    """The lags at which the pilots fit best, near the given ones, and their correlation there.

    The pilots are the sums at the given `lags`, of the windows that were more `alike` than others.
    The onset of each may lie off those by the `leeway`.
    """
    sums, groups = (
        np.zeros((BANDS, 4 * STEPS + 1)),
        np.where(alike >= np.quantile(alike, 0.3), bands, -1),
    )
    sum_by_group(windows, groups, lags, sums)
    onsets = np.clip([_onset(pilot) for pilot in sums], 2 * STEPS - leeway, 2 * STEPS + leeway)
    steps = onsets[:, None] + np.arange(-AHEAD, LOBE + 1)
    pilots = np.array(
        [np.interp(at, range(len(one)), one) for at, one in zip(steps, sums, strict=True)]
    )
    pilots *= np.minimum(1, np.arange(AHEAD + LOBE + 1, 0, -1) / kernels.FADE)
    pilots /= np.linalg.norm(pilots, axis=1, keepdims=True) + 1e-30
    starts, out = SIDE + lags + (onsets - 2 * STEPS)[bands] - AHEAD, np.zeros((len(lags), 2))

    def work(part: slice) -> None:
        kernels.best_fits(windows[part], pilots, bands[part], starts[part], REACH, out[part])

    list(each(work, list(storage.chunks(*windows.shape)), "picking"))
    return out[:, 0] + AHEAD - SIDE, out[:, 1]


def _onset(pilot: Array) -> float:
    """Where the tangent to the first lobe, at its steepest, leaves zero."""
    size, start = np.abs(pilot), 3 * STEPS // 2
    first = start + int((size[start:] >= RISEN * size[start : 3 * STEPS].max()).argmax())
    lobe = np.sign(pilot[first]) * pilot
    peak = first + int(np.append(np.diff(lobe[first:]) <= 0, True).argmax())
    flank = max(peak - STEPS // 2, 0)
    steepest = flank + int(np.diff(lobe[flank : peak + 2]).argmax())
    slope = lobe[steepest + 1] - lobe[steepest]
    return (
        float(steepest - np.clip(lobe[steepest] / slope, -1, STEPS / 3))
        if slope > 0
        else 2.0 * STEPS
    )


def expected_times(found: Arrivals, times: Array, alike: Array) -> Array:
    """The times that all picks together give.

    They vary smoothly with midpoint and offset, whichever end the shot is at, but for a delay at
    each station. Near the shot, the direct wave has none of those.
    """
    spread, reach = found.spread, found.spread.offsets.max()
    roots = np.sqrt(spread.offsets / reach)
    along = np.c_[spread.midpoints / reach * 4, roots * 10][None]
    share = np.minimum(2.5 * roots, 1) ** 2
    terms = (
        Term.smooth(roots[None, :, None], 1 / 24, 100.0),
        Term.smooth(along, 1.0, 3.0),
        Term.of(spread.shots, 3.0, share),
        Term.of(spread.receivers, 3.0, share),
    )
    return robustly(terms, np.nan_to_num(times), alike.clip(0) ** 4, found.period / 8)[1]
