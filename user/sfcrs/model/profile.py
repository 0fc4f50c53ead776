"""A quantity that changes along a line, such as the elevation of a datum."""

from dataclasses import dataclass

import numpy as np

from sfcrs.common import Array
from sfcrs.model.axis import Axis


@dataclass(frozen=True)
class Profile:
    """`values` at the positions `first`, `first + step` and so on, with straight lines between."""

    values: tuple[float, ...]
    first: float = 0.0
    step: float = 1.0

    @classmethod
    def on(cls, axis: Axis, values: Array) -> "Profile":
        """From a value at each sample of an axis."""
        values = np.ravel(values)
        if not np.ptp(values):
            return cls((float(values[0]),))
        rising = values[:: 1 if axis.d > 0 else -1]
        return cls(tuple(rising.tolist()), min(axis.o, axis.last), abs(axis.d))

    @classmethod
    def through(cls, x: Array, values: Array, count: int) -> "Profile":
        """With `count` values, from others at the rising positions `x`."""
        axis = Axis(count, float(x[-1] - x[0]) / (count - 1) or 1.0, float(x[0]))
        return cls.on(axis, np.interp(axis.values, x, values))

    @property
    def positions(self) -> Array:
        """Those of the values."""
        return self.first + self.step * np.arange(len(self.values))

    def at(self, x: Array) -> Array:
        """The values at other positions. Those of the ends go on unchanged."""
        return np.interp(x, self.positions, self.values)

    def continued(self, x: Array) -> Array:
        """As `at`, but beyond the ends the values go on changing at their mean rate."""
        own = self.positions
        rate = (self.values[-1] - self.values[0]) / (own[-1] - own[0] or 1.0)
        return self.at(x) + rate * (x - np.clip(x, own[0], own[-1]))

    def inverse(self, values: Array) -> Array:
        """The reverse of `continued`, for values that only rise or only fall."""
        order, own = np.argsort(self.values), self.positions
        known, rate = (
            np.array(self.values)[order],
            (own[-1] - own[0]) / (self.values[-1] - self.values[0]),
        )
        return np.asarray(
            np.interp(values, known, own[order])
            + rate * (values - np.clip(values, known[0], known[-1]))
        )

    def thinned(self, most: int) -> "Profile":
        """With no more than so many values."""
        if len(self.values) <= most:
            return self
        return Profile.through(self.positions, np.array(self.values), most)

    def scaled(self, along: float, by: float) -> "Profile":
        """With its positions times `along`, and its values times `by`."""
        return Profile(
            tuple(by * one for one in self.values), along * self.first, along * self.step
        )
