"""How much of a stack is signal, and the fading of what is not.

Noise that is stacked along smooth operators comes out as layers. The null stacks hold the same
layers and no signal, so they say how strong a layer has to be to mean anything.
"""

import math

import numpy as np

from sfcrs.common import Array
from sfcrs.core.area import Area
from sfcrs.engine.tile import Results, Tile
from sfcrs.methods.stack.estimate import Estimate
from sfcrs.methods.stack.trust import kernels
from sfcrs.methods.stack.trust.kernels import MEAN_ENERGY, Local
from sfcrs.methods.stack.windows.windows import Windows, along_events, reach_of, steps_of
from sfcrs.native.lanes import strided

LONG = 16  # periods on each side, in which the noise of the means along events is measured


def trust_of(estimate: Estimate, dips: Array, fold: Array, area: Area) -> Results:
    """The `trust`, which is the share of the stack's local energy that is signal, and the `fading`.

    A clear event is measured in a thin window along it. The rest is measured in a wide window that
    leaves the clear events out, so that they lend no trust to the noise beside them. An event
    that is no stronger than the noise, but keeps its phase much further, is not faded.
    """
    layout = (windows := Windows(area)).layout
    # The short steps come last, and smooth out where the long ones leave the line.
    count = int(math.log2(max(windows.halo_of())))
    steps = steps_of(area, [2**k for k in reversed(range(count))])
    taper, brief, reach = _taper(area.period), _taper(area.period / 2), reach_of(steps)

    def along(tile: Tile, layers: Array, dips: Array) -> Array:
        means = windows.sections(len(layers), *tile.shape)
        layers, dips = (windows.padded(tile.grown(reach).own(one)) for one in (layers, dips))
        along_events(layers, dips, steps, tile.narrowed(reach), means[:, None])
        return means

    def prepare(tile: Tile, estimate: Estimate, fold: Array) -> Results:
        stack, nulls, fold = map(strided, (estimate.stack, estimate.nulls, fold))
        layers, noise = windows.sections(5, *tile.shape), windows.cells(3, *tile.shape)
        kernels.prepare(stack, nulls, fold, taper, layout, windows.traces(3), layers, noise)
        return {"layers": layers, "noise": noise}

    def follow(tile: Tile, layers: Array, noise: Array, dips: Array, fold: Array) -> Results:
        out, cells = windows.sections(5, *tile.shape), windows.cells(5, *tile.shape)
        fold, own = strided(tile.own(fold)[0]), strided(tile.own(layers))
        local = Local(fold, own, along(tile, layers, dips), windows.sums(tile, noise))
        kernels.on_events(local, brief, layout, windows.traces(4), out, cells)
        return {"events": out, "beside": cells[:2], "long_noise": cells[2:]}

    def judge(tile: Tile, events: Array, beside: Array, long_noise: Array, dips: Array) -> Results:
        lasting, own = along(tile, events[MEAN_ENERGY:], dips)[0], strided(tile.own(events))
        beside, long_noise = (
            windows.sums(tile, beside),
            windows.sums(tile, long_noise, periods=LONG),
        )
        out = np.empty((2, *tile.shape, area.time.n), np.float32)
        kernels.judge(own, lasting, beside, long_noise, layout, windows.traces(3), out)
        return {"trust": out[:1], "fading": out[1:]}

    y, x = np.maximum(windows.halo_of(), reach).tolist()
    layers, noise = area.run(prepare, "measuring noise", estimate, fold, light=True).values()
    found = area.run(follow, "following events", layers, noise, dips, fold, halo=(y, x), light=True)
    events, beside, long_noise = found["events"], found["beside"], found["long_noise"]
    return area.run(judge, "trust", events, beside, long_noise, dips, halo=(y, x), light=True)


def _taper(half: float) -> Array:
    """A raised cosine of about this half-length, whose weights add up to 1."""
    weights = np.hanning(2 * int(half + 0.13) + 3)[1:-1]
    return (weights / weights.sum()).astype(np.float32)
