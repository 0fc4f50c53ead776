"""Keeps the first arrivals out of a search and a stack.

They repeat from shot to shot and outweigh the reflections. Over a fast refractor they are nearly
flat too, and would stack into a horizon that is not there.

What lies ahead of them is left alone. Where ground roll is the first wave that shows, the
reflections are there.
"""

from dataclasses import replace
from itertools import pairwise
from typing import TypeVar, cast

import numpy as np

from sfcrs.common import log, storage
from sfcrs.common.arrays import Array, drawn
from sfcrs.common.threads import in_pieces
from sfcrs.methods.options import Muting
from sfcrs.methods.prepare.breaks import kernels
from sfcrs.methods.prepare.breaks.arrivals import SAMPLE, Arrivals, first_arrivals
from sfcrs.methods.prepare.breaks.head_wave import second_arrivals
from sfcrs.model import Line, Survey

Prestack = TypeVar("Prestack", bound=Line | Survey)
Options = TypeVar("Options", bound=Muting)

SHORTEST, LONGEST = 1.5, 5.0  # periods that the first arrivals last
OVER = 1.5  # they are over when their energy has fallen to so many times that of what follows
FALLEN = 0.02  # or to this share of their own
BANDS = 6  # of offset, each with its own length
RAMP = 0.75  # periods, from the end of the mute to the full amplitude
STRONG = 2.0  # times the energy that follows: a later refraction is then muted too
LOUD = 4.0  # times the energy that follows: a mute that ends in such waves has left them in


def muted_start(data: Prestack, options: Options) -> tuple[Prestack, Options]:
    """The traces without their first arrivals, and options whose `mute` says if there were any."""
    if options.mute is False or (found := first_arrivals(data)) is None:
        return data, replace(options, mute=options.mute and None)
    return _without(data, found), replace(options, mute=True)


def without_first_arrivals(data: Prestack, asked: bool | None) -> Prestack:
    """Only the traces of `muted_start`."""
    return muted_start(data, Muting(mute=asked))[0]


def _without(data: Prestack, found: Arrivals) -> Prestack:
    if _muted_already(data, found):
        return data
    waves, ramp = [found], RAMP * found.period
    if (second := second_arrivals(found)) and _energies(data, second[1], second[0]).max() > STRONG:
        waves.append(second[1])
    starts = np.array([wave.times - found.period for wave in waves])
    ends = np.array([wave.times + train_lengths(data, wave) for wave in waves])
    log.info("first arrivals are muted for %.3g s on average", (ends - starts)[0].mean())
    traces = muted(data, found.spread.rows, starts, np.minimum(ends, found.ceiling - ramp), ramp)
    return cast(Prestack, replace(cast(Line, data), traces=traces)) if traces.any() else data


def _energies(data: Line | Survey, found: Arrivals, among: Array) -> Array:
    """The mean energy from the arrivals on, in a sample of some rows, over that of what follows."""
    time, rows = data.time, np.flatnonzero(among)
    rows, period = rows[drawn(len(rows), SAMPLE)], max(round(found.period / time.d), 2)
    at = np.rint((found.times[rows, None] - time.o) / time.d).astype(int) + np.r_[: 10 * period]
    energy = data.traces[found.spread.rows[rows, None], at.clip(0, time.n - 1)].astype("f8") ** 2
    energy = (energy / (energy.mean(axis=1, keepdims=True) + 1e-300)).mean(axis=0)
    energy = np.convolve(energy, np.ones(period) / period, "same")
    return np.asarray(energy / (np.median(energy) + 1e-9))


def _muted_already(data: Line | Survey, found: Arrivals) -> bool:
    """Whether the energy sets in at the end of a mute, and not with a loud wave."""
    rows = drawn(len(found.times), SAMPLE)
    starts = data.time.values[(data.traces[found.spread.rows[rows]] != 0).argmax(axis=1)]
    silent = (starts > data.time.o) & (starts > found.times[rows] - found.period)
    return bool(silent.mean() > 0.5 and _energies(data, found, found.times > -np.inf).max() < LOUD)


def train_lengths(data: Line | Survey, found: Arrivals) -> Array:
    """How many seconds the first arrivals last in each row: until their energy stops falling."""
    offsets, period = found.spread.offsets, found.period / data.time.d
    edges, lengths = np.quantile(offsets, np.linspace(0, 1, BANDS + 1), method="nearest"), []
    for near, far in pairwise(edges):
        energy = _energies(data, found, (near <= offsets) & (offsets <= far))
        tail = energy[round(SHORTEST * period) : round(LONGEST * period)]
        over = (tail < max(OVER, FALLEN * energy[: round(SHORTEST * period)].max())) | (
            tail > OVER * np.minimum.accumulate(tail)
        )
        lengths.append(SHORTEST * period + np.append(over, True).argmax())
    return np.asarray(np.interp(offsets, (edges[1:] + edges[:-1]) / 2, lengths) * data.time.d)


def muted(data: Line | Survey, rows: Array, starts: Array, ends: Array, ramp: float) -> Array:
    """A copy of the traces. The `rows` are zero from their `starts` to their `ends`.

    Both are (mute, row), and each mute has a `ramp` on both sides.
    """
    out, time = storage.zeros(data.traces.shape), data.time
    limits = np.full((len(out), len(starts), 2), -np.inf)
    limits[rows] = (np.stack([starts.T, ends.T], axis=-1) - time.o) / time.d

    def work(part: slice) -> None:
        out[part] = data.traces[part]
        kernels.mute(limits[part], ramp / time.d, out[part])

    in_pieces(work, out.shape, "muting")
    return out
