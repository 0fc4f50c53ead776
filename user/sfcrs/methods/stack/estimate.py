"""From the plain mean to the best estimate of the zero-offset section or volume."""

from collections.abc import Callable

from sfcrs.common import Array
from sfcrs.core.area import Area
from sfcrs.engine.tile import Results, Square, Tile, at
from sfcrs.methods.stack.adaptive.adapt import Estimate, adapted
from sfcrs.methods.stack.trust.trust import trust_of
from sfcrs.model import Settings


def best_estimate(
    plain: Results,
    gathers: Callable[[Estimate], Results],
    span: Callable[[Square], Array],
    scale: Callable[[Square], Array | float],
    settings: Settings,
    area: Area,
) -> Results:
    """The `stack`, its `aperture` and its `trust`, with detail given back and noise faded.

    `plain` has the fields of an Estimate, its `fold` and its `dips`. `gathers` and `span` serve
    `adapted`. The stack is multiplied by `scale`.
    """
    adapt, fade = (
        settings.aperture is None if asked is None else asked
        for asked in (settings.adapt, settings.fade)
    )
    estimate = Estimate(*(plain[name] for name in Estimate._fields))
    if adapt:
        estimate = adapted(estimate, gathers(estimate), plain["dips"], span, area)
    judged = trust_of(estimate.stack, estimate.nulls, plain["dips"], plain["fold"], area)

    def finish(tile: Tile) -> Results:
        stack, _, width = estimate.at(tile.inner)
        stack = stack * (at(judged["fading"], tile.inner) if fade else 1) * scale(tile.inner)
        return {"stack": stack, "aperture": width * area.size}

    return area.run(finish, "fading", light=True) | {"trust": judged["trust"]}
