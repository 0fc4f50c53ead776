"""Semblance against time and a trial value, at a few midpoints."""

from dataclasses import dataclass

from sfcrs.common import Array
from sfcrs.model.axis import Axis

OUTSIDE, INSIDE, PICKED = 0, 1, 2


@dataclass(frozen=True, eq=False)
class Spectrum:
    """`data` is (place, value, time). `marks` is 0 outside the range, 1 inside and 2 at picks."""

    data: Array
    marks: Array
    time: Axis
    values: Axis
    places: tuple[float, ...]
