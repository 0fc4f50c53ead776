"""The searches in a zero-offset section: the angle spectrum of plane operators, then K_N."""

from dataclasses import dataclass, replace

import numpy as np

from sfcrs.common import Array, Curve
from sfcrs.engine import Block, Operators, SearchGrid, Setup, TraceReader
from sfcrs.engine.scanning import Peaks, Scan, tile_middles, trials_of
from sfcrs.model import Cube
from sfcrs.model.aperture import FEWEST_TRACES
from sfcrs.model.attributes import Coefficients, time_dip
from sfcrs.model.bounds import bounds_of

PLANE_SHARE = 0.6  # of the midpoint aperture, within which an event counts as plane
STEP = 1 / 5  # between trials, in periods of moveout at the aperture's edge
CURVED_STEP = 2 / 5  # the same for K_N, which Gauss-Newton then refines
MOST_CURVED = 3.0  # |K_N| is searched up to this many K_NIP
POLISH = 3  # Gauss-Newton passes over the angle and K_N together


@dataclass(frozen=True)
class Dips:
    """Trials that are even in the time dip A, by a `step` that varies with time."""

    step: Array
    middle: int

    def place(self, a: Array) -> Array:
        """The trial number of a dip."""
        return self.middle + a / self.step

    def a(self, place: Array) -> Array:
        """The dip of a trial number."""
        return (place - self.middle) * self.step


def angle_scan(
    reader: TraceReader, setup: Setup, steepest: float, fine: int = 1
) -> tuple[Scan, Dips]:
    """The scan with plane operators up to the angle `steepest`, and what its trials mean."""
    plane = setup.apertures.plane[np.minimum(tile_middles(reader), setup.time.n - 1)]
    width = np.maximum(PLANE_SHARE * plane, FEWEST_TRACES * abs(setup.surface.midpoints.d))
    step = STEP / fine * setup.apertures.period / width
    middle = int(time_dip(np.array(steepest), setup.surface.v0.min()) / step.min()) + 3
    tiles = slice(None, None, reader.span)
    a = Dips(step[tiles, None], middle).a(np.arange(2 * middle + 1))
    return Scan(reader, trials_of(a=a, width=width[tiles, None], reach=1.0)), Dips(step, middle)


@dataclass(frozen=True, eq=False)
class ZeroOffset:
    """The searches in a cube's stack, at the nodes of a grid."""

    cube: Cube
    grid: SearchGrid
    scan: Scan
    dips: Dips

    @classmethod
    def of(cls, cube: Cube, setup: Setup, stride: int | None) -> "ZeroOffset":
        """For a setup that has an angle range."""
        limits = Curve.of(setup.settings.amin).values + Curve.of(setup.settings.amax).values
        scan, dips = angle_scan(setup.reader(cube.section()), setup, np.abs(limits).max())
        return cls(cube, setup.grid(stride), scan, dips)

    def angles(self, part: slice, count: int, *, edge: bool = False) -> tuple[Array, Peaks]:
        """A for the `count` best peaks of each node's angle spectrum, and those peaks."""
        nodes, bounds = self.grid.nodes, bounds_of(self.cube, part)
        low, high = self.dips.place(bounds.amin), self.dips.place(bounds.amax)
        wanted = np.zeros((part.stop - part.start, self.cube.time.n), bool)
        wanted[:, nodes] = self.grid.taken(part)
        peaks = self.scan.peaks(
            Block(part, part), low, np.where(wanted, high, low), count, edge=edge
        )
        peaks = Peaks(*(one.take(nodes, axis=-1) for one in peaks))
        flattest = np.clip(self.dips.middle, low, high).take(nodes, axis=-1)
        dips = replace(self.dips, step=self.dips.step[nodes])
        return dips.a(np.where(peaks.score > 0, peaks.place, flattest)), peaks

    def curvatures(self, part: slice, chosen: Array, a: Array, c: Array) -> Operators:
        """Finds B along each dip, and then refines the dip and B together."""
        width, limit = self.grid.apertures.plane, MOST_CURVED * np.abs(c)
        found = self.grid.operators(
            self.scan.reader, part, chosen, Coefficients(a, 0 * a, c), width
        )
        found.search("b", -limit, limit, width, CURVED_STEP)
        found.bound(bounds_of(self.cube, part, self.grid.nodes))
        found.gauss_newton(POLISH)
        return found
