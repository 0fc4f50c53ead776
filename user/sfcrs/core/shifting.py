"""Moves traces in time, and knows which of their samples are muted."""

import functools

import numpy as np

from sfcrs.common import Array, storage
from sfcrs.common.threads import each
from sfcrs.core.kernels.layout import SHORTEST_MUTE
from sfcrs.core.kernels.resample import FRACTIONS, filter_and_shift, read_between
from sfcrs.native.lanes import LANES

TAPS, KAISER = 24, 6.0  # this sinc is right to 0.2 % up to 0.8 of the Nyquist frequency


def live_samples(traces: Array) -> Array:
    """False in the zeros at either end of a trace, and in long runs of them."""
    index, nt = np.arange(traces.shape[1]), traces.shape[1]
    if (nonzero := traces != 0).all():
        return np.asarray(nonzero)
    before = np.maximum.accumulate(np.where(nonzero, index, -nt - SHORTEST_MUTE), axis=1)
    ahead = np.where(nonzero, index, 2 * nt + SHORTEST_MUTE)[:, ::-1]
    return np.asarray(np.minimum.accumulate(ahead, axis=1)[:, ::-1] - before <= SHORTEST_MUTE)


@functools.cache
def _sincs(count: int = TAPS, sign: int = 1) -> Array:
    """(fraction, tap): the filters that delay by 0 to 1 sample, or with `sign` -1 advance."""
    lags = np.arange(count) - count // 2 + sign * np.arange(FRACTIONS)[:, None] / FRACTIONS
    taps = np.sinc(lags) * np.i0(KAISER * np.sqrt(np.maximum(1 - (2 * lags / count) ** 2, 0)))
    taps[0] = lags[0] == 0
    return np.asarray(taps / taps.sum(axis=1, keepdims=True), np.float32)


def read_at(traces: Array, at: Array) -> Array:
    """The traces between their samples. What is muted or was not recorded stays 0."""
    traces, at = (np.ascontiguousarray(one, np.float32) for one in (traces, at))
    row, out = np.zeros(traces.shape[1] + LANES, "f4"), np.empty_like(at)
    read_between(traces, at, live_samples(traces), _sincs(LANES, -1), row, out)
    return out


def shifted(traces: Array, samples: Array, out: Array | None = None) -> Array:
    """Each trace, later by its number of `samples`. Mutes move along, and stay zero."""
    nt, sincs = traces.shape[1], _sincs()
    result = storage.zeros(traces.shape) if out is None else out
    steps = np.rint(np.clip(samples, -nt, nt) * FRACTIONS).astype(np.int64)
    whole, fraction = np.divmod(steps, FRACTIONS)

    def work(rows: slice) -> None:
        part, row = np.array(traces[rows], np.float32, order="C"), np.zeros(nt + TAPS + LANES, "f4")
        filter_and_shift(part, whole[rows], sincs[fraction[rows]], row, result[rows])
        if (muted := np.flatnonzero(~part.all(axis=1))).size:
            before = np.arange(nt) - np.rint(steps[rows][muted, None] / FRACTIONS).astype(int)
            live = np.take_along_axis(live_samples(part[muted]), before.clip(0, nt - 1), 1)
            result[rows][muted] *= live

    list(each(work, list(storage.chunks(*traces.shape)), "shifting"))
    return result
