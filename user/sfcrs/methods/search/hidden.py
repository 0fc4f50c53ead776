"""Events that the CMP stack hides, such as a fault plane's reflection among dense beds."""

import math
from dataclasses import dataclass, replace

import numpy as np

from sfcrs.common import Array, Curve
from sfcrs.engine import Block, Operators, Results, SearchGrid, Setup
from sfcrs.engine.events import by_coherence, distinct, distinct_angles
from sfcrs.engine.grid import MEASURED
from sfcrs.engine.moves import collected, moves_of
from sfcrs.engine.scanning import Scan, tile_middles, trials_of
from sfcrs.methods.search.remainder import Remainder, remainder_of
from sfcrs.methods.search.zero_offset import Dips
from sfcrs.model import Cube, Line, tilt
from sfcrs.model.aperture import APART
from sfcrs.model.attributes import Coefficients, coefficients_of, signal_to_noise, time_dip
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


def with_hidden(cube: Cube, line: Line, setup: Setup, stride: int | None, minsnr: float) -> Cube:
    """The cube with the further events that stand out once the prevailing ones are taken away.

    They are searched on a coarse grid, and stay where they line up along their own dip.
    """
    grid = _coarse_grid(setup, stride)
    remainder = remainder_of(cube, line, setup, grid)
    if remainder is None:
        return cube
    search = _Search(cube, grid, remainder, *_dip_scan(remainder, setup))
    reader, dx = setup.reader(line), abs(cube.midpoints.d)
    radii = np.maximum(ALONG * setup.apertures.plane / dx, 2)

    def measure(block: Block) -> Results:
        chosen, found = search.refined(block.inner, *search.peaks(block.inner))
        operators = grid.operators(reader, block.inner, chosen, found)
        operators.measure()
        coh = operators.panel("coh")
        chosen &= (signal_to_noise(coh, operators.panel("fold")) >= minsnr) & (coh >= FAINTEST)
        chosen &= coh < UNEXPLAINED * (1 - cube["coh"][0, block.inner][:, grid.nodes])
        return {"nodes": grid.measured(operators, chosen)}

    def join(block: Block) -> Results:
        part, found = block.inner, _lined_up(measured, grid, radii, block)
        panels = {
            name: np.concatenate([known, found.get(name, 0 * found["coh"])])
            for name, known in cube.of_events(part).items()
        }
        present = np.concatenate([cube.present(part), found["coh"] > 0])
        v0 = cube.v0_at(part)
        panels["coh"] *= distinct_angles(panels["angle"], v0, present, setup.apertures)
        return {name: panel[: cube.events] for name, panel in by_coherence(panels).items()}

    measured = setup.run(measure, "hidden events")["nodes"]
    return cube.with_events(setup.run(join, "lining up", math.ceil(radii.max()), light=True))


def _coarse_grid(setup: Setup, stride: int | None) -> SearchGrid:
    """Nodes about half a period apart. The steps along the line are powers of two."""
    grid = setup.grid(stride or max(int(setup.apertures.period / setup.time.d / 2 + 0.3), 1))
    widest = np.maximum(grid.apertures.plane / abs(setup.surface.midpoints.d) / PLACES, 1)
    return grid if stride == 1 else replace(grid, steps=2 ** np.log2(widest + 1e-3).astype(int))


