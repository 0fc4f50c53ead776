"""Semblance against time and a trial value, at a few midpoints."""

from dataclasses import dataclass

from sfcrs.common import Array
from sfcrs.model.axis import Axis
from sfcrs.model.samples import Layout, Samples

OUTSIDE, INSIDE, PICKED = 0, 1, 2


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum(Samples):
    """`data` is (place, value, time). `marks` is 0 outside the range, 1 inside and 2 at picks."""

    data: Array
    marks: Array
    time: Axis
    values: Axis
    places: tuple[float, ...]

    def _layout(self) -> Layout:
        axes = {"place": Axis(len(self.places)), "value": self.values, "time": self.time}
        return Layout({"coh": self.data}, axes)
