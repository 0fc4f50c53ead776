"""What is fixed for one run, and the tools that a method gets from it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from sfcrs.common import Curve
from sfcrs.core import band
from sfcrs.core.area import Area
from sfcrs.core.grid import SearchGrid
from sfcrs.core.traces import TraceReader
from sfcrs.engine.runner import Runner
from sfcrs.engine.tile import Results, Work
from sfcrs.model import Axis, Cube, Line, Section, Settings, Surface
from sfcrs.model.aperture import Apertures


@dataclass(frozen=True, eq=False)
class Setup:
    """The user's settings with every default filled in. It is made once, and passed to each step.

    Results have the axis `time` and lie on `surface`. `vtrend` is the typical stacking velocity.
    """

    settings: Settings
    time: Axis
    surface: Surface
    apertures: Apertures
    vtrend: Curve
    runner: Runner
    coarse: bool = False  # lines are read at the interval that their band needs

    @classmethod
    def of(cls, settings: Settings, time: Axis, surface: Surface, runner: Runner) -> "Setup":
        """From settings that `methods.defaults` has completed."""
        apertures = Apertures.of(settings, time, surface.midpoints)
        return cls(settings, time, surface, apertures, Curve.of(settings.vtrend), runner)

    def reader(self, data: Line | Section, *, binned: bool = False) -> TraceReader:
        """Access to traces. With `binned`, each is shared between its two nearest midpoints."""
        if self.coarse and isinstance(data, Line):
            data = band.coarse_line(data, self.settings)
        return TraceReader.of(data, self.settings, self.surface, binned=binned)

    def for_band(self) -> "Setup":
        """This setup, with the sample interval that the wavelet needs."""
        every = band.coarsening(self.time, self.settings)
        time, apertures = (
            band.coarse_axis(self.time, every),
            self.apertures.at(slice(0, None, every)),
        )
        return replace(self, time=time, apertures=apertures, coarse=True)

    def searched(
        self, cube: Cube, search: Callable[[Cube, "Setup"], Cube], stride: int | None = None
    ) -> Cube:
        """The cube with the events that `search` finds at that interval, or at a given `stride`."""
        if stride is not None or (every := band.coarsening(self.time, self.settings)) == 1:
            return search(cube, self)
        found = search(band.coarse_cube(cube, every), self.for_band())
        return cube.with_events(
            self.run(
                lambda block: band.fine_events(found, cube, block.inner), "resampling", light=True
            )
        )

    @property
    def half_wavelength(self) -> float:
        """That of the slowest events. Datums that differ by less shift them by under a period."""
        return min(self.vtrend.values) * self.apertures.period / 2

    @property
    def area(self) -> Area:
        """The line as a grid of one row."""
        return Area(
            self.time, self.apertures, Axis(1), self.surface.midpoints, self.runner, line=True
        )

    def grid(self, stride: int | None = None) -> SearchGrid:
        """The samples to search at."""
        return SearchGrid.of(self.time, self.surface, self.apertures, stride)

    def run(
        self, work: Work, label: str, halo: int = 0, least: int = 4, *, light: bool = False
    ) -> Results:
        """Runs `work` on every block, with `halo` neighbours, and joins its results."""
        return self.runner.run(work, self.surface.midpoints.n, label, halo, least, light=light)