def _dip_scan(remainder: Remainder, setup: Setup) -> tuple[Scan, Dips]:
    """The scan with plane operators, each of which has the stacking velocity that suits its dip."""
    reader, settings, surface = remainder.reader, setup.settings, setup.surface
    apertures = remainder.apertures.at(np.minimum(tile_middles(reader), reader.line.time.n - 1))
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
    grid: SearchGrid
    remainder: Remainder
    scan: Scan
    dips: Dips

    @property
    def samples(self) -> Array:
        """The remainder's sample at each node."""
        every = round(self.remainder.reader.line.time.d / self.cube.time.d)
        return np.minimum((self.grid.nodes + every // 2) // every, len(self.dips.step) - 1)

    @property
    def growth(self) -> Array:
        """By what share of themselves the remainder's offsets grow in a second, at each node."""
        logs, dt = np.log(self.remainder.apertures.half_offset), self.remainder.reader.line.time.d
        return np.asarray(np.diff(logs, append=logs[-1])[self.samples] / dt)

    def peaks(self, part: slice) -> tuple[Array, Array]:
        """Which peaks of the dip spectra are high enough and new, and their A."""
        surface, grid, samples = self.cube.surface, self.grid, self.samples
        dips = replace(self.dips, step=self.dips.step[samples])
        limits = np.zeros((2, part.stop - part.start, len(self.dips.step)))
        for limit, a in zip(limits, bounds_of(self.cube, part, grid.nodes)[:2], strict=True):
            seen = tilt.apparent(surface, part, Coefficients(a, a, a), grid.apertures.t0).a
            limit[:, samples] = dips.place(seen) * grid.taken(part)
        (low, high), count = limits, min(self.cube.events - 1, MOST_PEAKS)
        peaks = self.scan.peaks(Block(part, part), low, high, count)
        a, strong = dips.a(peaks.place[..., samples]), peaks.score[..., samples] > PEAK
        return self._new(part, strong & grid.taken(part), a), a

    def refined(self, part: slice, chosen: Array, a: Array) -> tuple[Array, Coefficients]:
        """Which of the chosen stand out at their best A, B and C, and those, for flat ground."""
        grid, remainder = self.grid, self.remainder
        squares = remainder.apertures.half_offset[self.samples] ** 2
        start, width = Coefficients(a, 0 * a, -DIP_EFFECT * a * a * squares), grid.apertures.plane
        leeway = LEEWAY * remainder.flat[:, part] * squares
        left = Operators(remainder.reader, part, grid.times, chosen, start, width, np.array(1.0))
        left.search("c", start.c - leeway, start.c + leeway, np.array(1.0), C_STEP)
        left.bound(UNBOUNDED)
        left.gauss_newton(PASSES)
        a, b, c = left.coefficients()
        # The offsets of a class grow with time, so they change along an event's dip and moveout.
        change = np.clip(c * self.growth / grid.apertures.t0, -0.5, 0.5)
        a, c = a * (1 - MEAN_SQUARE * change), c / (1 + change)
        chosen = chosen & (signal_to_noise(left.panel("coh"), left.panel("fold")) >= CLEAR)
        chosen = self._new(part, chosen & (left.panel("lean") < MOST_LEAN), a, b)
        seen = Coefficients(a, b, remainder.flat[:, part] + c / squares)
        found = tilt.actual(self.cube.surface, part, seen, grid.apertures.t0)
        return chosen & _within(found, bounds_of(self.cube, part, grid.nodes)), found

    def _new(self, part: slice, chosen: Array, a: Array, b: Array | None = None) -> Array:
        """Those of the chosen whose dip differs from each other's and from the known events'.

        With `b` it has to differ nearby too: an operator that curves into a bed stacks that bed.
        """
        cube, nodes, apertures = self.cube, self.grid.nodes, self.grid.apertures
        known = tilt.apparent(cube.surface, part, coefficients_of(cube, part, nodes), apertures.t0)
        gap = np.abs(a[:, None] - known.a)
        if b is not None:
            gap -= np.abs(b[:, None] - known.b) * TURN * apertures.plane / apertures.t0
        repeats = (gap < APART * apertures.dip_resolution) & cube.present(part)[..., nodes]
        return distinct(a, chosen & ~repeats.any(axis=1), apertures)


def _within(found: Coefficients, bounds: Bounds) -> Array:
    """Whether events keep to the ranges. `vmax` holds for their velocity if they were flat.

    Dip raises the stacking velocity, so a range that suits the beds ends below a steep event's.
    """
    a, _, c = found
    in_angle = (bounds.amin < a) & (a < bounds.amax)
    return np.asarray(in_angle & (c > 0) & (c < bounds.cmax) & (c + a * a > bounds.cmin))


def _lined_up(measured: Array, grid: SearchGrid, radii: Array, block: Block) -> dict[str, Array]:
    """The panels of the `measured` nodes, each averaged along its event over `radii[time]` traces.

    `coh` is 0 where too few agree. Noise gives short pieces, and a reflection goes on.
    """
    near = measured[:, block.outer].transpose(1, 2, 0)
    ix, node, event = np.nonzero(~np.isnan(near["dip"]))
    found, samples = near[ix, node, event], grid.nodes[node]
    values = [found[name] for name in MEASURED]
    shape = found["dip"], found["bend"]
    moves = moves_of(
        ix + block.outer.start, samples, *shape, radii[samples], grid.steps[node], values
    )
    cover, _, panels = collected(
        moves, block.inner, grid.spacing, grid.apart, len(measured), MEASURED
    )
    some = slice(int(cover.any(axis=(1, 2)).sum()))  # the events that occur at all
    cover, panels = cover[some], {name: panel[some] for name, panel in panels.items()}
    places = np.arange(block.inner.start, block.inner.stop)[:, None] + 0.5
    to_ends = np.array([places, grid.surface.midpoints.n - places])
    on_line = 1 - (np.maximum(1 - to_ends / radii, 0) ** 2 / 2).sum(axis=0)  # of the weights
    return panels | {"coh": panels["coh"] * (cover >= SUPPORT * on_line)}
