"""The results of a 3-D survey: one quantity at every sample of every bin, or all attributes."""

import copy
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from typing import TypeVar

import numpy as np

from sfcrs.common import CrsError
from sfcrs.common.arrays import Array, as_samples, require_finite
from sfcrs.model.axis import Axis, require_time
from sfcrs.model.bins import Bins
from sfcrs.model.cube import Cube
from sfcrs.model.frame import Frame
from sfcrs.model.profile import Profile
from sfcrs.model.samples import Layout, Samples, downwards
from sfcrs.model.section import Section
from sfcrs.model.settings import Settings

# With the midpoint m and the half-offset h as vectors, t^2 = (t0 + p.m)^2 + m'B m + h'C h.
COEFFICIENTS = ("px", "py", "bxx", "bxy", "byy", "cxx", "cxy", "cyy")
OF_EVENT = ("stack", "coh", *COEFFICIENTS, "fold")  # other panels belong to the sample


@dataclass(frozen=True, eq=False, repr=False)
class Volume(Samples):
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

    def _layout(self) -> Layout:
        axes = {"y": self.bins.y, "x": self.bins.x} | downwards(self.time, self.frame)
        return Layout({self.name: self.data}, axes)

    def require_on(self, bins: Bins, key: str) -> None:
        """Refuses to serve as parameter `key` if it lies on other bins, or in depth."""
        own, other = (
            one.on_map(np.array([[one.x.o, one.y.o], [one.x.last, one.y.last]]))
            for one in (self.bins, bins)
        )
        if self.bins.shape != bins.shape or not np.allclose(own, other, 0, bins.x.d / 4):
            raise CrsError(f"{key}= has the bins {self.bins}, and not {bins}; make it on those")
        if self.frame.depth:
            raise CrsError(f"{key}= is in depth; give it in time")

    def as_section(self) -> Section:
        """Its traces row by row, for work that takes one at a time."""
        traces, frame = self.data.reshape(-1, self.time.n), self.frame
        return Section(
            traces, self.time, replace(self.bins.x, n=len(traces)), self.name, frame=frame
        )

    @classmethod
    def of(cls, section: Section, bins: Bins) -> "Volume":
        """The reverse of `as_section`."""
        data = section.data.reshape(*bins.shape, -1)
        return cls(data, section.time, bins, section.name, frame=section.frame)


@dataclass(frozen=True, eq=False, repr=False)
class Cube3(Samples):
    """Named panels, each (y, x, time), for the first event at each sample. `cube["px"]` gives one.

    `further` has the panels of the events that cross it. They are absent where their `coh` is 0.
    Under topography times count from the smooth panel `datum`, and volumes are lifted to `level`.
    """

    panels: dict[str, Array]
    time: Axis
    bins: Bins
    settings: Settings = field(default_factory=Settings)
    level: float | None = field(default=None, kw_only=True)
    frame: Frame = field(default=Frame(), kw_only=True)
    further: tuple[dict[str, Array], ...] = field(default=(), kw_only=True)

    def __post_init__(self) -> None:
        frame = self.frame.on(self.time, self.bins.x).counting_from(self.level)
        v0 = None if self.settings.v0 is None else Profile((self.settings.v0,))
        frame = replace(frame, v0=v0, vabove=v0 if "datum" in self.panels else frame.vabove)
        vars(self).update(frame=frame, level=frame.level)
        first, *further = (
            {
                name: _on_axes(one, self.time, self.bins, f"panel {name}")
                for name, one in own.items()
            }
            for own in (self.panels, *self.further)
        )
        vars(self).update(panels=first, further=tuple(further))
        for own in first, *further:
            for name, panel in own.items():
                require_finite(panel, f"panel {name}", "mend the step that made it")

    def _layout(self) -> Layout:
        events = [self.event(k).panels for k in range(self.events)]
        panels = {name: [one[name] for one in events] for name in self.panels}
        axes = {"event": Axis(self.events), "y": self.bins.y, "x": self.bins.x, "time": self.time}
        return Layout(panels, axes)

    @property
    def events(self) -> int:
        """The most events at one sample."""
        return 1 + len(self.further)

    def event(self, k: int) -> "Cube3":
        """The cube of one event alone, counted from 0."""
        cube = copy.copy(self)
        vars(cube).update(panels=self.panels | (self.further[k - 1] if k else {}), further=())
        return cube

    def __getitem__(self, name: str) -> Array:
        if name not in self.panels:
            raise CrsError(f"the cube has no {name} panel, only {','.join(self.panels)}")
        return self.panels[name]

    def with_panels(self, panels: dict[str, Array], *further: dict[str, Array]) -> "Cube3":
        """With more panels, also for its `further` events. They are trusted to be numbers."""
        cube = copy.copy(self)
        pairs = zip_longest(self.further, further, fillvalue=dict[str, Array]())
        vars(cube).update(panels=self.panels | panels, further=tuple(a | b for a, b in pairs))
        return cube

    def part(self, x: slice, y: slice) -> "Cube3":
        """Some of the bins. Its panels are views."""
        events = self.panels, *self.further
        part = self.with_panels(*({name: one[y, x] for name, one in own.items()} for own in events))
        vars(part)["bins"] = replace(self.bins, x=self.bins.x.part(x), y=self.bins.y.part(y))
        return part


AnyCube = TypeVar("AnyCube", bound=Cube | Cube3)


def _on_axes(values: Array, time: Axis, bins: Bins, what: str) -> Array:
    samples = as_samples(values, 3, what)
    require_time(time, samples.shape[-1])
    if samples.shape[:2] != bins.shape:
        raise CrsError(f"{what} has {samples.shape[:2]} traces; its bins need {bins.shape}")
    return samples
