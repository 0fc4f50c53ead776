"""From the peaks of velocity spectra to a velocity at every sample, and to its dynamic range."""

import math

from sfcrs.core.kernels.attributes import clip
from sfcrs.core.kernels.layout import Array
from sfcrs.native.jit import inner, kernel

LEVEL = 0.2  # the worth of a link that does not rise
RISE = 0.04  # the relative rise at which a link has its full worth of 1
SAMPLE, WORTH, BEFORE = range(3)


@kernel
def pick(
    peaks: tuple[Array, ...],
    near: Array,
    moveouts: tuple[Array, Array, float],
    ranges: tuple[Array, ...],
    rules: tuple[bool, float],
    out: Array,
    counts: Array,
) -> None:
    """Sets `out` (4, midpoint, time) to the velocity, semblance, fold and score of the `peaks`.

    Those and the `moveouts` are at the sample `near[time]`. The `ranges` are the lowest, typical
    and highest velocity, as (midpoint, time) or (1, time). A sample takes the typical one if it
    has no peak, or if the first of the `rules` says so. The second is a clear score. `counts`
    (2, midpoint) gets how many samples have one, and how many of those peak outside the range.
    """
    (place, score, fold, coh, edge), (t0, h, step), (fixed, clear) = peaks, moveouts, rules
    for ix in range(len(edge)):
        low, typical, high = ranges
        low, typical, high = low[ix % len(low)], typical[ix % len(typical)], high[ix % len(high)]
        counts[0, ix] = counts[1, ix] = 0
        for it, k in enumerate(near):
            velocity = typical[it]
            if score[ix, k] > 0 and not fixed:
                moveout = (place[ix, k] - 1.0) * step
                square = moveout * (moveout + 2 * t0[k])
                velocity = 2 * h[k] / math.sqrt(square) if square > 0 else math.inf
            out[0, ix, it], out[1, ix, it] = clip(velocity, low[it], high[it]), coh[ix, k]
            out[2, ix, it], out[3, ix, it] = fold[ix, k], score[ix, k]
            if max(score[ix, k], edge[ix, k]) > clear:
                counts[0, ix] += 1
                counts[1, ix] += edge[ix, k] > score[ix, k]


@inner
def _events(coh: Array, period: int, events: Array) -> int:
    """Lists the samples whose `coh` is positive, and the highest within a period."""
    count = 0
    for it in range(len(coh)):
        highest = coh[it] > 0
        for jt in range(max(it - period, 0), min(it + period + 1, len(coh)) if highest else 0):
            highest &= coh[jt] < coh[it] or (coh[jt] == coh[it] and jt >= it)
        if highest:
            events[count, SAMPLE] = it
            count += 1
    return count


@kernel
def chain(
    velocity: Array,
    coh: Array,
    period: int,
    tolerance: float,
    rate: float,
    events: Array,
    low: Array,
    high: Array,
) -> None:
    """Sets the (midpoint, time) bounds `low` and `high` from each trace's first event on.

    Velocity is taken to grow with time, so the longest sequence of events in which it does is
    chosen. That leaves out a multiple, which repeats an earlier velocity. It also leaves out a pick
    that is too high, which would shut out all the primaries below it.

    Velocity may fall by the share `tolerance`, and grow by that plus `rate` for each sample.
    `coh` is zero where it is too weak, and `events` is (time, 3) scratch.
    """
    for ix in range(len(velocity)):
        v, last = velocity[ix], -1
        for k in range(_events(coh[ix], period, events)):
            it = int(events[k, SAMPLE])
            events[k, WORTH], events[k, BEFORE] = LEVEL * coh[ix, it], -1
            for j in range(k):
                jt = int(events[j, SAMPLE])
                if -tolerance * v[jt] <= v[it] - v[jt] <= tolerance * v[jt] + rate * (it - jt):
                    rise = min(max(math.log(v[it] / v[jt]) / RISE, 0.0), 1.0)
                    worth = events[j, WORTH] + LEVEL * coh[ix, it] + (1 - LEVEL) * rise
                    if worth > events[k, WORTH]:
                        events[k, WORTH], events[k, BEFORE] = worth, j
            if last < 0 or events[k, WORTH] > events[last, WORTH]:
                last = k
        end = len(v)
        while last >= 0:
            it = int(events[last, SAMPLE])
            for jt in range(it, end):
                low[ix, jt] = (1 - tolerance) * v[it]
                high[ix, jt] = (1 + tolerance) * v[it] + rate * (jt - it + period)
            end, last = it, int(events[last, BEFORE])
