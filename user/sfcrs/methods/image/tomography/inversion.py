"""Robust Gauss-Newton for the knots of a velocity model."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.ndimage import uniform_filter

from sfcrs.common import Array, CrsError, log
from sfcrs.common.threads import each
from sfcrs.methods.image.banded import solved
from sfcrs.methods.image.splines import Splines
from sfcrs.methods.image.tomography import freedom, kernels
from sfcrs.methods.image.tomography.priors import Priors
from sfcrs.methods.image.tomography.ray_kernels import PAIRS, RAY_STEPS, Medium
from sfcrs.model import Section

CHUNK = 128  # picks
OUTLIER = 2.5  # typical misfits, at which a pick has half its weight
FINEST = 0.008  # periods: no misfit is taken to be smaller, since no model is that exact
USUAL = 0.02  # periods. A larger misfit is partly the model's fault, so the picks count for more
LARGEST_STEP = 0.25  # of the velocity at any knot
SETTLED = 0.002  # the rms share by which the velocity changes in the last iteration
CHOOSING = 4  # iterations, in which the stiffness is chosen anew


class Solution(NamedTuple):
    """The knots, and the picks as they were traced last, each with its share of the full weight.

    `misfits` are in seconds: the median one at the start, and after each iteration.
    `changes` are other knots that the picks allow, less those found.
    """

    knots: Array
    picks: Array
    shares: Array
    misfits: list[float]
    changes: Array


@dataclass(frozen=True, eq=False)
class Inversion:
    """The picks with their `weights`, and what else bears on the model that `medium` starts."""

    splines: Splines
    medium: Medium
    picks: Array
    weights: Array
    priors: Priors
    period: float

    def traced(self, knots: Array) -> tuple[Array, sparse.csr_array]:
        """The picks with their misfits, and the derivatives of those by the flattened knots."""
        (nx, nz), picks, medium = knots.shape, self.picks.copy(), self.medium._replace(knots=knots)
        reach = self.splines.z.last + 2 * picks["h2"].max()
        width = min(2 * math.ceil(reach / medium.dx) + 4, nx)
        picks["column"] = np.clip(
            (picks["x"] - medium.x0) // medium.dx + 2 - width // 2, 0, nx - width
        )

        def work(first: int) -> sparse.csr_array:
            some = picks[first : first + CHUNK]
            rows, paths = (
                np.zeros((len(some), width, nz)),
                np.zeros((1 + 2 * PAIRS, 3 * RAY_STEPS, 3)),
            )
            kernels.trace(medium, some, paths, np.zeros((PAIRS, 3)), rows)
            part = sparse.csr_array(rows.reshape(len(some), -1))
            columns = part.indices + np.repeat(some["column"] * nz, np.diff(part.indptr))
            return sparse.csr_array((part.data, columns, part.indptr), (len(some), knots.size))

        parts = list(each(work, range(0, len(picks), CHUNK), "tracing"))
        return picks, sparse.csr_array(sparse.vstack(parts))

    def _linearised(
        self,
        knots: Array,
        picks: Array,
        derivatives: sparse.csr_array,
        errors: Array,
        belief: float = 1.0,
    ) -> freedom.Linearised:
        """With less weight on outliers."""
        weights = np.sqrt(belief * _shares(picks["misfit"] / errors)) / errors
        misfits = weights * np.nan_to_num(picks["misfit"])
        return freedom.Linearised(knots, misfits, sparse.diags_array(weights) @ derivatives)

    def _errors(self, picks: Array) -> tuple[Array, float]:
        """Those of the picks, and how much more than that they are believed."""
        scale = max(1.5 * _typical(picks["misfit"] * self.weights), FINEST * self.period)
        return scale / self.weights, max(scale / (USUAL * self.period), 1)

    def solve(self, iterations: int, *, choose: bool) -> Solution:
        """Linearises and solves in turn. A step is held back until it lowers the misfits.

        The model is as stiff along the line as its priors say, unless it is to `choose` more.
        """
        knots, priors, converged = self.medium.knots, self.priors, not iterations
        picks, derivatives = self.traced(knots)
        misfits, caution = [_typical(picks["misfit"])], 1.0
        log.info("starting model: the median misfit is %.2f ms", 1e3 * misfits[0])
        for count in range(iterations):
            errors, belief = self._errors(picks)
            fit = self._linearised(knots, picks, derivatives, errors, belief)
            if choose and count < CHOOSING:
                stiffness = freedom.stiffness_for(fit, self.priors, freedom.stretches_of(picks))
                priors = self.priors.stiffer(stiffness)
                log.info("the picks ask for %g times the least stiffness along the line", stiffness)
            off, limits = priors.misfits(knots), LARGEST_STEP * knots.ravel()
            slope = fit.derivatives.T @ fit.misfits + priors.rows.T @ off
            normal = fit.derivatives.T @ fit.derivatives + priors.rows.T @ priors.rows
            before = belief * _cost(picks["misfit"] / errors) + off @ off
            for _ in range(5):  # after Levenberg and Marquardt
                held = normal + sparse.diags_array(caution / limits**2)
                change = np.clip(-solved(held, slope), -limits, limits)
                tried, their = self.traced(knots + change.reshape(knots.shape))
                after = off + priors.rows @ change
                if belief * _cost(tried["misfit"] / errors) + after @ after < before:
                    knots, picks, derivatives = knots + change.reshape(knots.shape), tried, their
                    caution /= 3
                    break
                caution *= 10
            misfits.append(_typical(picks["misfit"]))
            log.info("iteration %d: the median misfit is %.2f ms", count + 1, 1e3 * misfits[-1])
            seen = np.ravel(abs(derivatives).sum(axis=0))
            if converged := np.average((change / knots.ravel()) ** 2, weights=seen) < SETTLED**2:
                break
        if not converged:
            log.warning("the tomography has not converged; raise niter=, or damping=")
        if misfits[-1] > self.period / 4:
            log.warning(
                "the model misses the picks' moveout by %.1f ms, so it is doubtful; check v0=, "
                "and look for multiples in qc=",
                1e3 * misfits[-1],
            )
        errors = self._errors(picks)[0]
        fit = self._linearised(knots, picks, derivatives, errors)
        changes = freedom.deviations(fit, priors, picks)
        return Solution(knots, picks, _shares(picks["misfit"] / errors), misfits, changes)


def _typical(misfits: Array) -> float:
    if np.isnan(misfits).all():
        raise CrsError("no pick's rays get through the model; check v0=, vstart= and their unit")
    return float(np.nanmedian(np.abs(misfits)))


def _shares(misfits: Array) -> Array:
    """Cauchy's weights, for misfits in units of their errors. A lost ray has none."""
    return np.nan_to_num(1 / (1 + (misfits / OUTLIER) ** 2))


