"""Keeps noise that is alike from trace to trace from passing for reflections in the pilot scan.

Mixing or interpolation of traces leaves such noise. It adds up along any gentle curve, whether that
bends down, as a reflection does, or up. So a scan of upward curves shows what noise can score.
"""

from typing import NamedTuple

import numpy as np

from sfcrs.common import Array

LEAK = 0.5  # a false peak with less than this share of its tile's true score comes from that event
MIMICKED = 1 / 3  # the share of the true peaks' weight from which on the false ones matter
MARGIN = 1.15  # by which a true peak then has to beat them
GENTLER = 1.2  # the ratio of moveouts within which noise scores alike


class Best(NamedTuple):
    """The best peak of every tile at every place. Its trial's `number` grows with the moveout."""

    time: Array
    number: Array
    c: Array
    score: Array


def less_smooth_noise(true: Best, false: Best, chance: float, places: int) -> Array:
    """The `true` scores, scaled down where the `false` scan shows that noise beats `chance`.

    The steeper a curve, the less noise scores on it. So a peak is judged by the false ones that
    are about as steep, or steeper. A few false peaks at so many `places` change nothing.
    """
    noise = false.score * (false.score > LEAK * true.score)
    false_weight, weight = (np.maximum(one - chance, 0).sum() for one in (noise, true.score))
    if np.count_nonzero(noise > chance) <= places or false_weight <= MIMICKED * weight:
        return true.score
    highest = np.zeros(int(max(true.number.max(), GENTLER * false.number.max())) + 2)
    np.maximum.at(highest, (GENTLER * false.number).astype(int) + 1, noise)
    level = MARGIN * np.maximum.accumulate(highest[::-1])[::-1]
    return true.score * chance / np.maximum(level[true.number.astype(int)], chance)
