"""Between a line's attributes and the coefficients of their operators. Times are in seconds."""

from numpy import ndindex

from sfcrs.core.kernels.layout import Array, Events
from sfcrs.model import formulas
from sfcrs.native.jit import inner, kernel


@inner
def ground_at(ground: tuple[Array, ...], ix: int) -> tuple[float, float, float]:
    """v0, the slope and the bend at one midpoint."""
    return ground[0][ix, 0], ground[1][ix, 0], ground[2][ix, 0]


@kernel
def coefficients_at(
    events: Events, samples: Array, limits: tuple[float, float, bool], out: Array, present: Array
) -> None:
    """Sets `out` (4, event, midpoint, sample) to A, B, C and the reliability, or 0 if absent."""
    for event, ix in ndindex(present.shape[:2]):
        own, v0 = out[:, event, ix], events.ground[0][ix, 0]
        for k, it in enumerate(samples):
            at, a, b, c, margin = (event, ix, it), 0.0, 0.0, 0.0, 0.0
            present[event, ix, k] = there = event == 0 or events.coh[at] > 0
            if there:
                angle, knip, kn = events.angle[at], events.knip[at], events.kn[at]
                a, b, c = formulas.coefficients(angle, knip, kn, events.t0[it], v0)
                margin = formulas.margin(events.coh[at], events.fold[at], *limits)
            own[0, k], own[1, k], own[2, k], own[3, k] = a, b, c, margin


@kernel
def set_attributes(terms: Array, events: Events) -> None:
    """Gives the events that are present the attributes of `terms` (3, event, midpoint, time)."""
    for event, ix in ndindex(terms.shape[1:3]):
        own, v0 = terms[:, event, ix], events.ground[0][ix, 0]
        for it in range(terms.shape[3]):
            at = event, ix, it
            if event == 0 or events.coh[at] > 0:
                found = formulas.attributes(own[0, it], own[1, it], own[2, it], events.t0[it], v0)
                events.angle[at], events.knip[at], events.kn[at] = found
