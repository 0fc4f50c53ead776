"""One smooth velocity field in time, from the attributes or from a rough section."""

from typing import NamedTuple

import numpy as np

from sfcrs.common import Array, Curve, log, storage
from sfcrs.common.arrays import spread
from sfcrs.core.setup import Setup
from sfcrs.methods.image.sea_floor import sea_floor_of
from sfcrs.methods.image.splines import Splines
from sfcrs.methods.image.tomography.picks import picks_of
from sfcrs.methods.image.velocity.fit import Fit, Picks
from sfcrs.methods.image.velocity.kinds import of_kind, rms_of
from sfcrs.model import Cube, Section, formulas
from sfcrs.model.profile import Profile

KNOTS, MOST_KNOTS = 2.5, 40  # periods between the knots in time, and how many there may be
ACROSS = 2  # knots in a length of the spread
FEW = 10  # picks
Least = tuple[float | None, float | None]  # minsnr and mincoh
DRY = Profile((0.0,))


class Field(NamedTuple):
    """A `velocity`, and the `picks` behind it: rows of midpoint, time, velocity and share kept."""

    velocity: Section
    picks: Array


class Events(NamedTuple):
    """Where events were recorded, with their stacking velocity, and the same at their apexes."""

    x: Array
    t: Array
    stacking: Array
    apex_x: Array
    apex_t: Array
    rms: Array
    weight: Array


def _reach(setup: Setup) -> Array:
    """The largest offset at each time."""
    return np.minimum(2 * setup.apertures.half_offset, setup.settings.farthest or np.inf)


def spread_of(setup: Setup) -> float:
    """The length of the spread that the deeper events see."""
    return float(np.median(_reach(setup)[setup.time.n // 2 :]))


def field_of_cube(cube: Cube, setup: Setup, kind: str, least: Least, smooth: float | None) -> Field:
    """Each reliable event gives the velocity of the diffraction that touches it, at its apex."""
    x, t, angle, knip, kn, weight = picks_of(cube, setup, *least, diffractions=True).T
    a, _, c = formulas.coefficients(
        angle, knip, kn, t, Profile.on(cube.midpoints, cube.surface.v0).at(x)
    )
    slowness, weight = a * a + c, (weight / np.median(weight) if len(x) else weight).clip(0.1, 2)
    apexes = x - a * t / slowness, t * np.sqrt(c / slowness), 2 / np.sqrt(slowness)
    events, floor = (
        Events(x, t, 2 / np.sqrt(c), *apexes, weight),
        sea_floor_of(cube, setup.apertures.period),
    )
    return field_of_events(events, cube.section(), setup, kind, smooth or spread_of(setup), floor)


def field_of_events(
    events: Events, like: Section, setup: Setup, kind: str, length: float, floor: Array | None
) -> Field:
    """On the axes of a section. `floor` has the time of the sea floor under each midpoint."""
    (x, t, stacking, *apexes, weight), time, grid = events, like.time, like.midpoints
    if len(x) < FEW:
        log.warning("only %d events are reliable, so the velocity is mostly the trend", len(x))
    v0, period = Profile.on(grid, setup.surface.v0), setup.apertures.period
    reach = np.interp(t, time.values, _reach(setup))
    picks, fit = (
        Picks(apexes[0], apexes[1], apexes[2], weight, reach),
        _fit_for(like, KNOTS * period, length),
    )
    if floor is None:  # v0 is a pick too
        places = fit.splines.places()[0]
        top = places, np.full(len(places), period), v0.at(places), np.ones(len(places)), 0 * places
        picks = Picks(*map(np.concatenate, zip(picks, top, strict=True)))
    water = DRY if floor is None else Profile.on(grid, floor)
    values, shares = _fitted(fit, picks, like, setup.vtrend, water, v0.values[0])
    values = values if kind == "interval" else rms_of(values, time)
    if kind == "stacking":
        at = (
            np.rint((v - a.o) / a.d).astype(int).clip(0, a.n - 1) for v, a in ((x, grid), (t, time))
        )
        picks, shares = Picks(x, t, stacking, weight, reach), shares[: len(x)]
        knots = fit.smooth(Picks(x, t, stacking / values[tuple(at)], weight * shares, reach))
        values *= np.exp(fit.splines.on_grid(knots, grid.values, time.values))
    return Field(of_kind(like, values, kind), np.c_[*picks[:3], shares][: len(x)])


def field_of_section(rough: Section, kind: str, smooth: float | None) -> Field:
    """From rms velocities, or from stacking velocities that stand for those."""
    time, grid = rough.time, rough.midpoints
    typical = np.median(rough.data[spread(grid.n, 50)], axis=0)
    fit = _fit_for(rough, 0.0, smooth or float(np.median(typical)) * time.last / 8)
    ix, it = (
        spread(axis.n, 4 * knots.n)
        for axis, knots in ((grid, fit.splines.x), (time, fit.splines.z))
    )
    ix, it = (one.ravel() for one in np.meshgrid(ix, it[time.values[it] > 0]))
    picks = Picks(grid.values[ix], time.values[it], rough.data[ix, it], np.ones(len(ix)), 0.0 * ix)
    values, shares = _fitted(fit, picks, rough, Curve.through(time.values, typical), DRY, 0.0)
    values = values if kind == "interval" else rms_of(values, time)
    return Field(of_kind(rough, values, kind), np.c_[*picks[:3], shares])


def _fit_for(like: Section, step: float, length: float) -> Fit:
    grid, last = like.midpoints, like.time.last
    length, (low, high) = max(length, 4 * ACROSS * abs(grid.d)), sorted((grid.o, grid.last))
    across = low, max(high, low + abs(grid.d))
    return Fit(
        Splines.over(across, (0, last), length / ACROSS, max(step, last / MOST_KNOTS)), length
    )


def _fitted(
    fit: Fit, picks: Picks, like: Section, trend: Curve, water: Profile, v0: float
) -> tuple[Array, Array]:
    """The interval velocities, and the picks' shares. `water` is the time to the sea floor."""
    knots, shares = fit.interval(picks, trend(fit.splines.places()[1]), water.at(picks.x), v0)
    x, t, values = like.midpoints.values, like.time.values, storage.zeros(like.data.shape)
    for rows in storage.chunks(*values.shape):
        rock, floor = np.sqrt(fit.splines.on_grid(knots, x[rows], t)), water.at(x[rows])[:, None]
        values[rows] = np.where((floor > 0) & (t < floor), v0, rock)
    return values, shares
