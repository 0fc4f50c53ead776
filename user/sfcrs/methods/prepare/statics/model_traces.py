"""Correlates every trace with its pilot: what the CRS stack says that the trace should hold."""

import numpy as np

from sfcrs.common import Array, storage
from sfcrs.core.patches import PADDING, Patches
from sfcrs.core.setup import Setup
from sfcrs.engine import Block
from sfcrs.methods.prepare.by_trace import by_trace, rows_of
from sfcrs.methods.prepare.statics.correlation import correlated, levelled
from sfcrs.model import Cube, Line
from sfcrs.model.attributes import coefficients_of, signal_to_noise

NOISE, EVENT = 2.0, 6.0  # signal-to-noise ratios between which a patch comes to count
FAR = 4  # periods of lag beyond the largest, at which a correlation holds only chance


def correlations(cube: Cube, line: Line, setup: Setup, most: int) -> Array:
    """(trace, lag from -most to most), in units of what chance gives. A late trace peaks late."""
    reader, dx = setup.reader(line), abs(line.midpoints.d)
    grid = setup.grid().thinned()
    patches, found = Patches(reader, cube.time), storage.zeros((len(line.x), 2 * most + 1))
    far = most + round(FAR * reader.period)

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
        traces = levelled(held, rows, reader.period)
        lags = correlated(traces, pilots, far)
        before, near, after = np.split(lags, [far - most, far + most + 1], axis=1)
        chance = np.sqrt(np.mean(before**2 + after**2, axis=1) / 2)
        scale = np.maximum(chance, 0.1 * np.abs(near).max(axis=1)) + 1e-20
        return np.asarray(near / scale[:, None])

    def keep(part: slice, values: Array) -> None:
        found[rows_of(line, part)] = values

    blocks = setup.runner.blocks(line.midpoints.n, int(grid.steps.max()), least=24)
    by_trace(setup.runner, work, blocks, "correlating", keep)
    return found
