"""K_NIP from the angle and the stacking velocity."""

import math

from numpy import float64

from sfcrs.core.kernels.attributes import clip, sine_of, tilt_terms
from sfcrs.core.kernels.layout import Array, Events
from sfcrs.native.jit import kernel


@kernel
def knip_from_velocity(
    velocity: Array, limits: tuple[Array, Array], statics: bool, events: Events
) -> None:
    """Keeps the first event's angle within the `limits`, and sets its K_NIP.

    The stacking `velocity` is (midpoint, time), and so are the limits, or else (1, time).
    With `statics`, it comes from a search that took all rays to be vertical.
    """
    for ix in range(len(velocity)):
        low, high = limits[0][ix % len(limits[0])], limits[1][ix % len(limits[1])]
        ground = events.ground[ix]
        for it in range(velocity.shape[1]):
            angle, v = clip(events.angle[0, ix, it], low[it], high[it]), float64(velocity[ix, it])
            sine, c = sine_of(angle), math.copysign(4 / max(v * v, 1e-30), v) if v else 0.0
            if statics:
                cosine, factor, bend = tilt_terms(2 * sine / ground[0], events.t0[it], ground)
                c = (c - bend * (1 - cosine)) / factor
            events.angle[0, ix, it] = angle
            events.knip[0, ix, it] = c * ground[0] / (2 * events.t0[it] * (1 - sine * sine))
