"""Stacking velocities at a few places, and the trend through them."""

from typing import NamedTuple

import numpy as np

from sfcrs.common import Curve
from sfcrs.common.arrays import Array, rounded, weighted_quantile
from sfcrs.model import Axis
from sfcrs.model.attributes import positive_times

KNOTS = 12
ALIKE = 1.2  # the ratio within which two velocities agree


class Picks(NamedTuple):
    """Stacking velocities at their times, each with a weight."""

    time: Array
    velocity: Array
    weight: Array

    def where(self, kept: Array) -> "Picks":
        """Those picks for which `kept` is true."""
        return Picks(*(values[kept] for values in self))

    def quantile(self, share: float) -> float:
        """The velocity below which that `share` of the weight lies."""
        return weighted_quantile(self.velocity, self.weight, share)

    def support(self, reach: float) -> Array:
        """For each pick, the weight of all those of like velocity within that `reach` in time."""
        alike = np.abs(np.log(self.velocity / self.velocity[:, None])) <= np.log(ALIKE)
        return np.asarray(((np.abs(self.time - self.time[:, None]) < reach) & alike) @ self.weight)

    def trend(self, time: Axis) -> Curve:
        """A running weighted median. Its weights have long tails, which bridge gaps."""
        knots, reach = knots_of(time), time.n * time.d / 12
        near = self.weight / (1 + ((self.time - knots[:, None]) / reach) ** 4)
        medians = [weighted_quantile(self.velocity, weights, 0.5) for weights in near]
        smooth = np.convolve(np.pad(medians, 1, "edge"), [0.25, 0.5, 0.25], "valid")
        return Curve.through(knots, smooth)


def knots_of(time: Axis) -> Array:
    """Times for a default curve, closer together near zero, where apertures change fastest."""
    first, last = np.sqrt(positive_times(time)[[0, -1]])
    return np.array(sorted({rounded(t) for t in np.linspace(first, last, KNOTS) ** 2}))
