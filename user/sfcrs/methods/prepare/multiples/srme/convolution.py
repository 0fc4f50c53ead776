"""A surface multiple is a primary, followed by any recorded wave: their convolution."""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from sfcrs.common import Array
from sfcrs.methods.prepare.multiples.srme import kernels
from sfcrs.model import Axis
from sfcrs.native.lanes import LANES, padded, strided

# A wave may bounce beyond the ends of its trace. Those bounces fade out between these multiples of
# the Fresnel zone's radius. Farther ones add little, and are aliased.
BEYOND = 0.4, 1.3
TOP = 0.998  # of the energy lies in the band that is predicted
# The filter that undoes the wavelet reaches so many periods to each side. It also keeps within a
# share of the water's time, or it could move a multiple onto the primary that has made it.
LONGEST, SHARE = 2.0, 0.4


class Legs(NamedTuple):
    """The spectra of the recorded waves, as `kernels.join` takes them."""

    inward: Array
    outward: Array


class Convolution:
    """For traces like those of `sample`, with `width` offsets.

    A wave takes the time `step` from one station to the next, and `water` to the floor and back.
    """

    def __init__(
        self, sample: Array, time: Axis, period: float, step: float, width: int, water: float
    ) -> None:
        self.nt, self.lag = time.n, math.ceil(min(LONGEST * period, SHARE * water) / time.d)
        self._delay = time.o / time.d
        self.size = fft.next_fast_len(2 * (time.n + self.lag) + abs(round(self._delay)), real=True)
        energy = np.cumsum(np.abs(fft.rfft(sample, self.size)).mean(axis=0, dtype="f8") ** 2)
        self._top = min(padded(int(np.searchsorted(energy, TOP * energy[-1])) + 1), len(energy))
        self.stride = max(self.size // (2 * self._top), 1)  # samples that the band can do with
        zone = np.sqrt(time.values.clip(period) * period) / step
        self.beyond = min(math.ceil(BEYOND[1] * zone[-1]), width - 1)
        far = np.interp(np.arange(self.beyond + 1)[:, None] / zone, BEYOND, (0, np.pi / 2))
        self._taper = (np.cos(far) ** 2).astype(np.float32)

    def _spectra(self, traces: Array) -> Array:
        return np.asarray(fft.rfft(traces, self.size)[..., : self._top])

    def outward(self, shots: Array) -> Array:
        """The spectra of the near offsets, as they serve for bounces beyond a trace's ends."""
        return self._spectra(shots[:, : self.beyond + 1] * self._taper)

    def second_legs(self, shots: Array) -> Legs:
        """From (station, offset, time)."""
        return Legs(_in_bands(self._spectra(shots)), _in_bands(self.outward(shots)))

    def first_legs(self, shots: Array, outward: Array) -> Array:
        """(term, station, offset, frequency), from the outward offsets on.

        `outward` is that of the same stations, and of those after them. The second term is the
        second derivative by offset. That goes with the squared sine of the angle at the bounce, on
        which the obliquity and the ghosts depend.
        """
        count, beyond = len(shots), self.beyond
        legs = np.zeros((2, count, beyond + shots.shape[1], self._top), np.complex64)
        legs[0, :, beyond:] = self._spectra(shots)
        for k in range(1, beyond + 1):
            mirrored = outward[k : k + count, k]
            legs[0, : len(mirrored), beyond - k] = mirrored
        legs[1, :, 1:-1] = np.diff(legs[0], 2, axis=1)
        return legs

    def filtered(self, terms: Array, filters: Array) -> Array:
        """The sum of `first_legs`, each with its filter from -`lag` to `lag` samples."""
        turn = np.exp(2j * np.pi * np.arange(self._top) * self.lag / self.size)
        one, other = (self._spectra(filters) * turn).astype(np.complex64)
        return np.asarray(one * terms[0] + other * terms[1])

    def joined(self, first: Array, second: Legs, start: int) -> Array:
        """(station, offset, time). The `first` legs begin at that station of the `second`."""
        bands, _, width = second.inward.shape[:3]
        out = np.empty((bands, len(first), width, 2, LANES), np.float32)
        kernels.join(_in_bands(first), strided(second.inward), strided(second.outward), start, out)
        spectra = np.ascontiguousarray(out.transpose(1, 2, 0, 4, 3)).view(np.complex64)
        spectra = spectra.reshape(len(first), width, -1)[..., : self._top]
        if self._delay:  # both legs have counted from the first sample
            spectra *= np.exp(-2j * np.pi * np.arange(self._top) * self._delay / self.size)
        return np.asarray(fft.irfft(spectra, self.size)[..., : self.nt])


def _in_bands(spectra: Array) -> Array:
    count, width, top = spectra.shape
    whole = np.pad(spectra, ((0, 0), (0, 0), (0, padded(top) - top))).view(np.float32)
    return np.ascontiguousarray(whole.reshape(count, width, -1, LANES, 2).transpose(2, 0, 1, 4, 3))
