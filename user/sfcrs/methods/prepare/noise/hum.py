"""Subtracts the hum of power lines, which keeps its amplitude and phase through a whole trace."""

from collections.abc import Sequence

import numpy as np

from sfcrs.common import Array
from sfcrs.model import Axis

MAINS, HARMONICS = (50.0, 60.0), 3  # Hz
PIECES = 8  # of a trace, in each of which the amplitude and the phase are measured
STEADY = 0.93  # the semblance of those measures from which on they are hum
FEWEST = 4.0  # pieces that have to be quiet enough to count
CYCLES = 4  # that a piece has to hold


def without_hum(traces: Array, time: Axis, mains: Sequence[float]) -> Array:
    """The traces less any steady sine at these frequencies or their harmonics."""
    length, t = time.n // PIECES, time.d * np.arange(time.n)
    middles = time.d * (length * np.arange(PIECES) + (length - 1) / 2)
    tones = [k * f for f in mains for k in range(1, HARMONICS + 1)]
    tones = [f for f in tones if CYCLES / max(length * time.d, 1e-9) < f < 0.48 / time.d]
    if not tones:
        return traces
    pieces = traces[:, : PIECES * length].reshape(len(traces), PIECES, length)
    energy = np.einsum("ijk,ijk->ij", pieces, pieces, dtype=np.float64)
    # Pieces with strong waves count less. One that is muted counts not at all.
    weights = (energy > 0) / (energy + np.median(energy, axis=1, keepdims=True) + 1e-300)
    weights /= weights.sum(axis=1, keepdims=True) + 1e-300
    taper, traces = np.sin(np.pi * (np.arange(length) + 0.5) / length), traces.copy()
    for f in tones:
        wave = np.exp(-2j * np.pi * f * t[: PIECES * length]).reshape(PIECES, length) * taper
        parts = (
            np.einsum("ijk,jk->ij", pieces, part.astype("f4")) for part in (wave.real, wave.imag)
        )
        sizes = (next(parts) + 1j * next(parts).astype("f8")) * (2 / taper.sum())
        turn = np.angle(((weights * sizes)[:, 1:] * (weights * sizes)[:, :-1].conj()).sum(axis=1))
        drift = turn[:, None] / (length * time.d)  # the mains are never quite on their frequency
        mean = (weights * sizes * np.exp(-1j * drift * middles)).sum(axis=1)
        steady = np.abs(mean) ** 2 > STEADY * (weights * np.abs(sizes) ** 2).sum(axis=1)
        rows = steady & ((weights**2).sum(axis=1) < 1 / FEWEST)
        traces[rows] -= (mean[rows, None] * np.exp(1j * (2 * np.pi * f + drift[rows]) * t)).real
    return traces
