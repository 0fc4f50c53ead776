"""The first attributes of a survey, from its CMP volume, and their optimisation."""

from dataclasses import dataclass

import numpy as np

from sfcrs.common import Array, Curve
from sfcrs.common.arrays import records
from sfcrs.core.kernels.layout import RANGE, SURVEY_SITE, SURVEY_TRIAL
from sfcrs.core.kernels.scan import scan_spectra
from sfcrs.core.survey_traces import SurveyOperators, SurveyReader
from sfcrs.engine.tile import Results, Square, Tile, at
from sfcrs.methods.search.angle.zero_offset import CURVED_STEP, PLANE_SHARE, POLISH
from sfcrs.methods.search.defaults.defaults import ALIASED
from sfcrs.methods.search.survey.azimuths import UNIT, Coverage
from sfcrs.methods.search.survey.nodes import Nodes, half_width
from sfcrs.model import Settings
from sfcrs.model.aperture import FEWEST_TRACES
from sfcrs.model.attributes import MINSNR, signal_to_noise, time_dip
from sfcrs.native.lanes import aligned

DIP_STEP = 1 / 3  # between trial dips, in periods at the edge of their aperture
WIDEST_SCAN = 7.0  # bins: the trials and the traces each grow with the square of the radius
CHANCE = 4.5  # semblance times fold that the best of the trial dips often reaches in noise
# The parts of B that are searched in turn, each with its trials to either side.
CURVATURES = (UNIT, 4), (np.array([1.0, 0, -1]), 2), (np.array([0.0, 1, 0]), 2)
ELLIPSE_STEP, ELLIPSE_TRIALS = 1 / 3, 2  # in periods of moveout, and to either side
ELLIPSE_SHARE = 0.5  # of the aperture, within which C is searched
FLOOR, PASSES = 2.5, 8  # as in `crsoptim`


