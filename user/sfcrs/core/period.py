"""The dominant period, which is the measure of every window."""

import numpy as np

from sfcrs.common import CrsError
from sfcrs.common.arrays import Array, rounded


def dominant_period(traces: Array, dt: float) -> float:
    """The period at the centre of the spectrum's main lobe, with all traces weighted alike."""
    traces = traces - traces.mean(axis=1, keepdims=True, dtype=np.float64)
    power = np.abs(np.fft.rfft(traces)[:, 1:]) ** 2
    power = power[power.sum(axis=1) > 0]
    if traces.shape[1] < 8 or not len(power):
        raise CrsError("the traces are empty or too short to have a spectrum; give period=")
    weight = (power / power.sum(axis=1, keepdims=True)).mean(axis=0) ** 2
    frequency = np.average(np.fft.rfftfreq(traces.shape[1], dt)[1:], weights=weight)
    return rounded(float(np.clip(1 / frequency, 2.5 * dt, traces.shape[1] * dt / 2)))
