"""Puts the events of each sample in order. Most samples have only one, and cost almost nothing."""

import math

from sfcrs.kernels.layout import Array
from sfcrs.native.jit import inner, kernel
from sfcrs.native.vector import item


@inner
def _swap(panels: Array, event: int, sample: int) -> None:
    for panel in range(len(panels)):
        earlier, later = panels[panel, event - 1, sample], panels[panel, event, sample]
        panels[panel, event - 1, sample], panels[panel, event, sample] = later, earlier


@kernel
def rank(panels: Array, coh: int, stack: int) -> None:
    """Sorts the events of `panels` (panel, event, sample) by the falling panel `coh`.

    An absent later event becomes zero. It adds its panel `stack` to the first's, unless that is -1.
    """
    _, events, count = panels.shape
    for later in range(1, events):
        for sample in range(count):
            event, own = later, item(panels, (coh, later, sample))
            while own > 0 and event > 0 and own > panels[coh, event - 1, sample]:
                _swap(panels, event, sample)
                event -= 1
    for later in range(1, events):
        there = panels[coh, later]
        if stack >= 0:
            first, own = panels[stack, 0], panels[stack, later]
            for sample in range(count):
                first[sample] += 0 if there[sample] > 0 else own[sample]
        for panel in range(len(panels)):
            values = panels[panel, later]
            for sample in range(count if panel != coh else 0):
                values[sample] = values[sample] if there[sample] > 0 else 0


@kernel
def drop_like_dips(dips: Array, apart: Array, present: Array) -> None:
    """Clears `present` (event, midpoint, time) within `apart[time]` of an earlier event's dip."""
    for later in range(1, len(present)):
        for event in range(later):
            for ix in range(present.shape[1]):
                own, other = dips[later, ix], dips[event, ix]
                kept, there = present[later, ix], present[event, ix]
                for it in range(len(own)):
                    kept[it] &= not (there[it] & (abs(own[it] - other[it]) < apart[it]))


@kernel
def drop_like_angles(angles: Array, v0: Array, apart: Array, present: Array) -> None:
    """The same from `angles` in degrees and `v0[midpoint]`. It takes only the sines it needs."""
    for later in range(1, len(present)):
        for ix in range(present.shape[1]):
            for it in range(present.shape[2]):
                for event in range(later if present[later, ix, it] else 0):
                    own, other = angles[later, ix, it], angles[event, ix, it]
                    gap = math.sin(math.radians(own)) - math.sin(math.radians(other))
                    if present[event, ix, it] and 2 * abs(gap) < apart[it] * v0[ix]:
                        present[later, ix, it] = False
