"""Decides which of the pilot scan's picks are the line's reflections.

Surface waves that have been scattered on their way are hyperbolas too, so no mute removes them.
But they are far slower than reflections that arrive before them, which no primary is, nor any
multiple. The same marks shear waves among P waves, and then only the user knows which are wanted.
"""

import numpy as np

from sfcrs.common import log
from sfcrs.common.arrays import Array
from sfcrs.methods.search.defaults.picks import Picks

APART = 1.6  # a greater fall of the stacking velocity than dips or slow layers explain
ESTABLISHED = 0.05  # the share of all weight from which on the earlier picks judge the later
RIVAL = 0.03  # the share of the chosen family's weight from which on the other deserves a warning
PREVAILS = 4.0  # the slower family is chosen if it has this many times the faster one's weight


def one_family(picks: Picks, *, clear: bool, warn: bool) -> Picks:
    """The picks of one kind of wave. If another has a claim too, `warn` says how to choose it.

    Among picks that are not `clear`, slow ones are noise however many they are.
    """
    overtaken = _overtaken(picks)
    if not overtaken.any() or not clear:
        return picks.where(~overtaken)
    fast, slow = picks.where(~overtaken), picks.where(overtaken)
    slower, faster = slow.quantile(0.5), fast.quantile(0.5)
    between = np.sqrt(slower * fast.quantile(0.1))
    ratio = slow.weight.sum() / fast.weight.sum()
    if ratio > PREVAILS:
        chosen, taken, remedy = picks.where(picks.velocity < between), "slower", "vmin"
    else:
        chosen, taken, remedy = fast, "faster", "vmax"
    if warn and ratio > RIVAL:
        log.warning(
            "two families of velocities compete, near %g and %g; the %s is stacked, "
            "and %s=%g chooses the other",
            *(_short(slower), _short(faster), taken, remedy, _short(between)),
        )
    return chosen


def _overtaken(picks: Picks) -> Array:
    """Whether each pick is far slower than the reflections before it."""
    overtaken, total = np.zeros(len(picks.time), bool), picks.weight.sum()
    for time in np.unique(picks.time):
        above = picks.where((picks.time < time) & ~overtaken)
        if above.weight.sum() > ESTABLISHED * total:
            overtaken |= (picks.time == time) & (picks.velocity < above.quantile(0.1) / APART)
    return overtaken


def _short(velocity: float) -> float:
    return float(f"{velocity:.2g}")
