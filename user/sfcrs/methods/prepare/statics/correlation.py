"""The correlations of traces from which statics are found."""

import numpy as np

from sfcrs.common import Array
from sfcrs.methods.prepare.statics import kernels
from sfcrs.native.lanes import padded

LEVELLING = 4  # periods over which a trace's amplitude is evened out


def levelled(traces: Array, period: float) -> Array:
    """Live traces over their running rms, so that a burst of noise counts no more than the rest."""
    traces = np.ascontiguousarray(traces / np.abs(traces).max(axis=1, keepdims=True, initial=0))
    half, energy = round(LEVELLING * period / 2), np.empty(traces.shape[1], np.float32)
    kernels.level(traces, half, energy)
    return traces


def correlated(traces: Array, pilots: Array, most: int) -> Array:
    """(trace, lag from -`most` to `most`). So few lags are quicker without an FFT."""
    out = np.empty((len(traces), 2 * padded(most + 1)), np.float32)
    row = np.zeros(traces.shape[1] + out.shape[1], np.float32)
    kernels.correlate(traces, pilots, most, row, out)
    return out[:, : 2 * most + 1]