def _cost(misfits: Array) -> float:
    squares = np.nan_to_num((misfits / OUTLIER) ** 2, nan=4.0)
    return float(OUTLIER**2 * np.log1p(squares).sum())


def coverage_of(medium: Medium, found: Solution, velocity: Section) -> Array:
    """The rays that pass within about half a cell of the splines."""
    medium = medium._replace(knots=found.knots)
    picks, (across, down) = found.picks[found.shares > 0.2], (velocity.midpoints, velocity.time)
    points = np.zeros((len(picks), RAY_STEPS, 2))
    kernels.cover(medium, picks, np.zeros((RAY_STEPS, 3)), points)
    lengths = np.linalg.norm(np.gradient(points, axis=1), axis=2)
    edges = [np.arange(axis.n + 1) - 0.5 for axis in (across, down)]
    ix, iz = (points[..., 0] - across.o) / across.d, (points[..., 1] - down.o) / down.d
    density = np.histogram2d(ix.ravel(), iz.ravel(), edges, weights=lengths.ravel())[0]
    cell = [
        2 * round(step / abs(axis.d) / 2) + 1
        for step, axis in ((medium.dx, across), (medium.dz, down))
    ]
    rays = uniform_filter(density, cell, mode="constant") * cell[0] / down.d
    return np.where(rays > 1e-3, rays, 0)
