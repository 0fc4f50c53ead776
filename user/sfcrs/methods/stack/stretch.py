"""Undoes the stretch of the wavelet that the far offsets leave in a stack.

The filter gives the stack the balance of frequencies that the near offsets have. It has zero phase
and keeps the local energy. It takes nothing else from the near offsets, and so none of their
multiples and ground roll.
"""

import numpy as np

from sfcrs.common import Array
from sfcrs.engine.windows import Windows, ratio

BLUR = 0.22  # periods: a Gaussian of this width parts the band near its dominant frequency
MOST_TILT = 2.5
DAMPING, NOISE_DAMPING = 0.01, 0.004


def band_products(
    stack: Array, nearer: Array, null: Array, fold: Array, windows: Windows, period: float
) -> Array:
    """The cells from which the filter is fitted.

    `nearer` is what the near offsets of one midpoint differ from all by, and `null` its null stack.
    """
    low = _low_band(stack, windows, period)
    high = stack - low
    pairs = (low, low), (high, high), (low, high), (low, nearer), (high, nearer), (null, null)
    return windows.cells(pairs, fold)


def unstretched(sections: Array, sums: Array, windows: Windows, period: float) -> Array:
    """The sections through the filter that the `sums` of `band_products` give."""
    ll, hh, lh, ln, hn, noise = sums
    damping = DAMPING * (ll + hh) / 2 + NOISE_DAMPING * noise
    determinant = (ll + damping) * (hh + damping) - lh**2
    low_gain = 1 + ratio((hh + damping) * ln - lh * hn, determinant)
    high_gain = 1 + ratio((ll + damping) * hn - lh * ln, determinant)
    tilt = np.clip(high_gain / np.maximum(low_gain, 0.3), 1, MOST_TILT)
    growth = 1 + ratio((tilt - 1) * (2 * lh + (tilt + 1) * hh), ll + 2 * lh + hh)
    scale = np.maximum(growth, 1) ** -0.5
    whole, low = windows.at_samples(np.array([scale * tilt, scale * (tilt - 1)]))
    return np.asarray(whole * sections - low * _low_band(sections, windows, period))


def _low_band(sections: Array, windows: Windows, period: float) -> Array:
    width = BLUR * period
    lags = np.arange(-int(4 * width) - 1, int(4 * width) + 2)
    return windows.in_time(sections, np.exp(-0.5 * (lags / width) ** 2))
