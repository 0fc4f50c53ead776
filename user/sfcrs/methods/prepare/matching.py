"""Adaptive subtraction: fits the amplitude and the phase of modelled traces to recorded ones."""

import numpy as np

from sfcrs.common import Array
from sfcrs.engine import TraceReader
from sfcrs.methods.prepare.echoes import analytic
from sfcrs.model import Line

NEIGHBOURS = 4  # midpoints on each side that share a fit
OFFSETS = 0.1  # the same in offset, as a share of the largest
WINDOW = 1.5  # the same in time, in periods
LARGEST = 3.0  # gain
DAMPING = 0.01  # of the recorded energy: a model that is weaker than this is left as it is


def matched(model: Array, line: Line, rows: Array, reader: TraceReader) -> Array:
    """The `model` of the traces `rows`, times a smooth complex gain that best fits it to them.

    A turn of the phase also stands for a small shift in time.
    """
    from scipy.ndimage import convolve1d
    from scipy.sparse import csr_array

    x = line.x[rows] / ((NEIGHBOURS + 0.5) * abs(line.midpoints.d))
    h = np.abs(line.h[rows]) / (OFFSETS * reader.farthest)
    first, stop = np.searchsorted(x, x - 1), np.searchsorted(x, x + 1)
    near = [
        k + np.flatnonzero(np.abs(h[k:end] - own) < 1)
        for k, end, own in zip(first, stop, h, strict=True)
    ]
    one, other = np.repeat(np.arange(len(x)), list(map(len, near))), np.concatenate(near)
    weights = (1 - np.abs(x[one] - x[other])) * (1 - np.abs(h[one] - h[other]))
    neighbours = csr_array((weights.astype(np.float32), (one, other)), (len(x),) * 2)
    window = np.hanning(2 * round(WINDOW * reader.period) + 1)

    def mean(products: Array) -> Array:
        return np.asarray(convolve1d(neighbours @ products, window, mode="constant"))

    ours, theirs = (analytic(one * np.float32(reader.gain)) for one in (model, line.traces[rows]))
    damping = DAMPING * mean(np.abs(theirs) ** 2) + 1e-20
    gain = (mean(theirs * ours.conj()) + damping) / (mean(np.abs(ours) ** 2) + damping)
    gain /= np.maximum(np.abs(gain) / LARGEST, 1)
    return np.asarray((gain * ours).real / reader.gain * (model != 0))
