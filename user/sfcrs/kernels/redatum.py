"""Moves patches of a section, and whole traces, to new places."""

import math

from sfcrs.kernels.layout import Array
from sfcrs.kernels.scatter import crossing, traces_of
from sfcrs.kernels.stack import cubic
from sfcrs.native.jit import inner, kernel
from sfcrs.native.vector import item


@inner
def nearest_event(dips: Array, ix: int, it: int, dip: float) -> int:
    """The event of a sample whose dip is nearest to `dip`. An absent one has the dip NaN."""
    best = 0
    for event in range(1, len(dips)):
        if abs(item(dips, (event, ix, it)) - dip) < abs(item(dips, (best, ix, it)) - dip):
            best = event
    return best


@kernel
def lay(moves: Array, patches: Array, first: int, dips: Array, out: Array) -> None:
    """Adds the (move, lane) `patches` to `out`, as `blend` does, where `moves` put them."""
    middle, nt = patches.shape[1] // 2, out.shape[2]
    for k in range(len(moves)):
        low, high = traces_of(moves[k], first, out.shape[1])
        for ix in range(low, high):
            at, dip, weight = crossing(moves[k], ix)
            for it in range(
                max(math.ceil(at - middle + 2), 0), min(math.ceil(at + middle - 2), nt)
            ):
                slot = nearest_event(dips, ix - first, it, dip)
                out[slot, ix - first, it] += weight * cubic(patches[k], middle + it - at)


@kernel
def slide(traces: Array, samples: Array, out: Array) -> None:
    """Delays each trace by its number of `samples`, with linear interpolation and level ends."""
    last = traces.shape[1] - 1
    for k in range(len(traces)):
        for it in range(last + 1):
            at = min(it - samples[k], last) if it > samples[k] else 0.0
            before = int(at)
            early, late = traces[k, before], traces[k, min(before + 1, last)]
            out[k, it] = (late - early) * (at - before) + early
