"""Turns down what is far louder than the other traces of a shot, by time and frequency.

That needs no even spacing, and aliasing does not matter to it.
"""

from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sfcrs.common import Array
from sfcrs.model import Axis

PERIODS = 3.2  # the length of a window
BURST = 12.0  # times the energy of the neighbouring traces
# Surface waves cover many neighbours. They are held against the energy that this share of all
# offsets stay below at the same zero-offset time, and may have so many times that.
QUIET, ALLOWED = 0.3, 2.5
STRETCH = 1.6  # the most time over zero-offset time that a reflection is looked for at
FEWEST = 5  # traces that give such a level
AT_SHOT = 3  # windows in which every offset is too near the shot to give one
POWER = 0.6  # of the excess energy. 0.5 would leave noise as loud as the level


class Spectrogram:
    """The `spectra` (trace, window, frequency) of a shot, in windows that overlap by half."""

    def __init__(self, traces: Array, time: Axis, period: float) -> None:
        self._time, self._hop = time, max(round(PERIODS * period / time.d / 8), 1) * 4
        self._taper = np.sin(np.pi * (np.arange(2 * self._hop) + 0.5) / (2 * self._hop), dtype="f4")
        padded = np.pad(traces, ((0, 0), (self._hop, self._hop + -time.n % self._hop)))
        windows = sliding_window_view(padded, 2 * self._hop, axis=1)[:, :: self._hop]
        self.spectra = np.fft.rfft(windows * self._taper)
        self.times = time.o + time.d * self._hop * np.arange(windows.shape[1])
        self.frequencies = np.fft.rfftfreq(2 * self._hop, time.d)

    @cached_property
    def energy(self) -> Array:
        """Their squares, smoothed over neighbouring windows and frequencies."""
        energy = self.spectra.real**2 + self.spectra.imag**2
        energy = np.pad(energy, ((0, 0), (1, 1), (1, 1)), "edge")
        energy = 0.6 * energy[:, 1:-1] + 0.2 * (energy[:, 2:] + energy[:, :-2])
        return np.asarray(0.5 * energy[..., 1:-1] + 0.25 * (energy[..., 2:] + energy[..., :-2]))

    def of_neighbours(self) -> Array:
        """The most energy that is no burst, from the median of five traces in a row."""
        padded = np.pad(self.energy, ((2, 2), (0, 0), (0, 0)), "reflect")
        a, b, own, c, d = (padded[k : k + len(self.energy)] for k in range(5))
        low = np.maximum(np.minimum(a, b), np.minimum(c, d))
        high = np.minimum(np.maximum(a, b), np.maximum(c, d))
        return np.asarray(BURST * np.clip(own, np.minimum(low, high), np.maximum(low, high)))

    def of_reflections(self, offsets: Array, velocities: Array) -> Array:
        """The most energy that reflections have, whose `velocities` are those at the `times`."""
        t0, step, (count, windows) = (
            self.times.clip(0),
            self.times[1] - self.times[0],
            self.energy.shape[:2],
        )
        late = np.hypot(t0, offsets[:, None] / velocities)
        at = np.rint((late - self.times[0]) / step).astype(int)
        along = self.energy[np.arange(count)[:, None], at.clip(0, windows - 1)]
        along[(late > STRETCH * t0 + step) | (at >= windows - 1) | ~along.any(axis=2)] = np.inf
        counts = np.isfinite(along[..., 0]).sum(axis=0)
        level = np.sort(along, axis=0)[(QUIET * counts).astype(int), np.arange(windows)]
        level[counts < FEWEST] = np.inf
        level[:AT_SHOT] = level[min(AT_SHOT, windows - 1)]
        # A window takes the higher level of the two zero-offset times around it.
        before = (np.maximum.accumulate(late, axis=1)[:, None] <= self.times[:, None] + 1e-9).sum(
            axis=2
        ) - 1
        level = np.maximum(level[before.clip(0)], level[(before + 1).clip(0, windows - 1)])
        return np.asarray(ALLOWED * level)

    def excess(self, most: Array) -> Array:
        """What the traces lose by being turned down wherever their energy is above the `most`."""
        gain = np.ones_like(self.energy)
        loud = self.energy > most
        gain[loud] = (most[loud] / self.energy[loud]) ** POWER
        windows, hop = np.fft.irfft(self.spectra * (1 - gain)) * self._taper, self._hop
        excess = windows[:, :-1, hop:] + windows[:, 1:, :hop]
        return np.asarray(excess.reshape(len(excess), -1)[:, : self._time.n])
