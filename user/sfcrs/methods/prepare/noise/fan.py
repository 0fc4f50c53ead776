"""A fan filter on a shot, for receivers at any places.

At each frequency a fast wave is smooth over a part of its wavelength. So the fast part of a trace
is the best linear estimate from its neighbours of a field with that smoothness (kriging). Where
the receivers are evenly spaced, that is the f-k filter.
"""

from itertools import pairwise

import numpy as np

from sfcrs.common import Array
from sfcrs.model import Axis

OWN, BESIDE = 8, 6  # traces that are filtered together, and their neighbours on each side
NUGGET = 0.02  # the noise that the estimate allows for. The less, the sharper is the fan's edge
NODES = 12  # frequencies at which the filters are designed, up to where the fan holds all
KEPT = 0.1  # slow waves with less than this share of the fast ones' energy are left alone


class Fan:
    """The filter at a `velocity`, for traces at neighbouring (trace, 2) `places`.

    `band` weighs the frequencies of traces that are padded to `2 * (len(band) - 1)` samples.
    """

    def __init__(self, time: Axis, places: Array, velocity: float, band: Array) -> None:
        count, width = len(places), min(OWN + 2 * BESIDE, len(places))
        spacing = float(np.median(np.linalg.norm(np.diff(places, axis=0), axis=1)))
        f, self._band = np.fft.rfftfreq(2 * (len(band) - 1), time.d), band.astype(np.float32)
        highest = min(velocity / max(spacing, 1e-30), f[band > 0.01].max(initial=f[1]))
        starts, nodes = np.arange(0, count, OWN), np.linspace(0, highest, NODES + 1)
        self._rows = (starts - BESIDE).clip(0, count - width)[:, None] + np.arange(width)
        self._own = (starts[:, None] + np.arange(OWN)).clip(0, count - 1)
        self._edges, wavenumbers = (
            np.searchsorted(f, nodes),
            (nodes[1:] + nodes[:-1]) / 2 / velocity,
        )
        self._filters = _filters(places[self._rows], self._own - self._rows[:, :1], wavenumbers)

    def slow_part(self, traces: Array, *, whole: bool = False) -> Array:
        """What is slower. Unless the `whole` is asked for, it is left out where it is weak."""
        spectra = np.fft.rfft(traces, 2 * (len(self._band) - 1))
        slow = np.zeros((*self._own.shape, len(self._band)), spectra.dtype)
        for weights, (low, high) in zip(self._filters, pairwise(self._edges), strict=True):
            fast = weights @ np.ascontiguousarray(spectra[self._rows, low:high]).view("f4")
            rest = np.ascontiguousarray(spectra[self._own, low:high]).view("f4") - fast
            if not whole:
                kept, found = (np.einsum("ijk,ijk->i", one, one) for one in (fast, rest))
                rest *= (1 - KEPT * kept / (found + 1e-20)).clip(0)[:, None, None]
            slow[..., low:high] = rest.view(spectra.dtype) * self._band[low:high]
        return np.fft.irfft(slow.reshape(-1, len(self._band))[: len(traces)])[:, : traces.shape[1]]


def _filters(places: Array, own: Array, wavenumbers: Array) -> Array:
    """(wavenumber, group, own trace, trace): the weights that pass half at those wavenumbers."""
    squares = ((places[:, :, None] - places[:, None]) ** 2).sum(axis=-1)
    lengths = np.sqrt(-np.log(NUGGET)) / (np.pi * wavenumbers)
    alike = np.exp(-np.minimum(squares / lengths[:, None, None, None] ** 2, 30))
    noise = NUGGET * alike.sum(axis=-1).max(axis=-1)[..., None, None] * np.eye(places.shape[1])
    wanted = np.take_along_axis(alike, own[None, :, None], axis=-1)
    weights = np.linalg.solve(alike + noise, wanted).swapaxes(-1, -2)
    return np.ascontiguousarray(weights / weights.sum(axis=-1, keepdims=True), np.float32)
