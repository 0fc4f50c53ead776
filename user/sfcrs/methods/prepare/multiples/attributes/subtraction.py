"""Adaptive subtraction: fits the amplitude and the phase of modelled traces to recorded ones."""

import numpy as np

from sfcrs.common import Array, storage
from sfcrs.core.envelope import analytic
from sfcrs.core.reader import Reader
from sfcrs.methods.prepare.multiples.attributes import kernels
from sfcrs.native.lanes import padded

NEIGHBOURS = 4  # midpoints on each side that share a fit
OFFSETS = 0.1  # the same in offset, as a share of the largest
WINDOW = 1.5  # the same in time, in periods
LARGEST = 3.0  # gain
DAMPING = 0.01  # of the recorded energy: a model that is weaker than this is left as it is


def matched(model: Array, around: Array, wanted: Array, reader: Reader) -> Array:
    """Some of the `model` of the reader's traces `around`, times a smooth gain that fits it.

    The gain is complex. Traces that are not `wanted` serve as neighbours. A turn of
    the phase also stands for a small shift in time.
    """
    rows, places = reader.rows[around], reader.places[around]
    scale, nt = np.float32(reader.gain), model.shape[1]
    # The gain's numerator, as its real and imaginary parts, and its denominator
    products = np.zeros((len(rows), 3, padded(nt)), np.float32)
    turned = np.empty_like(model)  # by 90 degrees
    for part in storage.chunks(len(rows), 4 * nt):
        ours, theirs = (analytic(one * scale) for one in (model[part], reader.traces[rows[part]]))
        # NumPy's product of complex arrays may round differently with their size.
        a, b, c, d = ours.real, ours.imag, theirs.real, theirs.imag
        damping, terms = DAMPING * (c * c + d * d), products[part, :, :nt]
        terms[:, 0], terms[:, 1] = a * c + b * d + damping, a * d - b * c
        terms[:, 2], turned[part] = a * a + b * b + damping, b / scale
    x = places["x"] / ((NEIGHBOURS + 0.5) * abs(reader.midpoints.d))
    h = np.abs(places["h"], dtype=np.float64) / (OFFSETS * reader.farthest)
    window = np.hanning(2 * round(WINDOW * reader.period) + 1).astype(np.float32)
    fitted = np.empty((len(wanted), nt), np.float32)
    for part in storage.chunks(len(wanted), 4 * nt):
        own = wanted[part]
        real, imaginary, energy = local_sums(products, x, h, own, window)[..., :nt].swapaxes(0, 1)
        real, imaginary = (real + 1e-20) / (energy + 1e-20), imaginary / (energy + 1e-20)
        excess = np.maximum(np.sqrt(real**2 + imaginary**2) / LARGEST, 1)
        fitted[part] = (real * model[own] - imaginary * turned[own]) / excess * (model[own] != 0)
    return fitted


def local_sums(values: Array, x: Array, h: Array, wanted: Array, window: Array) -> Array:
    """The (trace, channel, time) `values`, summed around some traces and over a `window` in time.

    Weights fall to 0 at a distance of 1 in `x`, which rises, or in `h`. Traces are whole vectors.
    """
    sums = np.empty((len(wanted), *values.shape[1:]), np.float32)
    row = np.zeros(values.shape[2] + len(window), np.float32)
    kernels.sum_around(values, x, h, wanted, window, row, sums)
    return sums
