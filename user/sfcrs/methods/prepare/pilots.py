"""Correlates every trace with its pilot: what the CRS stack says that the trace should hold."""

import numpy as np

from sfcrs.common import Array, storage
from sfcrs.engine import Block, Setup
from sfcrs.engine.patches import PADDING, Patches
from sfcrs.methods.prepare.by_trace import by_trace, rows_of
from sfcrs.model import Cube, Line
from sfcrs.model.attributes import coefficients_of, signal_to_noise

LEVELLING = 4  # periods over which a trace's amplitude is evened out
NOISE, EVENT = 2.0, 6.0  # signal-to-noise ratios between which a patch comes to count
FAR = 4  # periods of lag beyond the largest, at which a correlation holds only chance


def correlations(cube: Cube, line: Line, setup: Setup, most: int) -> Array:
    """(trace, lag from -most to most), in units of what chance gives. A late trace peaks late."""
    reader, dx, nt = setup.reader(line), abs(line.midpoints.d), line.time.n
    grid = setup.grid().thinned()
    patches, found = Patches(reader, cube.time), storage.room((len(line.x), 2 * most + 1))
    far = most + round(FAR * reader.period)
    size = fast_length(nt + far)

    def work(block: Block) -> Array:
        part, held = block.outer, reader.line
        if not (rows := rows_of(held, block.inner)).size:
            return np.zeros((0, 2 * most + 1))
        start = coefficients_of(cube, part, grid.nodes)
        chosen = grid.taken(part)[None]
        operators = grid.operators(reader, part, chosen, start)
        stacks = patches.stacked(operators)[operators.where] * np.float32(reader.gain)
        coh, fold = operators.points["coh"], operators.points["fold"]
        clear = np.clip((signal_to_noise(coh, fold) - NOISE) / (EVENT - NOISE), 0, 1)
        rms = np.sqrt((stacks[:, PADDING:-PADDING] ** 2).mean(axis=1)) + 1e-20
        pilots = operators.modelled(
            stacks * (clear * np.sqrt(coh) / rms)[:, None], grid.steps * dx, rows
        )
        traces = levelled(held.traces[rows] / held.peaks[rows, None], LEVELLING * reader.period)
        lags = np.fft.irfft(np.fft.rfft(traces, size) * np.fft.rfft(pilots, size).conj(), size)
        near = lags[:, np.arange(-most, most + 1)]
        chance = np.sqrt(np.mean(lags[:, np.r_[-far:-most, most + 1 : far + 1]] ** 2, axis=1))
        scale = np.maximum(chance, 0.1 * np.abs(near).max(axis=1)) + 1e-20
        return np.asarray(near / scale[:, None])

    blocks = setup.runner.blocks(line.midpoints.n, int(grid.steps.max()), least=24)
    for part, values in by_trace(setup.runner, work, blocks, "correlating"):
        found[rows_of(line, part)] = values
    return found


def fast_length(least: int) -> int:
    """A length that suits the FFT."""
    return min(factor << (-(-least // factor) - 1).bit_length() for factor in (2, 3, 5))


def levelled(traces: Array, window: float) -> Array:
    """Traces over their running rms, so that a burst of noise counts no more than the rest."""
    half = min(round(window / 2), traces.shape[1])
    sums = np.cumsum(np.pad(traces**2, ((0, 0), (half + 1, half))), axis=1, dtype=np.float64)
    energy = (sums[:, 2 * half + 1 :] - sums[:, : -2 * half - 1]).astype(np.float32)
    return np.asarray(traces / np.sqrt(energy + np.float32(1e-3) * energy.mean(1, keepdims=True)))
