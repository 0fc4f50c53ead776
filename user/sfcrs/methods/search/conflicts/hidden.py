"""Events that the CMP stack hides, such as a fault plane's reflection among dense beds."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sfcrs.common import Array, Curve
from sfcrs.common.arrays import single
from sfcrs.core.events import Panels, known_at, on_datum
from sfcrs.core.grid import NodeGrid
from sfcrs.core.operators import Operators
from sfcrs.core.reader import Reader
from sfcrs.core.scanning import Scan, tile_middles, trials_of
from sfcrs.core.setup import Setup
from sfcrs.engine import Block, Results
from sfcrs.methods.search.angle.zero_offset import Dips
from sfcrs.methods.search.conflicts import kernels
from sfcrs.methods.search.conflicts.kernels import Dipping
from sfcrs.methods.search.conflicts.remainder import Remainder, remainder_of
from sfcrs.model import Cube, Line, tilt
from sfcrs.model.aperture import Apertures
from sfcrs.model.attributes import Coefficients, time_dip
from sfcrs.model.bounds import Bounds, bounds_of

STEP = 1 / 3  # between trial dips, in periods of moveout at the aperture's edge
DIP_EFFECT = 0.9  # a dip A lowers C by this times A^2: by 1 in a constant velocity, else by less
PLACES = 3  # at least so many searched midpoints span the half-width of the aperture
MOST_PEAKS = 2  # of a node's dip spectrum
PEAK = 6.0  # semblance times fold that a peak needs
LEEWAY = 0.3  # of a flat event's C: how far from the expected one C is then searched
C_STEP = 1 / 4  # between those trials, in periods of moveout
PASSES = 3  # of Gauss-Newton in the remainder
MEAN_SQUARE = 1 / 3  # of offsets that are spread evenly from 0 to 1
CLEAR = 10.0  # the signal-to-noise ratio that an event then needs there
MOST_LEAN = 0.6  # more means that an event lies on one side of the node only
FAINTEST = 0.015  # semblance in the whole line; less may be what a strong event leaks
UNEXPLAINED = 10.0  # a semblance of so many times what the first event leaves is its leak too
TURN = 0.5  # of the aperture, within which an event must not turn into a known one's dip
ALONG = 0.8  # of the aperture: how far an event is followed to each side
SUPPORT = 0.4  # the share of that stretch in which it has to be found
UNBOUNDED = Bounds(*np.array([[-np.inf], [np.inf], [-np.inf], [np.inf]]))


def with_hidden(
    cube: Cube, line: Line, reader: Reader, setup: Setup, stride: int | None, minsnr: float
) -> Cube:
    """The cube with the further events that stand out once the prevailing ones are taken away.

    They are searched on a coarse grid, and stay where they line up along their own dip: noise
    gives short pieces, and a reflection goes on.
    """
    grid = _coarse_grid(setup, stride)
    remainder = remainder_of(cube, line, reader, setup, grid)
    if remainder is None:
        return cube
    search = _Search(cube, grid, remainder.apertures, remainder.flat, *_dip_scan(remainder, setup))
    radii = np.maximum(ALONG * setup.apertures.plane / setup.size, 2)

    def measure(block: Block, search: _Search, reader: Reader) -> Results:
        cube, limits = search.cube, bounds_of(search.cube, grid.nodes)
        leaks = UNEXPLAINED * (1 - cube["coh"][0].take(grid.nodes, axis=-1))
        chosen, start = search.refined(*search.peaks(grid.taken(block.inner), limits))
        chosen &= _within(start, limits)
        operators = grid.operators(reader, chosen, start)
        operators.measure()
        found = operators.found()
        chosen &= (found.strength >= minsnr) & (found.coh >= FAINTEST) & (found.coh < leaks)
        return {"nodes": grid.measured(cube, found, chosen)}

    def join(block: Block, cube: Cube, measured: Array) -> Results:
        given = (cube := cube.part(block.within)).of_events()
        found = grid.lined_up(block, measured, radii, SUPPORT)
        shape = len(given), cube.events + len(found["coh"]), block.size, cube.time.n
        panels = Panels(given, np.empty(shape, np.float32))
        for name, panel in panels.items():
            panel[: cube.events], panel[cube.events :] = given[name], found.get(name, 0)
        apart = cube.surface.v0, setup.apertures
        return {name: panel[: cube.events] for name, panel in panels.sorted(apart).items()}

    found, halo = setup.run_line(measure, "hidden events", search, reader), math.ceil(radii.max())
    panels = setup.run_line(join, "lining up", cube, found["nodes"], halo=halo, light=True)
    return cube.with_events(panels)


def _coarse_grid(setup: Setup, stride: int | None) -> NodeGrid:
    """Nodes about half a period apart. The steps along the line are powers of two."""
    grid = setup.grid(stride or max(int(setup.apertures.period / setup.time.d / 2 + 0.3), 1))
    widest = np.maximum(grid.in_bins(grid.apertures.plane) / PLACES, 1)
    return grid if stride == 1 else replace(grid, steps=2 ** np.log2(widest + 1e-3).astype(int))


def _dip_scan(remainder: Remainder, setup: Setup) -> tuple[Scan, Dips]:
    """The scan with plane operators, each of which has the stacking velocity that suits its dip."""
    reader, settings, surface = remainder.reader, setup.settings, setup.surface
    apertures = remainder.apertures.at(np.minimum(tile_middles(reader), reader.time.n - 1))
    step, tiles = STEP * apertures.period / apertures.plane, (slice(None, None, reader.span), None)
    steepest = np.abs(Curve.of(settings.amin).values + Curve.of(settings.amax).values).max()
    middle = int(time_dip(steepest, surface.v0.min()) / step.min()) + 3
    a = Dips(step[tiles], middle).a(np.arange(2 * middle + 1))
    c = -DIP_EFFECT * (a * apertures.half_offset[tiles]) ** 2
    trials = trials_of(a=a, c=c, width=apertures.plane[tiles], reach=1.0)
    return Scan(reader, trials), Dips(step, middle)


@dataclass(frozen=True, eq=False)
class _Search:
    """The search in the remainder. Arrays are (event, midpoint, node), and dips are the datum's."""

    cube: Cube
    grid: NodeGrid
    apertures: Apertures  # these two are the remainder's
    flat: Array
    scan: Scan
    dips: Dips

    def part(self, x: slice, y: slice) -> "_Search":
        """That at some of the midpoints."""
        return replace(self, cube=self.cube.part(x), flat=self.flat[:, x], scan=self.scan.part(x))

    @cached_property
    def samples(self) -> Array:
        """The remainder's sample at each node."""
        every = round(self.scan.reader.time.d / self.cube.time.d)
        return np.minimum((self.grid.nodes + every // 2) // every, len(self.dips.step) - 1)

    @cached_property
    def growth(self) -> Array:
        """By what share of themselves the remainder's offsets grow in a second, at each node."""
        logs, dt = np.log(self.apertures.half_offset), self.scan.reader.time.d
        return np.asarray(np.diff(logs, append=logs[-1])[self.samples] / dt)

    @cached_property
    def earlier(self) -> Dipping:
        """The events that have been found before."""
        true, _, present = known_at(self.cube, self.grid.nodes)
        a, b, _ = on_datum(self.cube, true, self.grid.apertures.t0)
        return Dipping(a, b, present)

    def peaks(self, taken: Array, bounds: Bounds) -> tuple[Array, Array]:
        """Which peaks of the `taken` nodes' dip spectra are high enough and new, and their A."""
        surface, t0, at = self.cube.surface, self.grid.apertures.t0, self.samples
        dips = Dips(self.dips.step[at], self.dips.middle)
        low, high = (
            dips.place(tilt.apparent(surface, Coefficients(a, a, a), t0).a)
            for a in (bounds.amin, bounds.amax)
        )
        peaks = self.scan.peaks(low, high, min(self.cube.events - 1, MOST_PEAKS), at=(at, taken))
        a = dips.a(peaks.place)
        return self._new((peaks.score > PEAK) & taken, a, a, 0.0), a

    def refined(self, chosen: Array, a: Array) -> tuple[Array, Coefficients]:
        """Which of the chosen stand out at their best A, B and C, and those, for flat ground."""
        grid, one = self.grid, np.ones(1)
        squares, flat = self.apertures.half_offset[self.samples] ** 2, self.flat
        start = Coefficients(a, 0 * one, -DIP_EFFECT * squares * a * a)
        leeway, width = LEEWAY * squares * flat, grid.apertures.plane
        low, high = start.c - leeway, start.c + leeway
        operators = Operators(self.scan.reader, grid.times, chosen, start, width, one)
        operators.search("c", low, high, one, C_STEP)
        operators.bound(UNBOUNDED)
        operators.gauss_newton(PASSES)
        a, b, c = (found := operators.found()).terms
        # The offsets of a class grow with time, so they change along an event's dip and moveout.
        change = (c * (self.growth / grid.apertures.t0)).clip(-0.5, 0.5)
        a, c = a * (1 - MEAN_SQUARE * change), c / (1 + change)
        chosen = chosen & (found.strength >= CLEAR) & (found.lean < MOST_LEAN)
        seen = Coefficients(a, b, flat + c / squares)
        return self._new(chosen, a, b, TURN), tilt.actual(
            self.cube.surface, seen, grid.apertures.t0
        )

    def _new(self, chosen: Array, a: Array, b: Array, turn: float) -> Array:
        """Those of the chosen whose dip differs from each other's and from the known events'.

        It has to differ within the share `turn` of the aperture too: an operator that curves into
        a bed stacks that bed.
        """
        apertures, own = self.grid.apertures, Dipping(single(a), single(b), chosen)
        ways = turn * apertures.plane / apertures.t0
        kernels.drop_known(own, self.earlier, ways, apertures.dips_apart)
        return chosen


def _within(found: Coefficients, bounds: Bounds) -> Array:
    """Whether events keep to the ranges. `vmax` holds for their velocity if they were flat.

    Dip raises the stacking velocity, so a range that suits the beds ends below a steep event's.
    """
    a, _, c = found
    in_angle = (bounds.amin < a) & (a < bounds.amax)
    return np.asarray(in_angle & (c > 0) & (c < bounds.cmax) & (c + a * a > bounds.cmin))
