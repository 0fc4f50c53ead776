"""Keeps the first arrivals out of a search and a stack.

They repeat from shot to shot and outweigh the reflections. Over a fast refractor they are nearly
flat too, and would stack into a horizon that is not there.
"""

from dataclasses import replace
from typing import TypeVar, cast

import numpy as np

from sfcrs.common import log, storage
from sfcrs.common.arrays import Array, drawn
from sfcrs.common.threads import each
from sfcrs.methods.prepare.breaks.arrivals import SAMPLE, Arrivals, first_arrivals
from sfcrs.model import Line, Survey

Prestack = TypeVar("Prestack", bound=Line | Survey)

SHORTEST, LONGEST = 1.5, 4.0  # periods that the first arrivals last
OVER = 1.5  # they are over when their energy has fallen to so many times that of what follows
BANDS = 4  # of offset, each with its own length
RAMP = 0.75  # periods, from the end of the mute to the full amplitude
LOUD = 4.0  # times the energy that follows: a mute that ends in such waves has left them in


def without_first_arrivals(data: Prestack, asked: bool | None) -> Prestack:
    """The traces with any first arrivals muted, unless it is `asked` otherwise."""
    if asked is False or (found := first_arrivals(data)) is None:
        return data
    if (lengths := train_lengths(data, found)) is None:
        return data
    log.info("first arrivals of %.3g to %.3g s are muted", lengths.min(), lengths.max())
    ends = np.minimum(found.times + lengths, found.ceiling - found.period * RAMP)
    traces = muted(data, found.spread.rows, ends, RAMP * found.period)
    return cast(Prestack, replace(cast(Line, data), traces=traces)) if traces.any() else data


def train_lengths(data: Line | Survey, found: Arrivals) -> Array | None:
    """How many seconds the first arrivals last in each row. None if they have been muted."""
    time, offsets, some = data.time, found.spread.offsets, drawn(len(found.times), SAMPLE)
    some, period = some[np.argsort(offsets[some])], max(round(found.period / time.d), 2)
    at = np.rint((found.times[some, None] - time.o) / time.d).astype(int) + np.r_[: 10 * period]
    traces = data.traces[found.spread.rows[some]]
    energy = np.take_along_axis(traces, at.clip(0, time.n - 1), 1).astype(np.float64) ** 2
    energy /= energy.mean(axis=1, keepdims=True) + 1e-300
    bands, window = np.array_split(np.arange(len(some)), BANDS), np.ones(period) / period
    curves = np.array([np.convolve(energy[band].mean(axis=0), window, "same") for band in bands])
    curves /= np.median(curves, axis=1, keepdims=True) + 1e-9
    silent = ((traces != 0).argmax(axis=1) > at[:, 0] - period) & (at[:, 0] > period)
    if silent.mean() > 0.5 and curves.max(axis=1).mean() < LOUD:
        return None
    tail = curves[:, round(SHORTEST * period) : round(LONGEST * period)]
    over = np.c_[(tail[:, 1:] < OVER) | (tail[:, 1:] > OVER * np.minimum.accumulate(tail, 1)[:, 1:]), np.ones(BANDS)]
    lengths = (SHORTEST * period + over.argmax(axis=1)) * time.d
    return np.asarray(np.interp(offsets, [offsets[some[band]].mean() for band in bands], lengths))


def muted(data: Line | Survey, rows: Array, ends: Array, ramp: float) -> Array:
    """A copy of the traces, in which the `rows` are zero up to their `ends`, and then fade in."""
    out, t = storage.zeros(data.traces.shape), data.time.values.astype(np.float32)
    starts = np.full(len(out), -np.inf, np.float32)
    starts[rows] = ends

    def work(part: slice) -> None:
        out[part], top = data.traces[part], slice(np.searchsorted(t, starts[part].max() + ramp))
        share = ((t[top] - starts[part, None]) / np.float32(ramp)).clip(0, 1)
        out[part, top] *= share * share * (3 - 2 * share)

    list(each(work, list(storage.chunks(*out.shape)), "muting"))
    return out
