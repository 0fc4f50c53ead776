"""What a line, a stack, a velocity or a table knows about itself.

`io/frames.py` reads and writes it, and `model/matching.py` compares two.
"""

from dataclasses import dataclass, replace

import numpy as np

from sfcrs.common import Array, CrsError
from sfcrs.model.axis import DEPTH, Axis
from sfcrs.model.numbering import AreaNumbers
from sfcrs.model.profile import Profile
from sfcrs.model.track import Track

# The largest shifts of a table of statics, by which it is known again: positions and seconds.
Shifts = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Frame:
    """The frame of reference of some samples. A field that is left empty is not known.

    An item completes its frame from its axes, and a cube from its panels and settings too.
    """

    # Where it is.
    track: Track = ()  # positions with their map coordinates
    course: tuple[float, ...] = ()  # the `Course` that gave the positions, and keeps their origin
    extent: tuple[float, ...] = ()  # the ends of the midpoints that were recorded: x, and then y
    cdps: Profile | None = None  # the user's CDP number at each position
    by_cdp: bool = False  # the positions were counted off from those, for want of coordinates
    swath: bool = False  # several lines of stations side by side are taken as one
    trusted: bool = False  # its trace headers are taken as they stand, and are not mended
    inlines: AreaNumbers | None = None
    fold: Profile | None = None  # the traces that were recorded in each bin
    terrain: Profile | None = None  # the elevation of the ground

    # Its vertical axis. It counts from a flat level, or a floating datum, or else the ground.
    depth: bool = False
    level: float | None = None
    on_datum: bool = False
    on_ground: bool = False
    surface: Profile | None = None  # the elevation of that datum, or of the ground under the level
    vabove: Profile | None = None  # the velocity between that surface and the level

    unit: str = ""

    # What has been done to it.
    corrected: float | None = None  # the level to which statics have moved the prestack traces
    shifted: bool = False  # they have had statics of some kind
    applied: tuple[Shifts, ...] = ()  # the tables of residual statics among those
    vreplaced: float | None = None  # the velocity that has taken the place of the soil's
    mixed: float = 1.0  # the neighbouring traces of a shot that a filter has made share their noise
    migrated: bool = False
    flattened: bool = False  # prestack traces have had their moveout removed
    v0: Profile | None = None  # the near-surface velocity behind its angles and curvatures

    def on(self, vertical: Axis, across: Axis) -> "Frame":
        """With what the axes tell."""
        told = {"depth": vertical.label == DEPTH, "track": across.track, "unit": across.unit}
        return replace(self, **told)  # type: ignore[arg-type]

    def counting_from(self, level: float | None, on_datum: bool = False) -> "Frame":
        """With this level or floating datum, if one is given."""
        level = self.level if level is None and not on_datum else level
        on_datum = level is None and (on_datum or self.on_datum)
        return replace(self, level=level, on_datum=on_datum)

    @property
    def moved(self) -> bool:
        """Whether statics or redatuming have taken it from the ground to a level."""
        return self.level is not None and (self.vabove is not None or self.corrected is not None)

    def heights(self, x: Array) -> Array | None:
        """The elevation from which its vertical axis counts, if that is known."""
        if self.level is not None:
            return np.full(len(x), self.level)
        return self.surface.at(x) if self.on_datum and self.surface else None

    @property
    def datum(self) -> str:
        """Where its vertical axis counts from, in words."""
        if self.level is not None:
            return f"level={self.level:.8g}"
        return "a floating datum" if self.on_datum else "the ground" if self.on_ground else ""

    def scaled(self, by: float) -> "Frame":
        """With every length and velocity times a factor. The numbers of a survey are dropped."""
        if by == 1:
            return self
        lengths = {name: getattr(self, name) for name in ("level", "corrected", "vreplaced")}
        profiles = {name: getattr(self, name) for name in ("surface", "vabove", "v0", "terrain")}
        return replace(
            self,
            track=tuple((by * x, by * east, by * north) for x, east, north in self.track),
            course=self.course[:2] + tuple(by * one for one in self.course[2:]),
            extent=tuple(by * one for one in self.extent),
            cdps=self.cdps and self.cdps.scaled(by, 1),
            fold=self.fold and self.fold.scaled(by, 1),
            inlines=None,
            **{name: one and by * one for name, one in lengths.items()},
            **{name: one and one.scaled(by, by) for name, one in profiles.items()},
        )

    def unplaced(self) -> "Frame":
        """Without what goes by position, for traces that get new coordinates."""
        nowhere = {
            "cdps": None,
            "inlines": None,
            "surface": None,
            "fold": None,
            "terrain": None,
            "by_cdp": False,
            "trusted": False,
        }
        return replace(self, track=(), course=(), extent=(), **nowhere)  # type: ignore[arg-type]

    def require_unmigrated(self, what: str) -> None:
        """Refuses an image where a method needs the wavefield as it was recorded."""
        if self.depth:
            raise CrsError(f"{what} is in depth already; give the data in time")
        if self.migrated:
            raise CrsError(f"{what} is migrated already; give the data from before sfcrsmig")
        if self.flattened:
            raise CrsError(f"{what} has no moveout left; give the data from before sfcrsnmo")
