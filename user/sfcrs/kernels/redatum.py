"""Lays patches of a section down at new places, with the attributes of their events."""

import math

from sfcrs.kernels.jit import inner, kernel
from sfcrs.kernels.layout import Array
from sfcrs.kernels.stack import cubic, nearest_event

# Columns of a moved patch: its place in traces and samples, its parabola, its half-width in traces,
# its weight, and then the values that it carries.
X, T, DIP, BEND, RADIUS, SHARE, VALUES = range(7)
# Columns of an event at an output sample: the patches' summed weight and vote, and then the
# vote-weighted sums of their dips and values. The first value is the semblance.
COVER, VOTE, DIPS, SUMS = range(4)


@inner
def _traces(move: Array, first: int, count: int) -> tuple[int, int]:
    low, high = math.ceil(move[X] - move[RADIUS]), math.floor(move[X] + move[RADIUS])
    return max(low, first), min(high + 1, first + count)


@inner
def _slot(events: Array, dip: float, apart: float, vote: float) -> int:
    """The event of like dip, else an empty one, else the weakest if it is weaker, else -1."""
    weakest = 0
    for k in range(len(events)):
        if events[k, VOTE] > 0 and abs(events[k, DIPS] / events[k, VOTE] - dip) < apart:
            return k
        if events[k, VOTE] < events[weakest, VOTE]:
            weakest = k
    if events[weakest, VOTE] >= vote:
        return -1
    events[weakest] = 0
    return weakest


@kernel
def collect(moves: Array, first: int, side: float, apart: Array, out: Array) -> None:
    """Gathers the events of the patches in `out` (midpoint, time, event, column).

    A patch reaches `side` samples up and down. Dips closer than `apart[time]` are one event.
    """
    for k in range(len(moves)):
        move = moves[k]
        low, high = _traces(move, first, len(out))
        for ix in range(low, high):
            m = ix - move[X]
            at, dip = move[T] + m * (move[DIP] + m * move[BEND]), move[DIP] + 2 * m * move[BEND]
            across = move[SHARE] * (1 - abs(m) / move[RADIUS]) / move[RADIUS]
            for it in range(max(math.ceil(at - side), 0), min(math.ceil(at + side), out.shape[1])):
                cover = across * (1 - abs(it - at) / side)
                vote, events = cover * (move[VALUES] ** 3 + 1e-9), out[ix - first, it]
                slot = _slot(events, dip, apart[it], vote)
                if slot >= 0:
                    events[slot, COVER] += cover
                    events[slot, VOTE] += vote
                    events[slot, DIPS] += vote * dip
                    for column in range(len(move) - VALUES):
                        events[slot, SUMS + column] += vote * move[VALUES + column]


@kernel
def lay(moves: Array, patches: Array, first: int, dips: Array, out: Array) -> None:
    """Adds the (move, lane) `patches` to `out`, as `stack.blend` does."""
    middle, nt = patches.shape[1] // 2, out.shape[2]
    for k in range(len(moves)):
        move, side = moves[k], middle - 2
        low, high = _traces(move, first, out.shape[1])
        for ix in range(low, high):
            m = ix - move[X]
            at, dip = move[T] + m * (move[DIP] + m * move[BEND]), move[DIP] + 2 * m * move[BEND]
            across = move[SHARE] * (1 - abs(m) / move[RADIUS]) / move[RADIUS]
            for it in range(max(math.ceil(at - side), 0), min(math.ceil(at + side), nt)):
                slot = nearest_event(dips, ix - first, it, dip)
                out[slot, ix - first, it] += across * cubic(patches[k], middle + it - at)
