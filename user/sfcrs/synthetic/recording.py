"""Turns arrivals into traces."""

import numpy as np

from sfcrs.common import Array, storage
from sfcrs.model import Axis

FLOOR = 1e-6  # the least noise: exact zeros would count as a mute
REACH = 1.5  # periods, beyond which the wavelet is below 1e-8, and its Hilbert transform below 0.01


def wavelets(lags: Array, amplitudes: Array) -> Array:
    """Ricker wavelets at `lags` in periods. An imaginary amplitude gives the Hilbert transform."""
    u = np.pi * lags
    values = amplitudes.real * (1 - 2 * u * u) * np.exp(-u * u)
    if amplitudes.imag.any():
        from scipy.special import dawsn

        values -= amplitudes.imag * 2 / np.sqrt(np.pi) * (u + (1 - 2 * u * u) * dawsn(u))
    return values.astype(np.float32)


def add_wavelets(
    traces: Array, time: Axis, frequency: float, rows: Array, times: Array, amplitudes: Array
) -> None:
    """Adds a Ricker wavelet for each arrival."""
    half = int(REACH / frequency / time.d) + 1
    for part in storage.chunks(len(rows), 2 * half + 1):
        at = np.rint((times[part, None] - time.o) / time.d).astype(int) + np.arange(-half, half + 1)
        lags = frequency * (time.o + at * time.d - times[part, None])
        values = wavelets(lags, amplitudes[part, None])
        inside = (at >= 0) & (at < time.n)
        np.add.at(traces.reshape(-1), (rows[part, None] * time.n + at)[inside], values[inside])


def add_noise(traces: Array, time: Axis, frequency: float | None, rms: float, seed: int) -> None:
    """Adds Gaussian noise: white, or with a wavelet's spectrum, which no band-pass can remove."""
    size, random = 1 << time.n.bit_length(), np.random.default_rng(seed)
    f = np.fft.rfftfreq(size, time.d) / (frequency or 1)
    shape = f**2 * np.exp(-(f**2)) if frequency else np.ones(len(f))
    shape = (shape * rms / np.linalg.norm(np.fft.irfft(shape))).astype(np.float32)
    for rows in storage.chunks(len(traces), size):
        white = random.standard_normal((rows.stop - rows.start, size), np.float32)
        traces[rows] += np.fft.irfft(np.fft.rfft(white) * shape)[:, : time.n]
