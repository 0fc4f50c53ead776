"""Stacks image gathers along the moveout that a smooth velocity has left in them.

Far offsets pass beside whatever is narrower than the spread, such as a canyon, so no time velocity
flattens them there. A parabola in offset does, and it keeps the time of the zero offset.
"""

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter

from sfcrs.common import Array, storage
from sfcrs.common.threads import each
from sfcrs.methods.image.kirchhoff.summation import Gathers

TRIALS = np.linspace(-1, 1, 17)  # periods at the last offset. A larger moveout is a multiple's
WINDOW = 4  # periods, and half wavelengths along the line, that share one moveout
SHARP = 16  # a trial counts with this power of its energy, so that no choice jumps
TOGETHER = 128  # midpoints


def flattened_stack(gathers: Gathers, period: float, wavelength: float) -> Array:
    """The image. The `period` is in samples, and the `wavelength` in midpoints."""
    (count, _, samples), h = gathers.traces.shape, gathers.offsets.values
    size = fft.next_fast_len(samples + round(period) + 1, real=True)
    delays = period * TRIALS[:, None] * (h / (h[-1] or 1)) ** 2
    turns = np.exp(2j * np.pi * fft.rfftfreq(size)[:, None, None] * delays).astype(np.complex64)
    window = [1, *(2 * round(WINDOW * one / 2) + 1 for one in (wavelength / 2, period))]
    image, halo = storage.zeros((count, samples)), window[1]
    trials = np.arange(len(TRIALS), dtype=np.float32)[:, None, None]

    def smooth(values: Array) -> Array:
        return np.asarray(uniform_filter(uniform_filter(values, window), window))

    def work(first: int) -> None:
        rows, own = slice(max(first - halo, 0), first + TOGETHER + halo), min(first, halo)
        spectra = turns @ fft.rfft(gathers.traces[rows] * gathers.folds[rows, :, None], size).T
        stacks = fft.irfft(spectra.transpose(1, 2, 0), size)[..., :samples]
        energy = smooth((stacks / (np.abs(stacks).max() or 1)) ** 2).clip(0) + 1e-12
        weights = (energy / energy.max(axis=0)) ** SHARP
        best = (trials * weights).sum(axis=0) / weights.sum(axis=0)
        shares = (1 - np.abs(best - trials)).clip(0)
        stack = (stacks * shares).sum(axis=0) / gathers.live[rows]
        image[first : first + TOGETHER] = stack[own : own + TOGETHER]

    list(each(work, range(0, count, TOGETHER), "flattening"))
    return image
