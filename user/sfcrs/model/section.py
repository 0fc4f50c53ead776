"""A 2-D panel of traces."""

from dataclasses import dataclass, field

from sfcrs.common import CrsError
from sfcrs.common.arrays import Array, as_samples
from sfcrs.model.axis import Axis, require_time
from sfcrs.model.frame import Frame
from sfcrs.model.samples import Layout, Samples, downwards


@dataclass(frozen=True, eq=False, repr=False)
class Section(Samples):
    """`data` is (midpoint, time). `name` says what it holds, and `null` marks masked samples.

    `level` is the elevation from which times count, if that is flat and known. `on_datum` says
    that they count from a floating datum. The `frame` holds both, and all else that is known.
    """

    data: Array
    time: Axis
    midpoints: Axis
    name: str = "stack"
    null: float | None = None
    level: float | None = field(default=None, kw_only=True)
    on_datum: bool = field(default=False, kw_only=True)
    frame: Frame = field(default=Frame(), kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "data", as_samples(self.data, 2, "the section"))
        require_time(self.time, self.data.shape[1])
        if len(self.data) != self.midpoints.n:
            raise CrsError(f"the section has {len(self.data)} traces, its axis {self.midpoints.n}")
        frame = self.frame.on(self.time, self.midpoints).counting_from(self.level, self.on_datum)
        vars(self).update(frame=frame, level=frame.level, on_datum=frame.on_datum)

    def _layout(self) -> Layout:
        axes = {"midpoint": self.midpoints} | downwards(self.time, self.frame)
        return Layout({self.name: self.data}, axes)
