"""Gathers events that were measured, or have been moved, at the samples that they pass through."""

import math

from sfcrs.core.kernels.arrays import clear
from sfcrs.core.kernels.cubic import cubic
from sfcrs.core.kernels.layout import Array
from sfcrs.native.jit import inner, kernel
from sfcrs.native.vector import item

# A move is a short piece of an event, at the place that it has been measured at or moved to.
# Its columns: its place in traces and samples, its parabola, its half-width in traces, its
# weight, and then the values that it carries, of which the first is the semblance.
X, T, DIP, BEND, RADIUS, SHARE, VALUES = range(7)
# Columns of an event at a sample: the moves' summed weight and vote, and then the vote-weighted
# sums of their dips and values.
COVER, VOTE, DIPS, SUMS = range(4)
FAR = 1e9


@inner
def _in_reach(place: float) -> float:
    """A trace or a sample, or one far before the first if no integer could hold it."""
    return place if abs(place) < FAR else -FAR


@inner
def traces_of(move: Array, first: int, count: int) -> tuple[int, int]:
    """The range of traces that a move reaches, among `count` from `first` on."""
    x = _in_reach(move[X])
    low, high = math.floor(x - move[RADIUS]) + 1, math.ceil(x + move[RADIUS])
    return max(low, first), min(high, first + count)


@inner
def crossing(move: Array, ix: int) -> tuple[float, float, float]:
    """The sample at which a move meets a trace, its dip there, and its weight."""
    m = ix - move[X]
    weight = move[SHARE] * (1 - abs(m) / move[RADIUS]) / move[RADIUS]
    at = _in_reach(move[T] + m * (move[DIP] + m * move[BEND]))
    return at, move[DIP] + 2 * m * move[BEND], weight


@inner
def _slot(events: Array, dip: float, apart: float, vote: float) -> int:
    """The event of like dip, else an empty one, else the weakest if it is weaker, else -1."""
    weakest = 0
    for k in range(len(events)):
        if abs(events[k, DIPS] - dip * events[k, VOTE]) < apart * events[k, VOTE]:
            return k
        if events[k, VOTE] < events[weakest, VOTE]:
            weakest = k
    if events[weakest, VOTE] >= vote:
        return -1
    for column in range(events.shape[1]):
        events[weakest, column] = 0
    return weakest


@inner
def _add(moves: Array, first: int, side: float, apart: Array, sums: Array) -> None:
    for k in range(len(moves)):
        move = moves[k]
        low, high = traces_of(move, first, len(sums))
        for ix in range(low, high):
            at, dip, across = crossing(move, ix)
            for it in range(
                max(math.floor(at - side) + 1, 0), min(math.ceil(at + side), sums.shape[1])
            ):
                cover = across * (1 - abs(it - at) / side)
                vote, events = cover * (move[VALUES] ** 2 + 1e-9), sums[ix - first, it]
                slot = _slot(events, dip, apart[it], vote)
                if slot >= 0:
                    events[slot, COVER] += cover
                    events[slot, VOTE] += vote
                    events[slot, DIPS] += vote * dip
                    for column in range(len(move) - VALUES):
                        events[slot, SUMS + column] += vote * move[VALUES + column]


@inner
def _hand_over(sums: Array, out: Array, ix: int) -> None:
    """Moves the best events of one midpoint from `sums` to `out`, and leaves all slots empty."""
    for column in range(sums.shape[2] - 1):
        for rank in range(out.shape[1]):
            clear(out[column, rank, ix])
    for it in range(len(sums)):
        events = sums[it]
        for rank in range(len(events)):
            best = 0
            for k in range(1, len(events)):
                best = k if events[k, VOTE] > events[best, VOTE] else best
            if events[best, VOTE] == 0:
                break
            if rank < out.shape[1]:
                out[0, rank, ix, it], scale = events[best, COVER], 1 / events[best, VOTE]
                for column in range(1, events.shape[1] - 1):
                    out[column, rank, ix, it] = events[best, column + 1] * scale
            events[best, VOTE] = 0


@kernel
def collect_moves(
    moves: Array, first: int, side: float, apart: Array, sums: Array, out: Array
) -> None:
    """Sets `out` (column, event, midpoint, time) to the cover, dip and values of the best events.

    Its midpoints begin at `first`. A move reaches `side` samples up and down, and dips closer than
    `apart[time]` are one event. `sums` is (midpoint, time, event, column) scratch, for as
    many midpoints at a time as stay in the cache.
    """
    start = 0
    clear(sums)
    while start < out.shape[2]:
        some = sums[: out.shape[2] - start]
        _add(moves, first + start, side, apart, some)
        for ix in range(len(some)):
            _hand_over(some[ix], out, start + ix)
        start += len(some)


@inner
def nearest_event(dips: Array, ix: int, it: int, dip: float) -> int:
    """The event of a sample whose dip is nearest to `dip`. An absent one has the dip NaN."""
    best = 0
    for event in range(1, len(dips)):
        if abs(item(dips, (event, ix, it)) - dip) < abs(item(dips, (best, ix, it)) - dip):
            best = event
    return best


@kernel
def lay_patches(moves: Array, patches: Array, first: int, dips: Array, out: Array) -> None:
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
