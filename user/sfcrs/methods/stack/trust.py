"""How much of a stack is signal, and the fading of what is not.

Noise that is stacked along smooth operators comes out as layers. The null stacks hold the same
layers and no signal, so they say how strong a layer has to be to mean anything.
"""

import math

import numpy as np

from sfcrs.common import Array
from sfcrs.engine import Block, Results, Setup
from sfcrs.engine.windows import Windows, along_events, measurable, ramp, ratio

# In a thin window noise can look like signal: seldom by more than the first of these shares, and
# hardly ever by the second.
DOUBTFUL, CERTAIN = 0.55, 0.85
LEAK = 0.1  # keeps a wide window from being empty where all events are clear
FADED, UNTOUCHED = 0.05, 0.8  # the trust at which the fading is complete, and at which it begins


def trust_of(stack: Array, nulls: Array, dips: Array, fold: Array, setup: Setup) -> Array:
    """(1, midpoint, time): the share of the stack's local energy that is signal, from 0 to 1.

    A clear event is measured in a thin window along it. The rest is measured in a wide window that
    leaves the clear events out, so that they lend no trust to the noise beside them.
    """
    windows, period = Windows(setup), setup.apertures.period / setup.time.d
    steps = [2**k for k in range(int(math.log2(windows.halo)))]
    taper = np.hanning(2 * int(period + 0.13) + 3)[1:-1]

    def work(block: Block) -> Results:
        part = block.outer
        weight = fold[0, part]  # noise falls with the fold
        energy = weight * stack[:, part].sum(axis=0) ** 2
        noise = ratio(*windows.sums(weight * (nulls[:, part] ** 2).mean(0), measurable(weight)))
        noise, live = windows.at_samples(noise), np.minimum(weight, 1)
        thin = _in_time(energy, taper)[None]
        for step in reversed(
            steps
        ):  # the short steps smooth out where the long ones leave the line
            thin, live = along_events(thin, live, dips[0, part], step)
        on_event = _share(np.maximum(thin[0], 0), noise)
        clear = ramp(on_event, DOUBTFUL, CERTAIN)
        others = 1 - clear + LEAK * (1 - on_event)
        around = windows.at_samples(
            _share(*windows.sums(others * energy, others * noise * (weight > 0)))
        )
        trust = around + clear * np.maximum(on_event - around, 0)
        return {"trust": trust[None, block.within]}

    return setup.run(work, "measuring trust", 2 * windows.halo, 4 * windows.halo)["trust"]


def fading(trust: Array) -> Array:
    """The factor by which the stack is faded."""
    return ramp(trust, FADED, UNTOUCHED)


def _share(energy: Array, noise: Array) -> Array:
    return ratio(np.maximum(energy - noise, 0), energy)


def _in_time(section: Array, taper: Array) -> Array:
    """The mean of each trace under a sliding `taper`."""
    half, nt = len(taper) // 2, section.shape[1]
    return np.array([np.convolve(one, taper / taper.sum())[half : half + nt] for one in section])
