"""From the peaks of velocity spectra to a velocity at every sample, and to its dynamic range."""

import math
from typing import NamedTuple

import numpy as np

from sfcrs.core.kernels.layout import Array
from sfcrs.core.scanning import Peaks
from sfcrs.model.formulas import clip
from sfcrs.native.jit import inner, kernel

LEVEL = 0.2  # the worth of a link that does not rise
RISE = 0.04  # the relative rise at which a link has its full worth of 1
SAMPLE, WORTH, BEFORE = range(3)


class Moveouts(NamedTuple):
    """Moveouts that are even in moveout at a reference half-offset `h`, which varies with `t0`."""

    t0: Array
    h: Array
    step: float

    def place(self, velocity: Array) -> Array:
        """The trial number of a velocity. Trial 1 has no moveout."""
        return 1 + (np.sqrt(self.t0**2 + (2 * self.h / velocity) ** 2) - self.t0) / self.step

    def c(self, place: Array) -> Array:
        """The coefficient C of a trial number."""
        moveout = (place - 1) * self.step
        return np.asarray(moveout * (moveout + 2 * self.t0) / self.h**2)


class Ranges(NamedTuple):
    """Velocities, each as (midpoint, time) or (1, time)."""

    low: Array
    typical: Array
    high: Array


class Picks(NamedTuple):
    """The best velocity of each (1, midpoint, time), and what the scan measured there."""

    velocity: Array
    coh: Array
    fold: Array
    score: Array


@kernel
def pick(
    peaks: Peaks, near: Array, trials: Moveouts, ranges: Ranges, fixed: bool, out: Picks
) -> None:
    """Picks the best of the `peaks`. Those and the `trials` are at the sample `near[time]`.

    A sample takes the typical velocity if it has no peak, or if velocities are `fixed`.
    """
    for ix in range(len(peaks.edge)):
        low, typical, high = ranges
        low, typical, high = low[ix % len(low)], typical[ix % len(typical)], high[ix % len(high)]
        for it, k in enumerate(near):
            velocity, peak, at = typical[it], (0, ix, k), (0, ix, it)
            if peaks.score[peak] > 0 and not fixed:
                moveout = (peaks.place[peak] - 1.0) * trials.step
                square = moveout * (moveout + 2 * trials.t0[k])
                velocity = 2 * trials.h[k] / math.sqrt(square) if square > 0 else math.inf
            out.velocity[at], out.coh[at] = clip(velocity, low[it], high[it]), peaks.coh[peak]
            out.fold[at], out.score[at] = peaks.fold[peak], peaks.score[peak]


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
