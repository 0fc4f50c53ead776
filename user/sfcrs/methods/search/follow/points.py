"""Looks for paths where a cube has no clear event, and gives their points CRS operators."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sfcrs.common import Array
from sfcrs.core.reader import Reader
from sfcrs.core.scanning import tile_middles
from sfcrs.core.setup import Setup
from sfcrs.methods.search.follow.paths import Follower, Path
from sfcrs.methods.search.velocity.kernels import Moveouts
from sfcrs.model import Cube, formulas, tilt
from sfcrs.model.attributes import Coefficients, reliability
from sfcrs.model.bounds import Bounds, bounds_of

STEP = 1 / 3  # periods of moveout between the trials
TRIALS = 5  # on each side of the trend
PLAIN = 4.0  # times `minsnr`: the search has found such an event well
STRONG, LENDS = 20.0, 5  # the same for one that lends its operator to so many periods around
SMOOTH = 3.0  # legs on each side, over which a parabola gives the dip and the curvature


@dataclass(frozen=True, eq=False)
class Search:
    """The search in a stretch of the line. A leg of a path spans `leg` midpoints."""

    cube: Cube
    reader: Reader
    setup: Setup
    leg: int

    def points(self) -> tuple[Array, Array, Array]:
        """The midpoint, the sample and the three terms of each point of the paths, best last."""
        along = [self._along(path) for path in reversed(self._paths())]
        sites, c, samples, dip, bend = np.hstack([np.zeros((5, 0)), *along])
        sites, samples = sites.astype(int), self._nearest(samples)
        t0, dx, dt = self.setup.apertures.t0[samples, None], self.setup.x.d, self.setup.time.d
        seen = Coefficients(dip[:, None] * dt / dx, 2 * t0 * bend[:, None] * dt / dx**2, c[:, None])
        if not sites.size:
            return sites, samples, np.hstack(seen).T
        a, b, c = tilt.actual(surface := self.cube.surface.part(sites), seen, t0)
        if surface.elevation is not None:
            c = formulas.c_after_statics(a, seen.c, t0, surface.ground)
        amin, amax, cmin, cmax = (one[sites % len(one), samples, None] for one in self._bounds)
        kept = ((amin <= a) & (a <= amax))[:, 0]
        return sites[kept], samples[kept], np.hstack([a, b, c.clip(cmin, cmax)])[kept].T

    @cached_property
    def _bounds(self) -> Bounds:
        return bounds_of(self.cube)

    @cached_property
    def _moveouts(self) -> Moveouts:
        apertures, farthest = self.setup.apertures, self.setup.settings.farthest or np.inf
        h = 0.8 * np.minimum(apertures.half_offset, farthest / 2)
        return Moveouts(apertures.t0, h, STEP * apertures.period)

    @cached_property
    def _range(self) -> list[Array]:
        """The places among the moveouts of the highest and of the lowest velocity."""
        limits = self._bounds.cmin, self._bounds.cmax
        return [self._moveouts.place(2 / np.sqrt(c.clip(1e-30, 1e30))) for c in limits]

    @cached_property
    def _first(self) -> Array:
        """That of the first trial at each time."""
        trend = self._moveouts.place(self.setup.vtrend(self.setup.apertures.t0))
        return np.asarray(np.clip(trend, *(one.mean(axis=0) for one in self._range)) - TRIALS)

    @cached_property
    def _middles(self) -> Array:
        return self._nearest(tile_middles(self.reader))

    def _nearest(self, samples: Array) -> Array:
        return np.rint(samples).clip(0, self.setup.time.n - 1).astype(int)

    def _paths(self) -> list[Path]:
        setup, (fastest, slowest), span = self.setup, self._range, self.reader.span
        places = self._first + np.arange(2 * TRIALS + 1)[:, None]
        margin, period = reliability(self.cube, None, None)[0], round(setup.period)
        known = _near(margin > PLAIN, period) | _near(margin > STRONG, LENDS * period)
        allowed = (places[:, None] > fastest - 0.5) & (places[:, None] < slowest + 0.5) & ~known
        needed = np.logical_or.reduceat(allowed.any(axis=1), np.r_[: setup.time.n : span], axis=1)
        tiles, bounds = self._middles[::span], self._bounds
        c, reach = self._moveouts.c(places)[:, tiles], needed * setup.apertures.half_offset[tiles]
        steepest = min(max(-bounds.amin.min(), bounds.amax.max()), 2 / min(setup.vtrend.values))
        return Follower(self.reader.binned(), c, reach, self.leg, steepest).paths(allowed)

    def _along(self, path: Path) -> Array:
        """(5, point): the midpoint, C, and the sample with its linear and its square term.

        A trial shifts a whole tile by one moveout, so C is not quite that of the tile's middle.
        """
        (t0, h, step), at = self._moveouts, self._nearest(path.samples)
        middles, reach = self._middles[at], SMOOTH * self.leg
        c = Moveouts(t0[at], h[middles], step).c(self._first[middles] + path.trial)
        return np.vstack([path.sites, _parabolas(c, 2 * reach)[0], _parabolas(path.samples, reach)])


def _near(marked: Array, reach: int) -> Array:
    """(midpoint, time): the samples within `reach` of a marked one."""
    before = np.cumsum(np.pad(marked, ((0, 0), (reach + 1, reach))), axis=1, dtype=np.int32)
    return np.asarray(before[:, 2 * reach + 1 :] > before[:, : -2 * reach - 1])


def _parabolas(values: Array, reach: float) -> Array:
    """(3, midpoint): the constant, linear and square terms of parabolas fitted along a path."""
    m = np.arange(-(half := math.ceil(2 * reach)), half + 1) / reach
    weights, ones = np.exp(-(m**2)), np.ones(len(values))

    def sums(terms: Array, power: int) -> Array:
        return np.correlate(np.pad(terms, half), weights * m**power, "valid")

    moments = np.array([sums(ones, power) for power in range(5)]).T
    matrix = moments[:, np.add.outer(range(3), range(3))] + 1e-6 * np.diag([0, 1, 1])
    right = np.array([sums(values, power) for power in range(3)]).T
    return np.asarray((np.linalg.solve(matrix, right[..., None])[..., 0] / reach ** np.r_[:3]).T)
