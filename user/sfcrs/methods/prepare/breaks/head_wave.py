"""Follows a strong refraction back towards the shot, to where it is not yet the first arrival.

From its critical distance on it runs close behind the refractor's own reflection, and would be
stacked with that.
"""

from dataclasses import replace

import numpy as np

from sfcrs.common import Array
from sfcrs.core.fitting import Term, fitted
from sfcrs.methods.prepare.breaks.arrivals import Arrivals

FASTER = 2.2  # than the direct wave: such a refractor's critical distance is less than its depth
BENT = 1.3  # the ratio of the near slope to the far one, from which on that is worth a fit
NODES = 10  # of the delays, within the farthest offset


def second_arrivals(found: Arrivals) -> tuple[Array, Arrivals] | None:
    """Which rows have the farthest refraction as a later arrival, and `found` with its times."""
    offsets, times = found.spread.offsets, found.times
    near, far = offsets < np.quantile(offsets, 0.3), offsets > np.quantile(offsets, 0.7)
    if not (near.any() and far.any() and np.ptp(offsets[near]) and np.ptp(offsets[far])):
        return None
    direct, start = np.polyfit(offsets[near], times[near], 1)
    slowness, intercept = np.polyfit(offsets[far], times[far], 1)
    if not 0 < BENT * slowness < direct or intercept < 2 * found.period:
        return None
    beyond, spread = times < start + direct * offsets - 2 * found.period, found.spread
    terms = (
        Term.of(np.zeros(len(times), int), 1e3, (offsets - offsets.mean()) / offsets.max()),
        Term.smooth(spread.ends, offsets.max() / NODES, 3.0),
    )
    slope, delays = fitted(terms, times - slowness * offsets - intercept, 1.0 * beyond)
    head = intercept + slowness * offsets + terms[0](slope) + terms[1](delays)
    slowness += slope[0] / offsets.max()
    if not 0 < FASTER * slowness < direct:
        return None
    critical = (head - slowness * offsets) * slowness / (direct**2 - slowness**2)
    later = (offsets > critical) & (head > times + found.period)
    return (later, replace(found, times=np.where(later, head, times))) if later.any() else None