@dataclass(frozen=True, eq=False)
class Search:
    """The searches at the `nodes`, in the traces of a `survey`."""

    survey: SurveyReader
    nodes: Nodes
    coverage: Coverage
    settings: Settings

    def first(self, volume: SurveyReader, c: Array) -> Array:
        """The dips and B from the CMP `volume`, and then the ellipse from the traces.

        `c` is the moveout that the velocity scan has found at the nodes.
        """

        def work(tile: Tile) -> Results:
            start, chosen = self._in_volume(volume, tile.inner)
            start[5:] = self.coverage.ellipse(start[0], start[1], at(c, tile.inner))
            return {"nodes": self._ellipses(tile.inner, chosen, start)}

        return self.nodes.area.run(work, "dip and curvature search")["nodes"]

    def optimised(self, nodes: Array) -> Array:
        """Measures every node in its whole aperture, and moves those that hold more than noise."""
        apertures = self.nodes.area.apertures

        def work(tile: Tile) -> Results:
            start = at(nodes[:8], tile.inner)
            found = self._operators(
                self.survey, tile.inner, None, start, half_width(apertures, start)
            )
            found.measure()
            worth = signal_to_noise(found.points["coh"], found.points["fold"]) >= FLOOR
            found.gauss_newton(PASSES, worth)
            return {"nodes": self.coverage.held(found.found())}

        return self.nodes.area.run(work, "optimisation")["nodes"]

    @property
    def steepest(self) -> Array:
        """The largest dip at each time of the nodes."""
        assert self.settings.v0 is not None
        return time_dip(Curve.of(self.settings.amax)(self.nodes.area.time.values), self.settings.v0)

    @property
    def _scan_radius(self) -> Array:
        whole = self.nodes.whole
        least = FEWEST_TRACES * max(whole.size, whole.x.d, whole.y.d * (whole.y.n > 1))
        plane = PLANE_SHARE * self.nodes.area.apertures.plane
        return np.asarray(np.clip(plane, least, max(WIDEST_SCAN * whole.size, least)))

    def _operators(
        self, reader: SurveyReader, part: Square, chosen: Array | None, start: Array, width: Array
    ) -> SurveyOperators:
        """Operators at the `chosen` nodes, or at all, inside the ranges of dip and velocity."""
        places, reach = self.nodes.places(part), self.nodes.area.apertures.half_offset
        chosen = np.ones(start.shape[1:], bool) if chosen is None else chosen
        found = SurveyOperators(reader, places, chosen[None], start, width, reach)
        fastest, slowest = (
            Curve.of(v)(places[2]) for v in (self.settings.vmax, self.settings.vmin)
        )
        dip = start[0] ** 2 + start[1] ** 2  # it makes an event faster than a flat one
        found.bound(self.steepest, np.maximum(4 / fastest**2 - dip / 2, 0), 4 / slowest**2)
        return found

    def _in_volume(self, volume: SurveyReader, part: Square) -> tuple[Array, Array]:
        """The coefficients with the dips and B, and where those are more than chance."""
        apertures = self.nodes.area.apertures
        dips, scores = self._scanned(volume, part)
        start, chosen = np.concatenate([dips, np.zeros((6, *scores.shape))]), scores > CHANCE
        found = self._operators(volume, part, chosen, start, self._scan_radius)
        found.gauss_newton(POLISH)
        found = self._operators(volume, part, chosen, found.found()[:8], apertures.plane)
        steps = CURVED_STEP * apertures.period * 2 * apertures.t0 / apertures.plane**2
        for part_of_b, count in CURVATURES[: 3 if self.coverage.free.all() else 1]:
            found.search(np.r_[0, 0, part_of_b, 0, 0, 0], steps, count)
        found.gauss_newton(POLISH)
        *values, coh, fold = found.found()
        return self.coverage.held(np.array(values)), signal_to_noise(coh, fold) >= MINSNR

    def _scanned(self, volume: SurveyReader, part: Square) -> tuple[Array, Array]:
        """The two dips of the best plane operator at each node, and its semblance times fold."""
        (y, x, t0), time, span = self.nodes.places(part), volume.time, volume.span
        radius, steepest = self._scan_radius, self.steepest
        buffer = volume.load(y, x, float(radius.max()))
        sites = records(SURVEY_SITE, y=y[:, None], x=x).ravel()
        tiles, lanes = np.divmod(np.rint((t0 - time.o) / time.d).astype(int), span)
        dips, best = np.zeros((2, len(sites), len(t0))), np.zeros((len(sites), len(t0)))
        for tile in np.unique(tiles[t0 > 0]):
            own = np.flatnonzero(tiles == tile)
            px, py = self._trial_dips(radius[own].max(), steepest[own].max())
            trials = records(
                SURVEY_TRIAL, px=px / time.d, py=py / time.d, width=radius[own].max(), reach=1.0
            )
            scores, folds = aligned((len(sites), len(px), span)), aligned((len(sites), len(px)))
            middle = buffer.origin + int(tile) * span + span // 2
            ranges = records(RANGE, stop=[len(px)] * len(sites))
            scan_spectra(buffer, sites, middle, trials, ranges, scores, folds)
            chosen = (scores := scores[..., lanes[own]]).argmax(axis=1)
            dips[..., own], best[:, own] = (px[chosen], py[chosen]), scores.max(axis=1)
        return dips.reshape(2, len(y), len(x), -1), best.reshape(len(y), len(x), -1)

    def _trial_dips(self, radius: float, steepest: float) -> tuple[Array, Array]:
        """A square grid of dips, the flattest first, with none too steep or aliased."""
        whole, period = self.nodes.whole, self.nodes.area.apertures.period
        step = DIP_STEP * period / radius
        counts = [
            int(min(steepest, ALIASED * period / axis.d) / step + 0.5) * free
            for axis, free in zip((whole.x, whole.y), self.coverage.free[:2], strict=True)
        ]
        px, py = (one.ravel() for one in np.meshgrid(*(np.arange(-n, n + 1) for n in counts)))
        order = np.argsort(px * px + py * py, kind="stable")
        order = order[np.hypot(px, py)[order] <= steepest / step + 0.5]
        return step * px[order], step * py[order]

    def _ellipses(self, part: Square, chosen: Array, start: Array) -> Array:
        """Searches each part of C that the offsets determine, along the dips and B."""
        apertures, coverage = self.nodes.area.apertures, self.coverage
        width = np.maximum(ELLIPSE_SHARE * apertures.plane, self._scan_radius.min())
        found = self._operators(self.survey, part, chosen, start, width)
        reach = np.minimum(0.8 * apertures.half_offset, (self.settings.farthest or np.inf) / 2)
        steps = ELLIPSE_STEP * apertures.period * 2 * apertures.t0 / reach**2
        for part_of_c, weight in zip(coverage.parts, coverage.weights, strict=True):
            most = np.sqrt(min(2 * weight, 1))  # of its effect, in any azimuth
            found.search(np.r_[np.zeros(5), part_of_c], steps / most, ELLIPSE_TRIALS)
        found.measure()
        return coverage.held(found.found())
