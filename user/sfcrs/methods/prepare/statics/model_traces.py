"""Correlates every trace with its pilot: what the CRS stack says that the trace should hold."""

import numpy as np

from sfcrs.common import Array, storage
from sfcrs.core.events import known_at
from sfcrs.core.patches import PADDING, Patches
from sfcrs.core.reader import Reader
from sfcrs.core.setup import Setup
from sfcrs.engine.runner import run_tiles_by_trace
from sfcrs.engine.tile import Square, Tile
from sfcrs.methods.prepare.statics.correlation import correlated, levelled
from sfcrs.model import Cube, Cube3
from sfcrs.model.formulas import signal_to_noise

NOISE, EVENT = 2.0, 6.0  # signal-to-noise ratios between which a patch comes to count
FAR = 4  # periods of lag beyond the largest, at which a correlation holds only chance


def correlations(cube: Cube | Cube3, reader: Reader, setup: Setup, most: int) -> Array:
    """(trace, lag from -most to most), in units of what chance gives. A late trace peaks late."""
    grid = setup.grid().thinned()
    patches, found = Patches(reader, cube.time), storage.zeros((len(reader.traces), 2 * most + 1))
    far, near = most + round(FAR * reader.period), grid.steps.max(axis=0) * setup.size

    def work(tile: Tile, cube: Cube | Cube3, reader: Reader) -> Array:
        if not (own := reader.in_bins(tile.x.inner, tile.y.inner)).size:
            return np.zeros((0, 2 * most + 1))
        chosen = grid.taken(tile.x.outer, tile.y.outer)[None]
        operators = grid.operators(reader, chosen, known_at(cube, grid.nodes, events=1).terms)
        stacks = patches.of_points(operators) * np.float32(reader.gain)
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

    def keep(part: Square, values: Array) -> None:
        found[reader.rows_in(part[1], part[0])] = values

    tiles = setup.tiles((int(grid.steps[0].max()), int(grid.steps[1].max())), least=24)
    run_tiles_by_trace(work, "correlating", tiles, cube, reader, keep=keep)
    return found
