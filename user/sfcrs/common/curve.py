"""A value that may vary with time."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from numbers import Real

import numpy as np

from sfcrs.common.arrays import Array, rounded
from sfcrs.common.text import number, spell


@dataclass(frozen=True)
class Curve:
    """Linear between its points and constant beyond them."""

    times: tuple[float, ...]
    values: tuple[float, ...]

    def __post_init__(self) -> None:
        if not self.times or not all(map(math.isfinite, self.times + self.values)):
            raise ValueError("needs finite numbers")
        if any(later <= earlier for earlier, later in pairwise(self.times)):
            raise ValueError("needs times that increase")

    @classmethod
    def of(cls, given: object) -> "Curve":
        """From a number, a mapping of time to value, or text such as `0:1500,2:2500`."""
        if isinstance(given, Curve):
            return given
        try:
            if isinstance(given, Mapping):
                pairs = sorted((float(t), float(v)) for t, v in given.items())
            elif isinstance(given, str) and ":" in given:
                words = (pair.split(":") for pair in given.split(","))
                pairs = [(number(t), number(v)) for t, v in words]
            else:
                pairs = [(0.0, float(given) if isinstance(given, Real) else number(str(given)))]
        except (TypeError, ValueError):
            raise ValueError(
                "is neither a number, such as 1.5, nor time:value pairs, such as 0:1500,2:2500"
            ) from None
        return cls(tuple(t for t, _ in pairs), tuple(v for _, v in pairs))

    @classmethod
    def through(cls, times: Array, values: Array) -> "Curve":
        """A chosen default, rounded so that a header holds it exactly."""
        return cls(tuple(map(rounded, times)), tuple(map(rounded, values)))

    def __call__(self, times: Array) -> Array:
        return np.interp(times, self.times, self.values)

    def __str__(self) -> str:
        if len(self.values) == 1:
            return spell(self.values[0])
        pairs = zip(self.times, self.values, strict=True)
        return ",".join(f"{spell(t)}:{spell(v)}" for t, v in pairs)
