"""The attributes of every event at every zero-offset sample."""

import copy
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from sfcrs.common import CrsError, storage
from sfcrs.common.arrays import Array, as_samples, require_finite
from sfcrs.common.threads import in_pieces
from sfcrs.model.axis import Axis, require_time
from sfcrs.model.frame import Frame
from sfcrs.model.samples import Layout, Samples
from sfcrs.model.section import Section
from sfcrs.model.settings import Settings
from sfcrs.model.surface import Surface

ORDER = ("stack", "coh", "vnmo", "angle", "knip", "kn", "fold")
RANGES = ("vmin", "vmax", "amin", "amax")
MEASURES = ("trust", "aperture")
# The panels in which a redatumed cube keeps the `v0` and `datum` that it had before.
FLOATING = {"v0": "vfloating", "datum": "floating"}
# Panels that belong to a sample, and are the same for all of its events.
CONTEXT = (*RANGES, *MEASURES, "v0", "datum", *FLOATING.values())
_MADE_BY = {"vnmo": "sfcrsvnmo", "angle": "sfcrsdip", "knip": "sfcrsdip", "kn": "sfcrsdip"}


@dataclass(frozen=True, eq=False, repr=False)
class Cube(Samples):
    """Named panels, each (event, midpoint, time). `cube["angle"]` gives one.

    Events are ordered by `coh`, and a secondary event exists only where its `coh` is positive.
    """

    panels: dict[str, Array]
    time: Axis
    midpoints: Axis
    settings: Settings = field(default_factory=Settings)
    frame: Frame = field(default=Frame(), kw_only=True)

    def __post_init__(self) -> None:
        self._arrange()
        for name, panel in self.panels.items():
            own = panel[:1] if name in CONTEXT else panel
            require_finite(own, f"panel {name}", "mend the step that made it")
        frame = self.frame.on(self.time, self.midpoints)
        object.__setattr__(self, "frame", self.surface.framed(frame, self.settings, self.floating))

    def _layout(self) -> Layout:
        axes = {"event": Axis(self.events), "midpoint": self.midpoints, "time": self.time}
        return Layout(self.panels, axes)

    def _arrange(self) -> None:
        names = [name for name in ORDER if name in self.panels]
        names += [name for name in self.panels if name not in ORDER]
        panels = {name: as_samples(self.panels[name], 3, f"panel {name}") for name in names}
        object.__setattr__(self, "panels", panels)
        for name in panels.keys() & CONTEXT:
            panels[name] = np.broadcast_to(panels[name][:1], (self.events, *panels[name].shape[1:]))
        shape = (len(self["coh"]), self.midpoints.n, self.time.n)
        require_time(self.time, self["coh"].shape[-1])
        if self.midpoints.d == 0:
            raise CrsError("d2=0 is no midpoint step; give the distance between the traces")
        for name, panel in panels.items():
            if panel.shape != shape:
                raise CrsError(f"panel {name} has shape {panel.shape}; the axes need {shape}")

    def __getitem__(self, name: str) -> Array:
        if name not in self.panels:
            remedy = f"; run {_MADE_BY[name]} first" if name in _MADE_BY else ""
            remedy = "; crsattr derives it" if name == "vnmo" and "knip" in self.panels else remedy
            raise CrsError(f"the cube has no {name} panel, only {','.join(self.panels)}{remedy}")
        return self.panels[name]

    @property
    def events(self) -> int:
        """The most events that a sample can hold."""
        return len(self["coh"])

    @property
    def v0(self) -> float:
        """The near-surface velocity, or a typical one if it varies along the line."""
        if self.settings.v0 is None:
            raise CrsError("the near-surface velocity is not known; give v0=")
        return self.settings.v0

    @cached_property
    def surface(self) -> Surface:
        """The midpoints, with their datum and near-surface velocity."""
        return self._surface(self.settings.v0, "v0", "datum")

    @cached_property
    def floating(self) -> Surface | None:
        """The surface that a redatumed cube came from, if it says so."""
        typical = self.settings.vfloating
        return None if typical is None else self._surface(typical, *FLOATING.values())

    def _surface(self, typical: float | None, v0: str, datum: str) -> Surface:
        """From a typical velocity, and the panels of these names where the cube has them."""
        heights = self[datum][0, :, 0] if datum in self.panels else None
        surface = Surface.of(self.midpoints, typical, heights)
        if v0 in self.panels:
            return replace(surface, v0=self[v0][0, :, :1].astype(np.float64))
        return surface

    @property
    def level(self) -> float | None:
        """The elevation of the datum, if there is one and it is flat."""
        heights = self.surface.elevation
        return None if heights is None or np.ptp(heights) else float(heights[0, 0])

    def part(self, x: slice | Array, y: slice | None = None) -> "Cube":
        """Some of the midpoints. The panels of a slice are views."""
        part, surface = object.__new__(Cube), self.surface.part(x)  # it needs no checks
        panels = {name: panel[:, x] for name, panel in self.panels.items()}
        vars(part).update(vars(self), panels=panels, midpoints=surface.midpoints, surface=surface)
        vars(part).pop("floating", None)
        return part

    def present(self) -> Array:
        """Where there is an operator to stack along: always for the first event."""
        present = self["coh"] > 0
        present[0] = True
        return present

    def of_events(self) -> dict[str, Array]:
        """The panels that differ from one event to another."""
        return {name: one for name, one in self.panels.items() if name not in CONTEXT}

    def with_events(self, panels: dict[str, Array]) -> "Cube":
        """This cube with other events, whose values are trusted to be numbers."""
        context = {name: one for name, one in self.panels.items() if name in CONTEXT}
        cube = copy.copy(self)
        object.__setattr__(cube, "panels", context | panels)
        cube._arrange()
        return cube

    def section(self) -> Section:
        """The zero-offset section: the sum of the events' stacks."""
        stack = self["stack"]
        data = storage.zeros(stack.shape[1:])
        in_pieces(lambda rows: stack[:, rows].sum(0, out=data[rows]), data.shape, "summing")
        require_finite(data, "the stack", "mend the step that made it")
        return Section(data, self.time, self.midpoints, frame=self.frame)
