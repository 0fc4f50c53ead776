"""What is fixed for one run, and the tools that a method gets from it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

from sfcrs.common import Curve
from sfcrs.core import band
from sfcrs.core.area import Area
from sfcrs.core.grid import NodeGrid
from sfcrs.core.reader import Reader
from sfcrs.model import Axis, Cube, Line, Section, Settings, Surface
from sfcrs.model.aperture import Apertures


@dataclass(frozen=True, eq=False)
class Setup(Area):
    """The area of the results, and the user's settings with every default filled in.

    It is made once, and passed to each step. A line's results lie on `surface`, and a survey's on
    flat ground.
    """

    settings: Settings
    surface: Surface
    coarse: bool = False  # lines are read at the interval that their band needs

    @classmethod
    def of(cls, settings: Settings, time: Axis, surface: Surface, y: Axis | None = None) -> "Setup":
        """From settings that `defaults` has completed. A survey has an axis `y`."""
        x, y = surface.midpoints, y or Axis(1)
        # The narrowest aperture spans a few bins, by their longer side.
        longer = Axis(max(x.n, y.n), max(abs(x.d), y.d * (y.n > 1)))
        return cls(time, Apertures.of(settings, time, longer), y, x, settings, surface)

    @cached_property
    def vtrend(self) -> Curve:
        """The typical stacking velocity."""
        return Curve.of(self.settings.vtrend)

    @property
    def half_wavelength(self) -> float:
        """That of the slowest events. Datums that differ by less shift them by under a period."""
        return min(self.vtrend.values) * self.apertures.period / 2

    def reader(self, data: Line | Section) -> Reader:
        """Access to traces."""
        if self.coarse and isinstance(data, Line):
            data = band.coarse_line(data, self.settings)
        return Reader.of(data, self.settings, self.surface)

    def grid(self, stride: int | None = None) -> NodeGrid:
        """The samples to work at."""
        return NodeGrid.of(self, stride)

    def for_band(self) -> "Setup":
        """This setup, with the sample interval that the wavelet needs."""
        kept = slice(0, None, band.coarsening(self.time, self.settings))
        time, apertures = self.time.part(kept), self.apertures.at(kept)
        return replace(self, time=time, apertures=apertures, coarse=True)

    def searched(
        self, cube: Cube, search: Callable[[Cube, "Setup"], Cube], stride: int | None = None
    ) -> Cube:
        """The cube with the events that `search` finds at that interval, or at a given `stride`."""
        if stride is not None or (every := band.coarsening(self.time, self.settings)) == 1:
            return search(cube, self)
        found = search(band.coarse_cube(cube, every), self.for_band())
        fine = self.run_line(band.fine_events, "resampling", found, cube, light=True)
        return cube.with_events(fine)
