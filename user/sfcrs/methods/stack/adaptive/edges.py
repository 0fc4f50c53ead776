"""Makes the aperture one-sided beside an edge, such as a fault or a channel's bank.

The stacks of single bins are compared along the event, in a small disc and in each of its halves.
Beside an edge, one half holds nothing but noise and one event, and the whole disc scatters more.
The sample then takes the mean of that half (after Kuwahara's filter).

It is for surveys. Half of a line's aperture has too few bins, and would add more noise than detail.
"""

import numpy as np

from sfcrs.common import Array
from sfcrs.core.area import Area
from sfcrs.engine import Results, Tile
from sfcrs.methods.stack.adaptive import edge_kernels
from sfcrs.methods.stack.estimate import Estimate
from sfcrs.native.lanes import strided

RADIUS, SIDES = 3, 8  # of the disc in bins, and the number of its halves


def one_sided(stack: Array, wide: Estimate, detail: Array, dips: Array, area: Area) -> Array:
    """What to add to the first event of the adapted `stack`. `detail` is that of `Differences`."""
    steps = np.mgrid[-RADIUS : RADIUS + 1, -RADIUS : RADIUS + 1].reshape(2, -1).T
    steps = np.ascontiguousarray(steps[(steps**2).sum(axis=1) <= RADIUS**2 + 1])
    turns = 2 * np.pi * np.arange(SIDES) / SIDES
    parts = np.r_[
        np.ones((1, len(steps)), bool), np.c_[np.sin(turns), np.cos(turns)] @ steps.T > -0.3
    ]
    taper = np.bartlett(2 * round(area.period) + 1).astype(np.float32)

    def work(tile: Tile, stack: Array, wide: Estimate, detail: Array, dips: Array) -> Results:
        first = wide.stack[0] - wide.stack[1:].sum(axis=0)  # a bin's stack has all events
        single = np.array([detail[0] + first, detail[1] + wide.nulls[0], detail[-1]])
        out, nt = np.array(tile.own(stack)[0]), area.time.n
        scratch = np.zeros((5, len(parts), nt + 2 * len(taper)), np.float32)
        edge_kernels.correct(
            single, strided(tile.own(dips)), tile.first, steps, parts, taper, scratch, out
        )
        return {"more": out[None]}

    return area.run(work, "edges", stack, wide, detail, dips, halo=(RADIUS, RADIUS), light=True)[
        "more"
    ]
