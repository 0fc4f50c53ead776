"""The results of a 3-D survey: one quantity at every sample of every bin, or all attributes."""

import copy
from dataclasses import dataclass, field, replace
from typing import TypeVar

from sfcrs.common import CrsError
from sfcrs.common.arrays import Array, as_samples, require_finite
from sfcrs.model.axis import Axis, require_time
from sfcrs.model.bins import Bins
from sfcrs.model.cube import Cube
from sfcrs.model.frame import Frame
from sfcrs.model.profile import Profile
from sfcrs.model.settings import Settings

# With the midpoint m and the half-offset h as vectors, t^2 = (t0 + p.m)^2 + m'B m + h'C h.
COEFFICIENTS = ("px", "py", "bxx", "bxy", "byy", "cxx", "cxy", "cyy")


@dataclass(frozen=True, eq=False)
class Volume:
    """`data` is (y, x, time). `name`, `null`, `level` and `frame` are as in a `Section`."""

    data: Array
    time: Axis
    bins: Bins
    name: str = "stack"
    null: float | None = None
    level: float | None = field(default=None, kw_only=True)
    frame: Frame = field(default=Frame(), kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "data", _on_axes(self.data, self.time, self.bins, "the volume"))
        frame = self.frame.on(self.time, self.bins.x).counting_from(self.level)
        vars(self).update(frame=frame, level=frame.level)


@dataclass(frozen=True, eq=False)
class Cube3:
    """Named panels, each (y, x, time), for one event at each sample. `cube["px"]` gives one.

    Under topography times count from the smooth panel `datum`, and volumes are lifted to `level`.
    """

    panels: dict[str, Array]
    time: Axis
    bins: Bins
    settings: Settings = field(default_factory=Settings)
    level: float | None = field(default=None, kw_only=True)
    frame: Frame = field(default=Frame(), kw_only=True)

    def __post_init__(self) -> None:
        frame = self.frame.on(self.time, self.bins.x).counting_from(self.level)
        v0 = None if self.settings.v0 is None else Profile((self.settings.v0,))
        frame = replace(frame, v0=v0, vabove=v0 if "datum" in self.panels else frame.vabove)
        vars(self).update(frame=frame, level=frame.level)
        panels = {
            name: _on_axes(panel, self.time, self.bins, f"panel {name}")
            for name, panel in self.panels.items()
        }
        object.__setattr__(self, "panels", panels)
        for name, panel in panels.items():
            require_finite(panel, f"panel {name}", "mend the step that made it")

    def __getitem__(self, name: str) -> Array:
        if name not in self.panels:
            raise CrsError(f"the cube has no {name} panel, only {','.join(self.panels)}")
        return self.panels[name]

    def with_panels(self, panels: dict[str, Array]) -> "Cube3":
        """This cube with further panels, whose values are trusted to be numbers."""
        cube = copy.copy(self)
        vars(cube)["panels"] = self.panels | panels
        return cube

    def part(self, x: slice, y: slice) -> "Cube3":
        """Some of the bins. Its panels are views."""
        part = self.with_panels({name: one[y, x] for name, one in self.panels.items()})
        vars(part)["bins"] = replace(self.bins, x=self.bins.x.part(x), y=self.bins.y.part(y))
        return part


AnyCube = TypeVar("AnyCube", bound=Cube | Cube3)


def _on_axes(values: Array, time: Axis, bins: Bins, what: str) -> Array:
    samples = as_samples(values, 3, what)
    require_time(time, samples.shape[-1])
    if samples.shape[:2] != bins.shape:
        raise CrsError(f"{what} has {samples.shape[:2]} traces; its bins need {bins.shape}")
    return samples
