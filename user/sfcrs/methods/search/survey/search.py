"""The search for a survey's eight attributes, a few at a time.

The operator is t^2 = (t0 + p.m)^2 + m'Bm + h'Ch, for the vectors m and h of midpoint and
half-offset. Its terms are the DIPS px and py, and xx, xy and yy of each of the matrices B and C.

1. A scan that knows no azimuth has given the CMP volume and a mean moveout (see `winding`).
2. In that volume, a scan of plane operators gives the two dips, and searches along them give B.
3. In the traces, each part of C that the offsets determine is searched (see `azimuths`).
4. The terms are smoothed, Gauss-Newton moves all eight together, and they are smoothed again.
5. The events found are taken out of the CMP volume, and the same search finds those that cross.

`Search.attributes` runs the last four, on `CoarseBins`. Arrays are (event, site, time) with one
event, as for a line. `apertures.plane` is the half-width of a plane reflector's Fresnel zone.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sfcrs.common import Array, Curve
from sfcrs.common.arrays import records
from sfcrs.core.coarse import PANELS, CoarseBins
from sfcrs.core.events import distinct_terms, known_at
from sfcrs.core.kernels.layout import RANGE, SURVEY_TRIAL
from sfcrs.core.kernels.scan import scan_spectra
from sfcrs.core.kernels.sweep import measure_points
from sfcrs.core.operators import Found, Operators
from sfcrs.core.reader import Reader
from sfcrs.engine.tile import Results, Tile
from sfcrs.methods.search.angle.zero_offset import CURVED_STEP, PLANE_SHARE, POLISH
from sfcrs.methods.search.defaults.defaults import ALIASED
from sfcrs.methods.search.optim import FLOOR, PASSES
from sfcrs.methods.search.smoothing.smooth import Smoothing, smooth
from sfcrs.methods.search.survey.azimuths import UNIT, Coverage, dip_effect
from sfcrs.model import Cube3
from sfcrs.model.aperture import FEWEST_TRACES
from sfcrs.model.attributes import MINSNR, time_dip
from sfcrs.model.bounds import Bounds
from sfcrs.model.formulas import DIPS, B, C, signal_to_noise
from sfcrs.native.lanes import aligned

DIP_STEP = 1 / 3  # between trial dips, in periods at the edge of their aperture
WIDEST_SCAN = 7.0  # bins: the trials and the traces each grow with the square of the radius
CHANCE = 4.5  # semblance times fold that the best of the trial dips often reaches in noise
# The parts of B that are searched in turn, each with its trials to either side.
CURVATURES = (UNIT, 4), (np.array([1.0, 0, -1]), 2), (np.array([0.0, 1, 0]), 2)
ELLIPSE_STEP, ELLIPSE_TRIALS = 1 / 3, 2  # in periods of moveout, and to either side
FULL_WEIGHT = 0.8  # of the offset aperture: the middle of its taper
ELLIPSE_SHARE = 0.5  # of the aperture, within which C is searched
MOST_LEAN = 0.7  # at a kink each arm lies on one side only, and neither goes on past it
RELATIVE = 0.1  # of the first event's semblance, which one that crosses it needs

Remainder = Callable[[list[Results]], Reader]


@dataclass(frozen=True, eq=False)
class Search:
    """The searches on the `coarse` bins. Their readers have a site at each of those."""

    coarse: CoarseBins
    coverage: Coverage
    rough: bool = False

    def attributes(
        self, volume: Reader, survey: Reader, c: Array, nevents: int, without: Remainder
    ) -> list[Results]:
        """Each event's panels in all bins. `c` is the (1, y, x, time) moveout of the velocity scan.

        `without` gives the CMP volume less the events that have these panels.
        """
        setup, options = self.coarse.setup, Smoothing()
        cube = smooth(self._initial(volume, survey, c), setup, options)
        cube = cube if self.rough else smooth(self._optimised(cube, survey), setup, options)
        events = self.coarse.interpolated(cube)
        while cube.events < nevents:
            further = self._crossing(cube, without(events), survey)
            more = smooth(cube.with_panels({}, *cube.further, further.panels), setup, options)
            if not more.further[-1]["coh"].any():
                break
            cube = cube.with_panels({}, *cube.further, more.further[-1])
            events = self.coarse.interpolated(cube)
        return events

    def _initial(self, volume: Reader, survey: Reader, c: Array) -> Cube3:
        """The dips and B from the CMP `volume`, and then the ellipse from the traces."""

        def work(tile: Tile, volume: Reader, survey: Reader, c: Array) -> Results:
            start, scores = self._scanned(volume)
            start, chosen = self._in_volume(volume, start, scores > CHANCE)
            start[C] = self.coverage.ellipse(start[DIPS], c.reshape(chosen.shape))
            return self._panels(tile, self._ellipses(survey, chosen, start))

        return self._cube(
            self.coarse.setup.run(work, "dip and curvature search", volume, survey, c)
        )

    def _crossing(self, cube: Cube3, rest: Reader, survey: Reader) -> Cube3:
        """The events of the `rest` of the volume that cross reliable ones."""
        apertures = self.coarse.setup.apertures

        def work(tile: Tile, cube: Cube3, rest: Reader, survey: Reader) -> Results:
            known = known_at(cube)

            def new(terms: Array, chosen: Array) -> Array:
                both = np.concatenate([known.terms, terms], axis=1)
                return distinct_terms(both, np.r_[known.present, chosen], apertures)[-1:]

            start, scores = self._scanned(rest)
            chosen = new(start, (scores > 2 * CHANCE) & (known.reliability[:1] >= 1))
            start, chosen = self._in_volume(rest, start, chosen)
            # Both events lie in one rock, so their velocities differ mainly by their dips.
            first = known.terms[:, :1]
            start[C] = first[C] + dip_effect(first[DIPS]) - dip_effect(start[DIPS])
            start = self._ellipses(survey, chosen := new(start, chosen), start).terms
            operators = self._operators(survey, chosen, start, apertures.half_width(start))
            operators.measure()
            operators.gauss_newton(PASSES["newton"])
            found, least = operators.found(), RELATIVE * cube["coh"].reshape(chosen.shape)
            kept = (found.strength >= 2 * MINSNR) & (found.lean < MOST_LEAN) & (found.coh > least)
            return self._panels(tile, found._replace(coh=found.coh * new(found.terms, kept)))

        return self._cube(self.coarse.setup.run(work, "crossing events", cube, rest, survey))

    def _optimised(self, cube: Cube3, survey: Reader) -> Cube3:
        """Measures every sample in its aperture, and moves those that hold more than noise."""

        def work(tile: Tile, cube: Cube3, survey: Reader) -> Results:
            start, _, everywhere = known_at(cube)
            width = self.coarse.setup.apertures.half_width(start)
            found = self._operators(survey, everywhere, start, width)
            found.measure()
            worth = signal_to_noise(found.points["coh"], found.points["fold"]) >= FLOOR
            found.gauss_newton(PASSES["newton"], worth)
            return self._panels(tile, found.found())

        return self._cube(self.coarse.setup.run(work, "optimisation", cube, survey))

    def _panels(self, tile: Tile, found: Found) -> Results:
        values = *self.coverage.completed(found.terms), found.coh, found.fold
        return {name: tile.on_grid(one) for name, one in zip(PANELS, values, strict=True)}

    def _cube(self, panels: Results) -> Cube3:
        return self.coarse.cube({name: one[0] for name, one in panels.items()})

    @cached_property
    def _steepest(self) -> Array:
        """The largest dip at each time."""
        setup = self.coarse.setup
        return time_dip(Curve.of(setup.settings.amax)(setup.time.values), setup.surface.v0[0])

    @cached_property
    def _scan_radius(self) -> Array:
        whole = self.coarse.whole
        least = FEWEST_TRACES * max(whole.size, whole.x.d, whole.y.d * (whole.y.n > 1))
        plane = PLANE_SHARE * self.coarse.setup.apertures.plane
        return np.asarray(np.clip(plane, least, max(WIDEST_SCAN * whole.size, least)))

    def _operators(self, reader: Reader, chosen: Array, start: Array, width: Array) -> Operators:
        """Operators at the `chosen` samples, inside the ranges of dip and velocity."""
        setup, t0 = self.coarse.setup, self.coarse.setup.time.values
        found = Operators(reader, t0, chosen, start, width, setup.apertures.half_offset)
        fastest, slowest = (Curve.of(v)(t0) for v in (setup.settings.vmax, setup.settings.vmin))
        # A dip lowers C by its square along itself, and so by half of that over all azimuths.
        cmin = np.maximum(4 / fastest**2 - (start[DIPS] ** 2).sum(axis=0) / 2, 0)
        found.bound(Bounds(-self._steepest, self._steepest, cmin, 4 / slowest**2))
        return found

    def _in_volume(self, volume: Reader, start: Array, chosen: Array) -> tuple[Array, Array]:
        """The terms with the dips and B, and where their signal-to-noise ratio reaches MINSNR."""
        apertures = self.coarse.setup.apertures
        found = self._operators(volume, chosen, start, self._scan_radius)
        found.gauss_newton(POLISH)
        found = self._operators(volume, chosen, found.found().terms, apertures.plane)
        steps = CURVED_STEP * apertures.period * 2 * apertures.t0 / apertures.plane**2
        for part_of_b, count in CURVATURES[: 3 if self.coverage.free.all() else 1]:
            _search_along(found, B, part_of_b, steps, count)
        found.gauss_newton(POLISH)
        best = found.found()
        return self.coverage.completed(best.terms), best.strength >= MINSNR

    def _scanned(self, volume: Reader) -> tuple[Array, Array]:
        """The terms of the best plane operator at each sample, and its semblance times fold."""
        t0, time, span = self.coarse.setup.time.values, volume.time, volume.span
        radius, sites = self._scan_radius, volume.sites.ravel()
        buffer = volume.load(float(radius.max()))
        tiles, lanes = np.divmod(np.rint((t0 - time.o) / time.d).astype(int), span)
        terms, best = np.zeros((8, 1, len(sites), len(t0))), np.zeros((1, len(sites), len(t0)))
        for tile in np.unique(tiles[t0 > 0]):
            own = np.flatnonzero(tiles == tile)
            px, py = self._trial_dips(radius[own].max(), self._steepest[own].max())
            trials = records(
                SURVEY_TRIAL, px=px / time.d, py=py / time.d, width=radius[own].max(), reach=1.0
            )
            scores, folds = aligned((len(sites), len(px), span)), aligned((len(sites), len(px)))
            middle = buffer.origin + int(tile) * span + span // 2
            ranges = records(RANGE, stop=[len(px)] * len(sites))
            scan_spectra(buffer, sites, middle, trials, ranges, scores, folds)
            chosen = (scores := scores[None, ..., lanes[own]]).argmax(axis=2)
            terms[DIPS, ..., own], best[..., own] = (px[chosen], py[chosen]), scores.max(axis=2)
        return terms, best

    def _trial_dips(self, radius: float, steepest: float) -> tuple[Array, Array]:
        """A square grid of dips, the flattest first, with none too steep or aliased."""
        whole, period = self.coarse.whole, self.coarse.setup.apertures.period
        step = DIP_STEP * period / radius
        counts = [
            int(min(steepest, ALIASED * period / axis.d) / step + 0.5) * free
            for axis, free in zip((whole.x, whole.y), self.coverage.free[DIPS], strict=True)
        ]
        px, py = (one.ravel() for one in np.meshgrid(*(np.arange(-n, n + 1) for n in counts)))
        order = np.argsort(px * px + py * py, kind="stable")
        order = order[np.hypot(px, py)[order] <= steepest / step + 0.5]
        return step * px[order], step * py[order]

    def _ellipses(self, survey: Reader, chosen: Array, start: Array) -> Found:
        """Searches each part of C that the offsets determine, along the dips and B."""
        apertures, farthest = self.coarse.setup.apertures, self.coarse.setup.settings.farthest
        width = np.maximum(ELLIPSE_SHARE * apertures.plane, self._scan_radius.min())
        found = self._operators(survey, chosen, start, width)
        reach = np.minimum(FULL_WEIGHT * apertures.half_offset, (farthest or np.inf) / 2)
        steps = ELLIPSE_STEP * apertures.period * 2 * apertures.t0 / reach**2
        for part_of_c, weight in zip(self.coverage.parts, self.coverage.weights, strict=True):
            # Its effect on the moveout varies with azimuth as a cosine does: sqrt(2) times its rms.
            most = np.sqrt(min(2 * weight, 1))
            _search_along(found, C, part_of_c, steps / most, ELLIPSE_TRIALS)
        found.measure()
        return found.found()


def _search_along(
    operators: Operators, matrix: slice, part: Array, steps: Array, count: int
) -> None:
    """Changes a `matrix` of each operator by the best of `count` steps of `part` to either side."""
    direction = np.zeros(len(operators.units))
    direction[matrix] = part
    numbers, trials = np.arange(-count, count + 1), operators.points.repeat(2 * count + 1)
    change = np.outer(operators.take(steps), direction / operators.units)
    operators.terms_of(trials)[:] += (change[:, None] * numbers[:, None]).reshape(-1, 8)
    measure_points(operators.buffer, trials)
    scores = (trials["coh"] * trials["fold"]).reshape(-1, len(numbers))
    best = (scores * (1 - 1e-3 * np.abs(numbers))).argmax(axis=1)  # of equals, the nearest
    operators.terms_of(operators.points)[:] += (
        change * (numbers[best] * scores.any(axis=1))[:, None]
    )
