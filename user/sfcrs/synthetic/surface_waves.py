"""The waves that run along the surface from the shot: first arrivals and ground roll."""

import numpy as np

from sfcrs.common import Array, storage
from sfcrs.model import Axis
from sfcrs.synthetic.earth import Earth
from sfcrs.synthetic.recording import add_wavelets

ECHOES = 1.0, -0.7, 0.4  # a first arrival rings in the top layer, with echoes so strong
RINGING = 0.9  # periods from one echo to the next
WAVELENGTHS = 4.0  # from the shot, beyond which the waves spread
ROLL_BAND = 0.6  # the ground roll's peak frequency, over that of the reflections
ROLL_SPEEDS = 0.25, 0.45  # its phase velocity at high and at low frequencies, over the top layer's


def first_times(earth: Earth, offsets: Array, places: Array, heights: Array) -> Array:
    """(wave, trace): the times of the direct wave and of each head wave, or infinity.

    The source and the receiver have the (trace, 2) `places` and `heights`. A head wave takes the
    layers under each as level.
    """
    speeds, gradient = np.array(earth.velocities), earth.gradient
    path = np.hypot(offsets, np.diff(heights)[:, 0]) / speeds[0]
    times = [2 / gradient * np.arcsinh(gradient * path / 2) if gradient else path]
    layers = np.diff([-heights, *(depth(places) for depth in earth.interfaces)], axis=0).sum(axis=2)
    for k in range(1, len(speeds)):
        if speeds[k] > speeds[:k].max():
            sines = speeds[:k] / speeds[k]
            cosines = np.sqrt(1 - sines**2)
            time = offsets / speeds[k] + (cosines / speeds[:k]) @ layers[:k]
            times.append(np.where(offsets > (sines / cosines) @ layers[:k], time, np.inf))
    return np.array(times)


def spreading(offsets: Array, wavelength: float) -> Array:
    """The amplitude of a wave along the surface, which is 1 at the shot."""
    return np.asarray(1 / np.sqrt(1 + offsets / (WAVELENGTHS * wavelength)))


def add_first_arrivals(
    traces: Array, time: Axis, frequency: float, times: Array, amplitudes: Array
) -> None:
    """Adds the waves of `first_times`, with each trace's amplitude."""
    wave, rows = np.nonzero(np.isfinite(times))
    for k, echo in enumerate(ECHOES):
        late = times[wave, rows] + k * RINGING / frequency
        add_wavelets(traces, time, frequency, rows, late, echo * amplitudes[rows])


def add_ground_roll(
    traces: Array, time: Axis, frequency: float, offsets: Array, speed: float, amplitudes: Array
) -> None:
    """Adds a dispersive wave, under a top layer with this `speed`."""
    slow, fast = speed * np.array(ROLL_SPEEDS)
    size = 2 * (time.n + int(offsets.max() / slow / time.d))
    f = np.fft.rfftfreq(size, time.d)
    band = np.exp(-((f / (ROLL_BAND * frequency)) ** 2))
    wavelet, slowness = f**2 * band, 1 / (slow + (fast - slow) * np.sqrt(band))
    wavelet /= np.fft.irfft(wavelet)[0]
    for rows in storage.chunks(len(traces), size):
        waves = np.fft.irfft(wavelet * np.exp(-2j * np.pi * f * slowness * offsets[rows, None]))
        traces[rows] += amplitudes[rows, None] * waves[:, : time.n]


def add_surface_waves(
    traces: Array,
    time: Axis,
    earth: Earth,
    sizes: tuple[float, float, float],
    ends: tuple[Array, ...],
) -> None:
    """Adds both. `sizes` are the frequency and their amplitudes, and `ends` as in `first_times`."""
    (frequency, first, roll), speed = sizes, earth.velocities[0]
    spread = spreading(ends[0], speed / frequency)
    if first:
        add_first_arrivals(traces, time, frequency, first_times(earth, *ends), first * spread)
    if roll:
        add_ground_roll(traces, time, frequency, ends[0], speed, roll * spread)
