"""The range of velocities that follows from the strong events of a trace.

Velocity is taken to grow with time, so the longest sequence of events in which it does is chosen.
That leaves out a multiple, which repeats an earlier velocity. It also leaves out a pick that is
too high, which would shut out all the primaries below it.
"""

import math

from sfcrs.kernels.layout import Array
from sfcrs.native.jit import inner, kernel

LEVEL = 0.2  # the worth of a link that does not rise
RISE = 0.04  # the relative rise at which a link has its full worth of 1
SAMPLE, WORTH, BEFORE = range(3)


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
