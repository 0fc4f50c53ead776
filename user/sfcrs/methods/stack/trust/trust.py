"""How much of a stack is signal, and the fading of what is not.

Noise that is stacked along smooth operators comes out as layers. The null stacks hold the same
layers and no signal, so they say how strong a layer has to be to mean anything.
"""

import math

import numpy as np

from sfcrs.common import Array
from sfcrs.core.area import Area
from sfcrs.engine.tile import Results, Tile, at
from sfcrs.methods.stack.trust import kernels
from sfcrs.methods.stack.windows.windows import Windows, along_events, reach_of, steps_of
from sfcrs.native.lanes import strided

LONG = 16  # periods on each side, in which the noise of the means along events is measured


def trust_of(stack: Array, nulls: Array, dips: Array, fold: Array, area: Area) -> Results:
    """The `trust`, which is the share of the stack's local energy that is signal, and the `fading`.

    A clear event is measured in a thin window along it. The rest is measured in a wide window that
    leaves the clear events out, so that they lend no trust to the noise beside them. An event
    that is no stronger than the noise, but keeps its phase much further, is not faded.
    """
    windows, period = Windows(area), area.apertures.period / area.time.d
    # The short steps come last, and smooth out where the long ones leave the line.
    steps = steps_of(area, [2**k for k in reversed(range(int(math.log2(max(windows.halo)))))])
    taper, brief = (_taper(half) for half in (period, period / 2))

    def along(layers: Array, tile: Tile) -> Array:
        near = area.around(tile.inner, reach_of(steps))
        means = windows.sections(len(layers), *tile.shape)
        layers, slopes = (windows.framed(at(one, near.outer)) for one in (layers, dips))
        along_events(layers, slopes, steps, near.within, means[:, None])
        return means

    def prepare(tile: Tile) -> Results:
        given = tuple([strided(at(one, tile.inner)) for one in (stack, nulls, fold)])
        layers, noise = windows.sections(5, *tile.shape), windows.cells(3, *tile.shape)
        kernels.prepare(given, taper, windows.frame, windows.traces(3), layers, noise)
        return {"layers": layers, "noise": noise}

    def follow(tile: Tile) -> Results:
        out = windows.sections(4, *tile.shape)
        cells = windows.cells(5, *tile.shape)
        room = windows.traces(4)
        folds, layers = (strided(at(one, tile.inner)) for one in (fold, prepared["layers"]))
        sums = windows.sums(prepared["noise"], tile.inner)
        known = folds, layers, along(prepared["layers"], tile), sums
        kernels.on_events(known, brief, windows.frame, room, out, cells)
        return {"events": out, "cells": cells}

    def judge(tile: Tile) -> Results:
        events, room = strided(at(followed["events"], tile.inner)), windows.traces(3)
        out = np.empty((2, *tile.shape, area.time.n), np.float32)
        others = windows.sums(followed["cells"][:2], tile.inner)
        noise = windows.sums(followed["cells"][2:], tile.inner, periods=LONG)
        lasting = along(followed["events"][2:], tile)[0]
        kernels.judge(events, lasting, (others, noise), windows.frame, room, out)
        return {"trust": out[:1], "fading": out[1:]}

    y, x = np.maximum(windows.halo, reach_of(steps)).tolist()
    prepared = area.run(prepare, "measuring noise", light=True)
    followed = area.run(follow, "following events", (y, x), light=True)
    return area.run(judge, "measuring trust", (y, x), light=True)


def _taper(half: float) -> Array:
    """A raised cosine of about this half-length, whose weights add up to 1."""
    weights = np.hanning(2 * int(half + 0.13) + 3)[1:-1]
    return (weights / weights.sum()).astype(np.float32)
