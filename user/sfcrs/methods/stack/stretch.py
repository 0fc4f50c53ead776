"""Undoes the stretch of the wavelet that the far offsets leave in a stack."""

from collections.abc import Callable

import numpy as np

from sfcrs.common import Array
from sfcrs.engine.windows import Windows, ratio

BLUR = 0.22  # periods: a Gaussian of this width parts the band near its dominant frequency
MOST_TILT = 2.5
DAMPING, NOISE_DAMPING = 0.01, 0.004


def unstretched(
    stack: Array, narrow: Array, nearer: Array, fold: Array, windows: Windows, period: float
) -> Callable[[Array], Array]:
    """The filter that gives `stack` the balance of frequencies that the near offsets have.

    `narrow` is the stack of one midpoint with its null stacks, and `nearer` what the near offsets
    differ from it by. The filter has zero phase and keeps the local energy. It takes nothing else
    from the near offsets, and so none of their multiples and ground roll.
    """
    low = _low_band(stack, period)
    high = stack - low
    products = low * low, high * high, low * high, low * nearer, high * nearer, narrow[1] ** 2
    ll, hh, lh, ln, hn, noise = windows.sums(*(fold * one for one in products))
    damping = DAMPING * (ll + hh) / 2 + NOISE_DAMPING * noise
    determinant = (ll + damping) * (hh + damping) - lh**2
    low_gain = 1 + ratio((hh + damping) * ln - lh * hn, determinant)
    high_gain = 1 + ratio((ll + damping) * hn - lh * ln, determinant)
    tilt = np.clip(high_gain / np.maximum(low_gain, 0.3), 1, MOST_TILT)
    growth = 1 + ratio((tilt - 1) * (2 * lh + (tilt + 1) * hh), ll + 2 * lh + hh)
    scale, tilt = windows.at_samples(np.array([np.maximum(growth, 1) ** -0.5, tilt]))
    return lambda sections: scale * (tilt * sections - (tilt - 1) * _low_band(sections, period))


def _low_band(sections: Array, period: float) -> Array:
    width = BLUR * period
    nt, pad = sections.shape[-1], int(4 * width) + 1
    length = -(-(nt + pad) // 128) * 128
    response = np.exp(-2 * (np.pi * width * np.fft.rfftfreq(length)) ** 2).astype(np.float32)
    low = np.fft.irfft(np.fft.rfft(sections, length) * response, length)
    return np.asarray(low[..., :nt], np.float32)
