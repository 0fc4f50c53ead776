"""Delay times: a refracted first break is offset / V, plus a delay at each of its two stations."""

from typing import NamedTuple

import numpy as np

from sfcrs.common import Array
from sfcrs.core.fitting import Term, robustly
from sfcrs.methods.prepare.refraction.branches import Branch
from sfcrs.model.spread import Spread

NEAR = 3.0  # crossover distances. Farther picks have dived into the refractor, and count less
# The sizes of a station's own delay and of the shared short waves, in errors of a pick.
OWN, FINE = 0.5, 0.7
ERROR = 1 / 16  # periods by which a good pick may be off


class Refractor(NamedTuple):
    """For each row: the (row, 2) `delays`, the refractor's `velocity`, and the fitted time."""

    delays: Array
    velocity: Array
    times: Array
    seen: Array  # (row, 2): whether any pick tells of that station


def refractor_of(
    spread: Spread, times: Array, weights: Array, branch: Branch, period: float
) -> Refractor:
    """From the picks that have `weights`. Those beyond the `branch` only tell stations apart.

    Shots and receivers share smooth delays, which settles a spread that is shot from one end. Each
    has a delay of its own too, for its depth or its trigger.
    """
    x, used = spread.offsets, weights > 0
    nearest, farthest = np.quantile(x[used], (0.02, 0.98))
    reach = min(max(NEAR * nearest, (nearest + farthest) / 2), branch.far, farthest)
    reach = max(reach, nearest + 4 * spread.step)
    along, middles = (x - nearest) / (reach - nearest), spread.midpoints[None]
    shared = Term.smooth(spread.ends, reach / 2, 30.0), Term.smooth(spread.ends, reach / 12, FINE)
    own = Term.of(spread.shots, OWN), Term.of(spread.receivers, OWN)
    bends = Term.smooth(along.clip(0)[None, :, None], 1 / 3, 100.0)
    lateral = Term.smooth(middles, reach, 2.0)
    deeper = Term.smooth(np.dstack([middles / reach, along.clip(1)[None]]), 0.5, 10.0).times(
        (along - 1).clip(0, 1)
    )
    terms, typical = (
        (*shared, *own, bends, lateral.times(x / reach), deeper),
        branch.intercept + branch.slowness * x,
    )
    weights = weights / (1 + (along - 1).clip(0) ** 2)
    found, model = robustly(terms, np.where(used, times - typical, 0), weights, ERROR * period)
    # The line through the near part of the bent curve gives the velocity and the mean delay.
    near = used & (along < 1)
    slope, start = np.polyfit(x[near], bends(found[4])[near], 1, w=np.sqrt(weights[near]))
    at_ends = [
        own[end](found[2 + end])
        + sum(term.at(end, 2)(values) for term, values in zip(shared, found, strict=False))
        for end in (0, 1)
    ]
    slowness = branch.slowness + slope + lateral(found[5]) / reach
    seen = np.transpose(
        [np.bincount(one, used)[one] > 0 for one in (spread.shots, spread.receivers)]
    )
    return Refractor(
        np.transpose(at_ends) + (branch.intercept + start) / 2, 1 / slowness, typical + model, seen
    )
