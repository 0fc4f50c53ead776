"""The complex trace."""

import numpy as np

from sfcrs.common import Array


def envelope(traces: Array) -> Array:
    """The instantaneous amplitude."""
    return np.abs(analytic(traces))


def analytic(traces: Array) -> Array:
    """The traces plus i times their Hilbert transform."""
    nt = traces.shape[-1]
    size = 1 << (nt + nt // 4).bit_length()
    spectrum = np.fft.rfft(traces, size)
    spectrum[..., 1:-1] *= 2
    return np.asarray(np.fft.ifft(spectrum, size)[..., :nt])
