"""From the peaks of velocity spectra to a velocity at every sample."""

import math

from sfcrs.kernels.attributes import clip
from sfcrs.kernels.layout import Array
from sfcrs.native.jit import kernel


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
