"""What becomes of the events that smoothing has found no support for.

The first is filled by `fill.mean_around`: its A, B and C, since they change slowly. `channels` is
(channel, midpoint, time).
"""

from sfcrs.core.kernels.arrays import clear
from sfcrs.core.kernels.attributes import attributes, coefficients
from sfcrs.core.kernels.layout import Array, Events
from sfcrs.native.jit import kernel


@kernel
def weigh(events: Events, support: Array, channels: Array) -> None:
    """Sets the `channels` to the `support` (midpoint, time), and to A, B and C times it."""
    clear(channels)
    for ix in range(len(support)):
        for it in range(support.shape[1]):
            weight = support[ix, it]
            if weight > 0:
                own, (a, b, c) = channels[:, ix, it], coefficients(events, 0, ix, it)
                own[0], own[1], own[2], own[3] = weight, weight * a, weight * b, weight * c


@kernel
def close(channels: Array, first: int, means: Array, events: Events) -> None:
    """Sets the attributes of the `events`, which begin at the midpoint `first` of the channels.

    The neighbours' `means` make up for what a sample's support lacks.
    """
    for ix in range(means.shape[1]):
        for it in range(means.shape[2]):
            own, mean, at = channels[:, first + ix, it], means[:, ix, it], (0, ix, it)
            rest = 1.0 - own[0]
            operator = own[1] + rest * mean[0], own[2] + rest * mean[1], own[3] + rest * mean[2]
            values = attributes(operator, events.t0[it], events.ground[ix, 0])
            events.angle[at], events.knip[at], events.kn[at] = values


@kernel
def drop_lone(support: Array, coh: Array) -> None:
    """Zeroes the `coh` (event, midpoint, time) of the later events that have no `support`."""
    for event in range(1, len(coh)):
        for ix in range(coh.shape[1]):
            for it in range(coh.shape[2]):
                coh[event, ix, it] *= support[event, ix, it] > 0
