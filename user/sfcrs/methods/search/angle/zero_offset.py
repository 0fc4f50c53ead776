"""The searches in a zero-offset section: the angle spectrum of plane operators, then K_N."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sfcrs.common import Array, Curve
from sfcrs.core.grid import NodeGrid
from sfcrs.core.operators import Found
from sfcrs.core.reader import Reader
from sfcrs.core.scanning import Peaks, Scan, tile_middles, trials_of
from sfcrs.core.setup import Setup
from sfcrs.model import Cube
from sfcrs.model.aperture import FEWEST_TRACES
from sfcrs.model.attributes import Coefficients, time_dip
from sfcrs.model.bounds import Bounds, bounds_of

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


def angle_scan(reader: Reader, setup: Setup, steepest: float, fine: int = 1) -> tuple[Scan, Dips]:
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

    grid: NodeGrid
    scan: Scan
    dips: Dips  # at the nodes
    cube: Cube

    @classmethod
    def of(cls, cube: Cube, setup: Setup, stride: int | None) -> "ZeroOffset":
        """For a setup that has an angle range."""
        limits = Curve.of(setup.settings.amin).values + Curve.of(setup.settings.amax).values
        scan, dips = angle_scan(setup.reader(cube.section()), setup, np.abs(limits).max())
        grid = setup.grid(stride)
        dips = replace(dips, step=dips.step[grid.nodes])
        return cls(grid, scan, dips, cube)

    def part(self, x: slice, y: slice = slice(None)) -> "ZeroOffset":
        """Those at some of the midpoints."""
        return replace(self, scan=self.scan.part(x), cube=self.cube.part(x))

    @cached_property
    def bounds(self) -> Bounds:
        """The ranges at the nodes."""
        return bounds_of(self.cube, self.grid.nodes)

    def angles(self, wanted: Array, count: int, *, edge: bool = False) -> tuple[Array, Peaks]:
        """A for the `count` best peaks of the `wanted` nodes' angle spectra, and those peaks."""
        dips, bounds, at = self.dips, self.bounds, (self.grid.nodes, wanted)
        low, high = dips.place(bounds.amin), dips.place(bounds.amax)
        flattest = np.minimum(np.maximum(low, dips.middle), high)
        peaks = self.scan.peaks(low, high, count, edge=edge, at=at)
        return dips.a(np.where(peaks.score > 0, peaks.place, flattest)), peaks

    def curvatures(self, chosen: Array, a: Array, c: Array) -> Found:
        """Finds B along each dip, and then refines the dip and B together."""
        width, most = self.grid.apertures.plane, np.abs(c * np.float64(MOST_CURVED))
        start = Coefficients(a, np.zeros(1), c)
        operators = self.grid.operators(self.scan.reader, chosen, start, width)
        operators.search("b", -most, most, width, CURVED_STEP)
        operators.bound(self.bounds)
        operators.gauss_newton(POLISH)
        return operators.found()
