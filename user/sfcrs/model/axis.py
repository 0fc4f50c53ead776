"""A regularly sampled axis."""

import math
from dataclasses import dataclass, field

import numpy as np

from sfcrs.common import Array, CrsError
from sfcrs.model.track import Track

DEPTH = "Depth"  # the label of a vertical axis that is no time
SAMPLES = "samples"  # the unit of a time axis whose interval no header has told


@dataclass(frozen=True)
class Axis:
    """`n` samples, `d` apart, from `o`. The step may be negative.

    The midpoints of a line with map coordinates have its `track`.
    """

    n: int
    d: float = 1.0
    o: float = 0.0
    label: str = ""
    unit: str = ""
    track: Track = field(default=(), kw_only=True, repr=False)

    def __post_init__(self) -> None:
        if self.n < 1 or not (math.isfinite(self.d) and math.isfinite(self.o)):
            raise CrsError(f"n={self.n} d={self.d} o={self.o} is no axis; give n > 0 and numbers")

    @property
    def values(self) -> Array:
        """The position of every sample, in double precision."""
        return self.o + self.d * np.arange(self.n, dtype=np.float64)

    @property
    def last(self) -> float:
        """The position of the last sample."""
        return self.o + self.d * (self.n - 1)

    def part(self, samples: slice | Array) -> "Axis":
        """The axis of a slice. That of a list of samples has only their number and the first."""
        if isinstance(samples, slice):
            taken = range(self.n)[samples]
            n, first, every = len(taken), taken.start, taken.step
        else:
            n, first, every = len(samples), samples.item(0), 1
        o = self.o + self.d * first
        return Axis(n, self.d * every, o, self.label, self.unit, track=self.track)

    def matches(self, other: "Axis") -> bool:
        """Whether the samples coincide, allowing for the six figures that Madagascar keeps."""
        slack = 0.01 * abs(self.d) + 1e-5 * max(abs(self.o), abs(self.last))
        ends = max(abs(self.o - other.o), abs(self.last - other.last))
        return self.n == other.n and ends <= slack


def require_time(axis: Axis, samples: int) -> None:
    """Refuses an axis that cannot be the time of traces with this many samples."""
    if not isinstance(axis, Axis):
        raise CrsError(f"the time axis is a {type(axis).__name__}; give Axis({samples}, step)")
    if axis.n != samples:
        raise CrsError(f"the time axis has {axis.n} samples and the traces have {samples}")
    if axis.d <= 0:
        raise CrsError(f"d1={axis.d:g} is no time step; give a positive one, in seconds")


def require_interval(time: Axis) -> None:
    """Refuses traces whose sample interval is not known."""
    if time.unit == SAMPLES:
        raise CrsError(
            "no header of the tape holds the sample interval; give sfcrsread dt=, in seconds"
        )
