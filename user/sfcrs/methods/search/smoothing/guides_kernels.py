"""What `smooth` works on: how far each event can be relied on, and its shape."""

import math

from sfcrs.common.angles import DEGREE
from sfcrs.core.kernels.attributes import clip, coefficients, half_width, parabola, reliability
from sfcrs.core.kernels.layout import (
    ANGLE,
    BEND,
    DIP,
    KN,
    KNIP,
    RADIUS,
    RELIABLE,
    TURN,
    Array,
    Events,
    Thresholds,
    Widths,
)
from sfcrs.native.jit import inner, kernel

FULLY_RELIABLE = 2.0  # a weight grows from 0 at the threshold to 1 at this many times it
FAINT = 0.12  # of an event's coherence


@inner
def _grazes(coh: Array, fold: Array, folds: bool, it: int, reach: int) -> bool:
    """Whether an operator only grazes a far more coherent event, within `reach` samples.

    At a high fold that beats chance, and stacking along it would give the event ghosts.
    """
    first, stop, fainter = max(it - reach, 0), min(it + reach + 1, len(coh)), False
    for other in coh[first:stop]:
        fainter |= coh[it] < FAINT * other
    for jt in range(first, stop if fainter else 0):  # folds may differ widely
        if not folds or coh[it] * fold[it] < FAINT * coh[jt] * fold[jt]:
            return True
    return False


@kernel
def weigh(coh: Array, fold: Array, limits: Thresholds, reach: int, out: Array) -> int:
    """Sets `out` (event, trace, time) to weights from 0 to 1. Returns the events that have any."""
    events = 0
    for event in range(len(out)):
        for ix in range(out.shape[1]):
            own, folds = coh[event, ix], fold[event, ix]
            for it in range(out.shape[2]):
                margin = reliability(own[it], folds[it], limits) if own[it] > 0 else 0.0
                if margin > 1 and (event > 0 or not _grazes(own, folds, limits.folds, it, reach)):
                    events = event + 1
                    out[event, ix, it] = clip((margin - 1) / (FULLY_RELIABLE - 1), 0.0, 1.0)
                else:
                    out[event, ix, it] = 0
    return events


@kernel
def arrange(
    events: Events,
    weights: Array,
    first: int,
    window: tuple[Widths, float, bool],
    steps: tuple[float, float],
    out: tuple[Array, Array, Array],
) -> None:
    """Sets the `field`, the `guides` and the `out` that `smooth.smooth` starts from.

    The `window` has this share of the aperture's width, and may be curved. `steps` are dx and dt.
    An event of no weight gets no guide.
    """
    (widths, share, curved), (dx, dt), (field, guides, kept) = window, steps, out
    for ix in range(len(field)):
        for it in range(field.shape[1]):
            for event in range(field.shape[2]):
                own, at = field[ix, it, event], (event, ix, it)
                own[ANGLE], own[KNIP], own[KN] = events.angle[at], events.knip[at], events.kn[at]
                own[RELIABLE] = weights[at]
    for event in range(kept.shape[1]):
        for ix in range(first, first + kept.shape[2]):
            own, ground = kept[:, event, ix - first], events.ground[ix]
            for it in range(kept.shape[3]):
                at, t0 = (event, ix, it), events.t0[it]
                own[ANGLE, it], own[KNIP, it] = events.angle[at], events.knip[at]
                own[KN, it], own[RELIABLE, it] = events.kn[at], 0
                if weights[at] > 0:
                    operator, guide = coefficients(events, *at), guides[:, event, ix - first, it]
                    guide[DIP], bend = parabola(operator, t0, ground, dx, dt)
                    width = half_width(
                        operator, t0, widths.period, widths.least[it], widths.most[it]
                    )
                    guide[RADIUS], guide[BEND], guide[TURN] = share * width / abs(dx), 0, 0
                    if curved:
                        turn = events.kn[at] * math.cos(events.angle[at] * DEGREE) * dx
                        guide[BEND], guide[TURN] = bend, turn / DEGREE
