"""Fits the predicted multiples to the traces: by filters for the line, and then by local gains.

Least squares would let a multiple eat the primaries that it crosses. So a sample counts less where
much is left after the subtraction, and a gain is shared by many shots, offsets and periods.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import gaussian_filter, uniform_filter1d

from sfcrs.common import Array
from sfcrs.core.resample import Interpolation

FLOOR = 0.05  # of the energy around: a sample with less than that counts no more
AROUND = 6  # periods
DAMPING = 1e-4  # of the filters
CELL = 2.0  # periods
SPREAD = 4.0, 4.0, 2.0  # of the Gaussian in which a gain is fitted, in stations, offsets and cells
REACH = 2  # times as far, that is cut off
HALO = round(REACH * SPREAD[0])
TINY = np.float32(1e-20)
DOUBT = 2.0  # of the energy that is left: a multiple that is weaker keeps its gain near 1


def weights_of(left: Array, live: Array, period: float) -> Array:
    """The squared weights of (..., time) samples, from what is `left` of them."""
    energy = uniform_filter1d(left * left, max(round(period), 1))
    around = uniform_filter1d(energy, round(AROUND * period))
    least = np.float32(1e-4) * energy.mean(axis=-1, keepdims=True) + TINY
    return np.asarray(live / (np.abs(energy + FLOOR * around) + least))


def normal_equations(terms: Array, traces: Array, weights: Array, lags: Array) -> Array:
    """The products of the `terms` (term, trace, time) at all `lags`, and of the `traces`."""
    step, lag = lags[1] - lags[0], lags[-1]
    wide = np.pad(terms, ((0, 0), (0, 0), (lag, lag)))
    shifted = sliding_window_view(wide, 2 * lag + 1, axis=-1)[..., ::step, ::-step]
    columns = np.dstack([*shifted, traces[:, ::step]]) * np.sqrt(weights[:, ::step, None])
    columns = columns.reshape(-1, columns.shape[-1])
    return np.asarray(columns.T @ columns, np.float64)


def best_filters(products: Array) -> tuple[Array, float]:
    """(term, lag), and the share of the weighted energy that they remove."""
    matrix, right = products[:-1, :-1], products[:-1, -1]
    filters = np.linalg.solve(matrix + np.diag(DAMPING * np.diag(matrix) + 1e-30), right)
    return filters.reshape(2, -1), float(filters @ right / (products[-1, -1] + 1e-30))


def locally_matched(
    multiples: Array, traces: Array, live: Array, period: float
) -> tuple[Array, Array]:
    """The `multiples` (station, offset, time), scaled and shifted to fit the `traces`.

    Each station has one gain, which is returned too. Around each sample that may change a little.
    """
    cell, nt, sums = max(round(CELL * period), 1), traces.shape[-1], []
    starts, per_radian = np.arange(0, nt, cell), np.float32(period / (2 * np.pi))
    for own, recorded, alive in zip(multiples, traces, live, strict=True):
        slope, left = np.gradient(own, axis=-1) * per_radian, recorded - own
        weights = weights_of(left, alive, period)
        pairs = (own, left), (slope, left), (own, own), (slope, slope), (left, left)
        sums.append([np.add.reduceat(weights * a * b, starts, axis=-1) for a, b in pairs])
    near: Array = gaussian_filter(
        np.swapaxes(sums, 0, 1), SPREAD, mode="constant", truncate=REACH, axes=(1, 2, 3)
    )
    whole = near[0].sum(axis=(1, 2)) / (near[2].sum(axis=(1, 2)) + TINY)
    near[0] -= whole[:, None, None] * near[2]
    changes = near[:2] / (near[2:4] + DOUBT * near[4] + TINY)
    at_samples = Interpolation(
        np.minimum((np.arange(nt) + 0.5) / cell - 0.5, len(starts) - 1.001).clip(0)
    )
    fitted = np.empty_like(multiples)
    for k, own in enumerate(multiples):
        gain, shift = at_samples(changes[:, k])
        fitted[k] = (1 + whole[k] + gain) * own + shift * per_radian * np.gradient(own, axis=-1)
    return fitted, 1 + whole
