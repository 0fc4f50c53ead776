"""Traces for a Kirchhoff sum: their half derivative, in bands that keep it from being aliased."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from sfcrs.common import Array, storage
from sfcrs.common.threads import each
from sfcrs.methods.image.depth.wave_equation import ending, highest_frequency
from sfcrs.model import Axis

PER_PERIOD = 6  # samples at the highest frequency, for linear interpolation
RATIO, MOST_BANDS = 1.4, 6  # each band's highest frequency is so many times lower


@dataclass(frozen=True, eq=False)
class Bands:
    """The filters, whose bands have these `ends`. They give traces with the axis `time`.

    The `response` is (band, frequency), for a transform of `size` samples in and `finer` out.
    """

    response: Array
    size: int
    finer: int
    time: Axis
    ends: Array

    @classmethod
    def of(cls, sample: Array, time: Axis, steepest: float, fhi: float | None) -> "Bands":
        """For traces like the `sample`, and an operator that dips by `steepest` a midpoint."""
        size = fft.next_fast_len(time.n * 5 // 4, real=True)
        sample = sample / np.maximum(np.abs(sample).max(axis=1, keepdims=True), 1e-38)
        power = (np.abs(fft.rfft(sample, size)) ** 2).sum(axis=0)
        top = min(fhi or highest_frequency(power, 1 / (size * time.d)), 0.5 / time.d)
        count = np.clip(
            1 + math.ceil(math.log(2 * top * steepest) / math.log(RATIO)), 1, MOST_BANDS
        )
        ends, f = top / RATIO ** np.arange(count), fft.rfftfreq(size, time.d)
        passed = np.sin(np.pi / 2 * np.clip(3.5 - 3 * f / ends[:, None], 0, 1)) ** 2
        passed[0] = f <= top
        finer = fft.next_fast_len(math.ceil(PER_PERIOD * top * size * time.d), real=True)
        # Linear interpolation weakens the high frequencies, and this makes up for it.
        weakened = np.sinc(np.minimum(f, top) * size * time.d / finer) ** 2
        response = np.sqrt(-2j * np.pi * f) * passed / weakened * finer / size
        fine = replace(time, n=time.n * finer // size, d=time.d * size / finer)
        return cls(response.astype(np.complex64), size, finer, fine, ends)

    def __call__(self, traces: Array) -> Array:
        """(trace, band, time)."""
        spectra = fft.rfft(traces * ending(traces.shape[1]), self.size)
        return np.asarray(
            fft.irfft(spectra[:, None] * self.response, self.finer)[..., : self.time.n]
        )


@dataclass(frozen=True, eq=False)
class BandedTraces:
    """The traces `rows` in all `bands`. `ready` holds them once they have been filtered.

    That makes them several times larger, so they go to another machine as they were recorded.
    """

    traces: Array
    rows: Array
    bands: Bands
    ready: Array | None = None

    def part(self, own: slice) -> "BandedTraces":
        """Some of the rows."""
        ready = None if self.ready is None else self.ready[own]
        return replace(self, rows=self.rows[own], ready=ready)

    def filtered(self) -> "BandedTraces":
        """The same, filtered now on all threads."""
        ready, parts = self._empty()
        list(each(lambda part: self._filter(part, ready), parts, "filtering"))
        return replace(self, ready=ready)

    def samples(self) -> Array:
        """(row, band, time), filtered on this thread unless they are ready."""
        if self.ready is not None:
            return self.ready
        ready, parts = self._empty()
        for part in parts:
            self._filter(part, ready)
        return ready

    def _empty(self) -> tuple[Array, list[slice]]:
        count, bands = len(self.rows), self.bands
        parts = list(storage.chunks(count, len(bands.ends) * bands.finer))
        return storage.zeros((count, len(bands.ends), bands.time.n)), parts

    def _filter(self, part: slice, out: Array) -> None:
        out[part] = self.bands(self.traces[self.rows[part]])

    def __reduce__(self) -> tuple[type, tuple[Array, Array, Bands]]:
        return BandedTraces, (self.traces[self.rows], np.arange(len(self.rows)), self.bands)
