"""Correlates every trace with its pilot: what the CRS stack says that the trace should hold."""

import numpy as np

from sfcrs.common import Array, storage
from sfcrs.core.events import known_at
from sfcrs.core.patches import PADDING, Patches
from sfcrs.core.reader import Reader
from sfcrs.core.setup import Setup
from sfcrs.engine import Block
from sfcrs.engine.runner import blocks_of, run_by_trace
from sfcrs.methods.prepare.statics.correlation import correlated, levelled
from sfcrs.model import Cube, Line
from sfcrs.model.formulas import signal_to_noise

NOISE, EVENT = 2.0, 6.0  # signal-to-noise ratios between which a patch comes to count
FAR = 4  # periods of lag beyond the largest, at which a correlation holds only chance


def correlations(cube: Cube, line: Line, setup: Setup, most: int) -> Array:
    """(trace, lag from -most to most), in units of what chance gives. A late trace peaks late."""
    reader, grid = setup.reader(line), setup.grid().thinned()
    patches, found = Patches(reader, cube.time), storage.zeros((len(line.x), 2 * most + 1))
    far, near = most + round(FAR * reader.period), grid.steps[1] * setup.size

    def work(block: Block, cube: Cube, reader: Reader) -> Array:
        if not (own := reader.in_bins(block.inner)).size:
            return np.zeros((0, 2 * most + 1))
        chosen = grid.taken(block.outer)[None]
        operators = grid.operators(reader, chosen, known_at(cube, grid.nodes, events=1).terms)
        stacks = patches.stacked(operators)[operators.where] * np.float32(reader.gain)
        coh, fold = operators.points["coh"], operators.points["fold"]
        clear = np.clip((signal_to_noise(coh, fold) - NOISE) / (EVENT - NOISE), 0, 1)
        rms = np.sqrt((stacks[:, PADDING:-PADDING] ** 2).mean(axis=1)) + 1e-20
        pilots = operators.modelled(stacks * (clear * np.sqrt(coh) / rms)[:, None], near, own)
        traces = levelled(reader.traces[reader.rows[own]], reader.period)
        lags = correlated(traces, pilots, far)
        before, inside, after = np.split(lags, [far - most, far + most + 1], axis=1)
        chance = np.sqrt(np.mean(before**2 + after**2, axis=1) / 2)
        scale = np.maximum(chance, 0.1 * np.abs(inside).max(axis=1)) + 1e-20
        return np.asarray(inside / scale[:, None])

    def keep(part: slice, values: Array) -> None:
        found[reader.rows_in(part)] = values

    blocks = blocks_of(line.midpoints.n, int(grid.steps.max()), least=24)
    run_by_trace(work, "correlating", blocks, cube, reader, keep=keep)
    return found
