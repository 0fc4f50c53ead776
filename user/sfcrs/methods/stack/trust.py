"""How much of a stack is signal, and the fading of what is not.

Noise that is stacked along smooth operators comes out as layers. The null stacks hold the same
layers and no signal, so they say how strong a layer has to be to mean anything.
"""

import math

import numpy as np

from sfcrs.common import Array
from sfcrs.engine.area import Area
from sfcrs.engine.block import Results, Square, Tile, at
from sfcrs.engine.windows import Windows, along_events, measurable, ramp, ratio, reach_of, steps_of

# In a thin window noise can look like signal: seldom by more than the first of these shares, and
# hardly ever by the second.
DOUBTFUL, CERTAIN = 0.67, 0.9
# The same for the mean along an event, as multiples of the energy of the null stacks' means.
LONG_DOUBTFUL, LONG_CERTAIN = 3.0, 7.0
LONG = 16  # periods on each side, in which that is measured
LEAK = 0.1  # keeps a wide window from being empty where all events are clear
FADED, UNTOUCHED = 0.05, 0.8  # the trust at which the fading is complete, and at which it begins


def trust_of(stack: Array, nulls: Array, dips: Array, fold: Array, area: Area) -> Results:
    """The `trust`, which is the share of the stack's local energy that is signal, and the `fading`.

    A clear event is measured in a thin window along it. The rest is measured in a wide window that
    leaves the clear events out, so that they lend no trust to the noise beside them. An event
    that is no stronger than the noise, but keeps its phase much further, is not faded.
    """
    windows, period = Windows(area), area.apertures.period / area.time.d
    # The short steps come last, and smooth out where the long ones leave the line.
    steps = steps_of(area, [2**k for k in reversed(range(int(math.log2(max(windows.halo)))))])
    taper, brief = (np.hanning(2 * int(half + 0.13) + 3)[1:-1] for half in (period, period / 2))

    def along(layers: Array, part: Square) -> Array:
        near = area.around(part, reach_of(steps))
        layers = np.ascontiguousarray(at(layers, near.outer))
        *_, means = along_events(layers, windows.framed(at(dips, near.outer)), steps, near.within)
        return means

    def prepare(tile: Tile) -> Results:
        part = tile.inner
        weight = windows.framed(at(fold[0], part))  # noise falls with the fold
        sections = windows.framed(np.array([at(stack, part).sum(axis=0), *at(nulls, part)]))
        sections *= np.sqrt(weight)
        live = np.minimum(weight, 1)
        return {
            "layers": np.array([windows.in_time(sections[0] ** 2, taper), *sections, live]),
            "noise": _noise_cells(sections[1:], weight, windows),
        }

    def follow(tile: Tile) -> Results:
        means = along(prepared["layers"], tile.inner)
        noise = windows.at_samples(ratio(*windows.sums(prepared["noise"], tile.inner)))
        on_event = _share(np.maximum(means[0], 0), noise)
        clear = ramp(on_event, DOUBTFUL, CERTAIN)
        others, own = 1 - clear + LEAK * (1 - on_event), at(prepared["layers"][1], tile.inner)
        weight = windows.framed(at(fold[0], tile.inner))
        live = np.sign(weight)
        return {
            "event": np.array([on_event, clear]),
            "lasting": np.array([windows.in_time(means[1] ** 2, brief), means[-1]]),
            "others": windows.cells([(own, own), (noise, live)], others),
            "noise": _noise_cells(means[2:4], weight, windows),
        }

    def judge(tile: Tile) -> Results:
        on_event, clear = at(followed["event"], tile.inner)
        lasting = along(followed["lasting"], tile.inner)[0]
        around = windows.at_samples(_share(*windows.sums(followed["others"], tile.inner)))
        chance = windows.at_samples(
            ratio(*windows.sums(followed["noise"], tile.inner, periods=LONG))
        )
        long = ramp(ratio(lasting, chance), LONG_DOUBTFUL, LONG_CERTAIN)
        trust = around + np.maximum(clear, long) * np.maximum(on_event - around, 0)
        found = {"trust": trust, "fading": np.maximum(ramp(trust, FADED, UNTOUCHED), long)}
        return {name: one[None, ..., windows.inside] for name, one in found.items()}

    y, x = np.maximum(windows.halo, reach_of(steps)).tolist()
    prepared = area.run(prepare, "measuring noise", light=True)
    followed = area.run(follow, "following events", (y, x), light=True)
    return area.run(judge, "measuring trust", (y, x), light=True)


def _noise_cells(nulls: Array, fold: Array, windows: Windows) -> Array:
    """The energy of the two null stacks, and how far it can be measured at this fold."""
    live = np.sign(fold)
    pairs = (nulls[0], nulls[0]), (nulls[1], nulls[1]), (measurable(fold), live)
    by_shot, by_receiver, measured = windows.cells(pairs, live)
    return np.array([(by_shot + by_receiver) / 2, measured])


def _share(energy: Array, noise: Array) -> Array:
    return ratio(np.maximum(energy - noise, 0), energy)
