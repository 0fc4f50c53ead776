"""The model from which the tomography starts, and the velocities that are known beforehand."""

import math

import numpy as np
from numpy.typing import ArrayLike

from sfcrs.common import Array, CrsError, log
from sfcrs.methods.image.depth_models import sampled
from sfcrs.methods.image.splines import Splines
from sfcrs.methods.image.tomography.priors import KnownVelocities
from sfcrs.methods.image.tomography.ray_kernels import Medium
from sfcrs.methods.image.tomography.top_layers import TopLayers
from sfcrs.model import Section
from sfcrs.model.units import table_in

V0_ERROR, WELL_ERROR = 0.01, 0.005  # relative, for the stretch between two knots
UNLIKE = 2.5  # a well's velocities differ from the start by less, unless feet are taken for metres
LAYERS = 10  # between knots, down to the deepest pick


def fitted_gradient(picks: Array) -> float:
    """The growth of velocity with depth whose rms velocities best fit the picks'."""
    t0, v0, sine = picks["t0"], picks["v0"], picks["sine"]
    squares = 1 / (sine**2 + t0 * picks["knip"] * v0 * (1 - sine**2) / 2)  # over v0 squared
    trials = np.linspace(0.01, 4, 200)[:, None] / t0.max()
    misfits = np.abs(np.log(np.expm1(trials * t0) / (trials * t0 * squares))).mean(axis=1)
    return float(trials[misfits.argmin(), 0])


def depth_at(t0: float, top: TopLayers, gradient: float) -> float:
    """The depth of a zero-offset time, in that gradient."""
    below = np.median(top.v0) / gradient * math.expm1(min(gradient * t0 / 2, 3))
    return float(top.datum.max() + below)


def splines_for(
    picks: Array, top: TopLayers, gradient: float, dx: float | None, dz: float | None
) -> Splines:
    """Knots that reach a little beyond all rays."""
    deepest, margin = depth_at(picks["t0"].max(), top, gradient), float(picks["h2"].max())
    x, dz = top.midpoints.values, dz or deepest / LAYERS
    down = top.floor.min(), max(1.25 * deepest, top.floor.max() + dz)
    splines = Splines.over((x.min() - margin, x.max() + margin), down, dx or dz, dz)
    log.info("%d picks; xknots=%.4g zknots=%.4g", len(picks), splines.x.d, splines.z.d)
    return splines


def starting_medium(
    splines: Splines, top: TopLayers, gradient: float, given: Section | None
) -> Medium:
    """The `given` velocities, or else `v0` and the gradient."""
    (x, z), grid = splines.places(), top.midpoints
    if given is None:
        v0, datum, _ = (one[:, None] for one in top.at(x))
        knots = np.maximum(v0 + gradient * (z - datum), v0 / 2)
    else:
        knots = sampled(given, "vstart", x, z).astype(np.float64)
        if not 0.2 < knots.min() / top.v0.min() < 10:
            raise CrsError("the velocities of vstart= are far from v0; give them in its unit")
    tops = np.array([top.datum, top.floor])
    return Medium(knots, splines.x.o, splines.z.o, splines.x.d, splines.z.d, tops, grid.o, grid.d)


def known_velocities(
    splines: Splines, medium: Medium, top: TopLayers, well: ArrayLike | None, period: float
) -> KnownVelocities:
    """`v0` on dry ground, and the well. Their weight does not depend on how densely they lie."""
    grid, v0, steps = top.midpoints, top.v0, (splines.x.d, splines.z.d)
    error = np.full(grid.n, V0_ERROR * math.sqrt(max(steps[0] / abs(grid.d), 1)))
    rows = np.c_[grid.values, top.datum, v0, error][top.floor <= top.datum]
    if well is not None:
        given = table_in(grid.unit, well, "well", 3)
        if not (0.2 * v0.min() < given[:, 2]).all() or given[:, 2].max() > 50 * v0.max():
            raise CrsError("the velocities of well= are far from v0; give them in its unit")
        if 0 < (deepest := given[:, 1].max()) < v0.min() * period / 4:
            raise CrsError(
                f"well= reaches the depth {deepest:g}, which is within a quarter wavelength; "
                "give its depths in the line's unit, or title them, as in depth (km)"
            )
        given = _inside(given, splines, top)
        expected = splines.at(given[:, 0], given[:, 1]) @ medium.knots.ravel()
        if not 1 / UNLIKE < np.median(given[:, 2] / expected) < UNLIKE:
            raise CrsError(
                f"well= has velocities near {np.median(given[:, 2]):.4g}, and the picks near "
                f"{np.median(expected):.4g}; give them in the line's unit, or title them"
            )
        _, cell, counts = np.unique(
            given[:, :2] // steps, axis=0, return_inverse=True, return_counts=True
        )
        rows = np.r_[rows, np.c_[given, WELL_ERROR * np.sqrt(counts[cell.ravel()])]]
    return KnownVelocities(*rows.T)


def _inside(well: Array, splines: Splines, top: TopLayers) -> Array:
    """The rows of a well that lie in the model's rock. Any other would be forced on its edge."""
    x, z, _ = well.T
    (left, right), (_, bottom) = splines.ranges
    inside = (left <= x) & (x <= right) & (top.at(x)[2] <= z) & (z <= bottom)
    extent = f"from {left:.6g} to {right:.6g}, and from the ground down to {bottom:.4g}"
    if not inside.any():
        raise CrsError(f"well= lies outside the model, which runs {extent}; check its unit")
    if not inside.all():
        log.warning(
            "%d of the %d rows of well= are left out, since the model runs only %s",
            *(np.sum(~inside), len(well), extent),
        )
    return np.asarray(well[inside])
