"""Decides which of the pilot scan's picks are the line's reflections.

Surface waves that have been scattered on their way are hyperbolas too, so no mute removes them.
But they are far slower than reflections that arrive before them, which no primary is, nor any
multiple. The same marks shear waves among P waves, and then only the user knows which are wanted.
"""

import numpy as np

from sfcrs.common import log
from sfcrs.common.arrays import Array, weighted_quantile
from sfcrs.methods.search.defaults.pilot_scan import ALIKE, Picks

APART = 1.6  # a greater fall of the stacking velocity than dips or slow layers explain
FEW, MANY = 0.15, 0.5  # shares of the midpoints at which a pick may recur
ESTABLISHED = 0.05  # the share of all weight from which on the earlier picks judge the later
RIVAL = 0.2  # the share of the chosen family's weight from which on the other deserves a warning
PREVAILS = 4.0  # the slower family is chosen if it has this many times the faster one's weight


def without_strays(picks: Picks, *, clear: bool) -> Picks:
    """The picks, less the weak ones with an unusual velocity that hardly recurs: noise.

    Among picks that are not `clear`, all are weak.
    """
    if not clear and (recurring := picks.recur(FEW)).any():
        return picks.where(recurring)
    borne_out = _borne_out(picks, FEW)
    usual = picks.where(borne_out)
    slow, fast = (weighted_quantile(usual.velocity, usual.weight, q) for q in (0.02, 0.98))
    return picks.where(
        borne_out | ((picks.velocity > slow / ALIKE) & (picks.velocity < fast * APART))
    )


def without_weak_inversions(picks: Picks) -> Picks:
    """The picks, less the weak ones that are slower than those above and not seen far along."""
    return picks.where(~_overtaken(picks, ALIKE) | _borne_out(picks, MANY))


def one_family(picks: Picks, *, clear: bool, warn: bool) -> Picks:
    """The picks of one kind of wave. If another has a claim too, `warn` says how to choose it.

    Among picks that are not `clear`, slow ones are noise however many they are.
    """
    overtaken = _overtaken(picks, APART)
    if not overtaken.any() or not clear:
        return picks.where(~overtaken)
    fast, slow = picks.where(~overtaken), picks.where(overtaken)
    slower = weighted_quantile(slow.velocity, slow.weight, 0.5)
    faster = weighted_quantile(fast.velocity, fast.weight, 0.5)
    between = np.sqrt(slower * weighted_quantile(fast.velocity, fast.weight, 0.1))
    ratio = slow.weight.sum() / fast.weight.sum()
    if ratio > PREVAILS:
        chosen, taken, remedy = picks.where(picks.velocity < between), "slower", "vmin"
    else:
        chosen, taken, remedy = fast, "faster", "vmax"
    widespread = len(np.unique(picks.x)) > 1 and picks.recur(MANY)[overtaken].any()
    if warn and (ratio > RIVAL or widespread):
        log.warning(
            "two families of velocities compete, near %g and %g; the %s is stacked, "
            "and %s=%g chooses the other",
            *(_short(slower), _short(faster), taken, remedy, _short(between)),
        )
    return chosen


def _borne_out(picks: Picks, share: float) -> Array:
    """Whether each pick is strong, or recurs at that `share` of the other midpoints."""
    strong = picks.weight >= weighted_quantile(picks.weight, picks.weight, 0.5)
    return np.asarray(strong | picks.recur(share))


def _overtaken(picks: Picks, ratio: float) -> Array:
    """Whether each pick is slower by that `ratio` than the reflections before it."""
    overtaken, total = np.zeros(len(picks.time), bool), picks.weight.sum()
    for time in np.unique(picks.time):
        above = picks.where((picks.time < time) & ~overtaken)
        if above.weight.sum() > ESTABLISHED * total:
            slowest = weighted_quantile(above.velocity, above.weight, 0.1)
            overtaken |= (picks.time == time) & (picks.velocity < slowest / ratio)
    return overtaken


def _short(velocity: float) -> float:
    return float(f"{velocity:.2g}")
