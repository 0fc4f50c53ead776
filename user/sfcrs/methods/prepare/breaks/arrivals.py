"""Finds the waves that come first, along the surface: the direct wave and the refractions.

No single trace is believed. The rise of the energy is summed over many, first by offset for the
whole line, which gives a typical curve. Each area, shot and receiver then moves its part of that
curve to where its own sum peaks. So the times agree between neighbours, also on bad traces.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from sfcrs.common import storage
from sfcrs.common.arrays import Array, drawn
from sfcrs.common.threads import each
from sfcrs.core.kernels.groups import sum_by_group
from sfcrs.core.period import dominant_period
from sfcrs.methods.prepare.breaks import kernels
from sfcrs.methods.prepare.breaks.curve import CLEAR, Curves, over_chance, surface_wave
from sfcrs.methods.prepare.breaks.kernels import AFTER, BEFORE
from sfcrs.model import Axis, Line, Survey
from sfcrs.model.spread import Spread

SAMPLE, CLASSES = 1200, 24  # the traces that give the typical curve, and its classes of offset
REACH = 24  # cells by which an arrival may lie off the typical curve
AREAS = 0.5, 0.125  # the sides of the areas, as shares of the farthest offset


@dataclass(frozen=True, eq=False)
class Arrivals:
    """The `times` near which the first waves set in, for the rows of a `spread`.

    `ceiling` has those of the first reflection, where that sets in more clearly.
    """

    spread: Spread
    times: Array
    ceiling: Array
    period: float


def first_arrivals(data: Line | Survey, *, expected: bool = False) -> Arrivals | None:
    """None if the traces show no such waves, as after a mute. The user may have `expected` some."""
    spread, time = Spread.of(data), data.time
    some = drawn(len(spread.rows), SAMPLE)
    if time.n < 4 * (AFTER + BEFORE) or not np.ptp(spread.offsets[some]):
        return None
    period = dominant_period(data.traces[spread.rows[some[::6]]], time.d)
    cell = max(round(period / time.d / AFTER), 1)
    cells, rises = Axis(time.n // cell, cell * time.d, time.o), partial(_rises, data.traces, cell)
    roots = np.sqrt(spread.offsets)  # near the shot the curve bends most
    classes = ((roots - roots.min()) / np.ptp(roots) * CLASSES).astype(int).clip(0, CLASSES - 1)
    some = _of_each_class(classes)
    curves = Curves.of(
        spread.offsets[some],
        classes[some],
        rises(spread.rows[some], 0 * some, 0 * some + 2, cells.n),
        cells,
    )
    if (found := surface_wave(curves, period, expected=expected)) is None:
        return None
    typical, ceiling = (curves.at(spread.offsets, times) for times in found)
    middles = np.rint((typical - cells.o) / cells.d).astype(np.int64)
    around = rises(spread.rows, middles - REACH, (2 * middles // 3).clip(2), 2 * REACH + 1)
    lags = (typical - cells.o) / cells.d - middles
    side, bands = spread.offsets.max(), classes // 3
    coarse, fine = (spread.areas(max(share * side, 4 * spread.step)) * CLASSES for share in AREAS)
    for groups, share in zip((coarse + bands, fine + classes), AREAS, strict=True):
        lags += _moves(
            around, groups, lags, np.minimum(2 * AFTER, middles / 3) + middles * share / 2
        )
    for stations in (spread.shots, spread.receivers) * 2:
        lags += _moves(
            around, stations * CLASSES + bands, lags, np.minimum(1.5 * AFTER, middles / 3)
        )
    return Arrivals(spread, cells.o + cells.d * (middles + lags), ceiling, period)


def _of_each_class(classes: Array) -> Array:
    """A fixed sample of the rows, with as many from each class as from the others."""
    rows = (np.flatnonzero(classes == k) for k in range(CLASSES))
    return np.concatenate([own[drawn(len(own), SAMPLE // CLASSES)] for own in rows])


def _rises(
    traces: Array, cell: int, rows: Array, firsts: Array, soonest: Array, count: int
) -> Array:
    """(row, cell): the `energy_ratios` of so many cells, from each row's first on."""
    out = storage.zeros((len(rows), count))

    def work(part: slice) -> None:
        scratch = np.empty(count + BEFORE + AFTER)
        kernels.energy_ratios(
            traces, rows[part], firsts[part], soonest[part], cell, scratch, out[part]
        )

    list(each(work, list(storage.chunks(len(rows), count)), "first arrivals"))
    return out


def _moves(rises: Array, groups: Array, lags: Array, widths: Array) -> Array:
    """By how many cells the rises of each row's group peak after its `lags`.

    A peak counts less by a Gaussian of the `widths`. A group with no clear one stays.
    """
    counts, trials = np.bincount(groups).clip(1), np.arange(-REACH, REACH + 1)
    sums = np.zeros((len(counts), len(trials)))
    sum_by_group(rises, groups, lags, sums)
    width = np.maximum(np.bincount(groups, widths) / counts, 1)[:, None]
    scores = over_chance(sums, counts) * np.exp(-0.5 * (trials / width) ** 2)
    clear = scores.max(axis=1) > CLEAR
    return np.asarray((trials[scores.argmax(axis=1)] * clear)[groups])
