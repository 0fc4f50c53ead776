"""K_NIP from the angle and the stacking velocity."""

import math

from numpy import float64

from sfcrs.core.kernels.attributes import ground_at
from sfcrs.core.kernels.layout import Array, Events
from sfcrs.model import formulas
from sfcrs.model.formulas import clip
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
        ground = ground_at(events.ground, ix)
        for it in range(velocity.shape[1]):
            angle, v = clip(events.angle[0, ix, it], low[it], high[it]), float64(velocity[ix, it])
            c, t0 = math.copysign(4 / max(v * v, 1e-30), v) if v else 0.0, events.t0[it]
            a, per_knip, _ = formulas.coefficients(angle, 1.0, 1.0, t0, ground[0])
            c = formulas.c_after_statics(a, c, t0, ground) if statics else c
            events.angle[0, ix, it], events.knip[0, ix, it] = angle, c / per_knip
