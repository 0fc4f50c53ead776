"""Picks the attributes for the tomography, at the peaks of the stack's envelope."""

import warnings

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from sfcrs.common import Array, CrsError, Curve, log
from sfcrs.common.arrays import records
from sfcrs.core.envelope import envelope
from sfcrs.core.setup import Setup
from sfcrs.engine import Block, Results
from sfcrs.methods.image.tomography.ray_kernels import PICK
from sfcrs.methods.image.tomography.top_layers import TopLayers
from sfcrs.model import Cube, formulas
from sfcrs.model.attributes import Coefficients, attributes, coefficients_of, likeness, reliability
from sfcrs.model.matching import match_table

COLUMNS = "midpoint", "time", "angle", "knip", "kn", "weight"
SPACING = 0.4  # of a plane's aperture, between picked midpoints
CLEAR = 2.0  # times the threshold of reliability
TRUSTED = 0.5
FAINT = 0.03  # of the trace's strongest event; less may be that event's own tail
DIFFRACTION = 0.75  # the likeness from which a hyperbola fits an event too badly
STEEPEST_PICK = 50.0  # degrees
EARLIEST = 3.0  # periods
SLOWER = 0.92  # than the events above it: such a pick is a multiple
NEIGHBOURS = 3  # picked midpoints on each side, which tell how fast those events are
FEWEST = 10  # picks
QUANTILES = 0.113, 0.5, 0.887  # of the offsets, for Gauss's rule
LEAST_MOVEOUT = 0.25  # periods; a pick with less says little about the velocity


def peaks_of(stack: Array, margin: Array, trust: Array | None, setup: Setup) -> Array:
    """(trace, time): the peaks of the stack's envelope that are reliable."""
    t, period, size = setup.apertures.t0, setup.apertures.period, envelope(stack)
    reach = max(round(setup.period / 2), 1)
    around = sliding_window_view(np.pad(size, ((0, 0), (reach, reach))), 2 * reach + 1, 1)
    kept = (size >= around.max(axis=2)) & (size > FAINT * size.max(axis=1, keepdims=True))
    kept &= (margin >= CLEAR) & (t > EARLIEST * period) & (t < t[-1] - 2 * period)
    return np.asarray(kept if trust is None else kept & (trust >= TRUSTED))


def picks_of(
    cube: Cube,
    setup: Setup,
    minsnr: float | None,
    mincoh: float | None = None,
    *,
    diffractions: bool = False,
) -> Array:
    """Rows of the COLUMNS. The weight is the square root of the signal-to-noise ratio, to scale."""
    t, period, count = setup.apertures.t0, setup.apertures.period, cube.midpoints.n
    step = max(round(SPACING * np.median(setup.apertures.plane) / abs(cube.midpoints.d)), 1)
    reach = max(round(period / cube.time.d / 2), 1)

    def work(block: Block, cube: Cube) -> Results:
        a, _, c = (one[0] for one in coefficients_of(cube))
        margin, trust = reliability(cube, minsnr, mincoh)[0], cube.panels.get("trust")
        kept = peaks_of(cube["stack"][0], margin, None if trust is None else trust[0], setup)
        kept &= (c > 0) & (np.abs(cube["angle"][0]) < STEEPEST_PICK)
        kept &= diffractions | (likeness(cube["knip"][0], cube["kn"][0]) < DIFFRACTION)
        speed = 2 / np.sqrt(np.where(kept, a * a + c, np.inf))
        return {"weight": (np.sqrt(margin.clip(0)) * kept)[None], "speed": speed[None]}

    columns = np.arange(count)[(count - 1) // 2 % step :: step]
    found = {name: one[0, columns] for name, one in setup.run_line(work, "picking", cube).items()}
    column, it = np.nonzero(found["weight"])
    kept = ~are_multiples(column, it // (4 * reach), found["speed"][column, it])
    column, it, ix = column[kept], it[kept], columns[column[kept]]
    values = [cube[name][0, ix, it] for name in ("angle", "knip", "kn")]
    return np.column_stack([cube.midpoints.values[ix], t[it], *values, found["weight"][column, it]])


def given_picks(rows: ArrayLike, cube: Cube, setup: Setup) -> Array:
    """The rows of `picks=` in the cube's frame. Under another v0 they keep their operators."""
    table, frame, conversion = match_table(
        "picks", rows, len(COLUMNS), cube.frame, cube.midpoints, setup.half_wavelength
    )
    (own, t0, angle, knip, kn, weight), scale = table.T, conversion.scale
    x = conversion.positions(own)
    found = {"angle": conversion.sign * angle, "knip": knip / scale, "kn": kn / scale}
    if frame.v0 is not None and cube.frame.v0 is not None and (np.abs(angle) < 90).all():
        before, now, times = scale * frame.v0.at(own), cube.frame.v0.at(x), np.ones(len(x))
        if not np.allclose(before, now, 1e-6):
            operator = formulas.coefficients(
                found["angle"], found["knip"], found["kn"], times, before
            )
            found = attributes(Coefficients(*operator), times, now)
    return np.column_stack([x, t0, *found.values(), weight])


def are_multiples(column: Array, slab: Array, speed: Array) -> Array:
    """Which picks are much slower than the fastest slab of time above them."""
    if not column.size:
        return np.zeros(0, bool)
    grid = np.full((column.max() + 1 + 2 * NEIGHBOURS, slab.max() + 1), np.nan)
    grid[column + NEIGHBOURS, slab] = speed
    near = sliding_window_view(grid, 2 * NEIGHBOURS + 1, 0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a slab with no picks
        usual = np.where(np.isfinite(near).sum(axis=2) > NEIGHBOURS, np.nanmedian(near, axis=2), 0)
    return np.asarray(speed < SLOWER * np.maximum.accumulate(usual, axis=1)[column, slab])


def for_tracing(table: Array, cube: Cube, setup: Setup, top: TopLayers) -> tuple[Array, Array]:
    """The rows of a table of picks that can be used, and the same as records."""
    period, (x, t0, angle, knip, kn, weight) = setup.apertures.period, table.T
    if not ((t0 > 0) & (t0 <= 2 * cube.time.last) & (np.abs(angle) < 90)).all():
        raise CrsError("picks= needs times in seconds, and angles in degrees below 90")
    (speed, datum, floor), sine = top.at(x), np.sin(np.radians(angle))
    c = np.maximum(2 * t0 * knip * (1 - sine**2) / speed, 1e-30)
    recorded = np.sqrt(np.maximum(cube.time.last**2 - t0**2, 1e-30) / c)  # where the traces end
    h = _half_offsets(cube, setup, t0, recorded)
    picks = records(
        PICK, x=x, t0=t0, sine=sine, knip=knip, kn=kn, v0=speed, h0=h[0], h1=h[1], h2=h[2]
    )
    moveout = np.sqrt(t0**2 + c * h[2] ** 2) - t0
    in_water = 2 * (floor - datum) / speed
    if len(np.unique(x[t0 < in_water - 3 * period])) > 0.5 * len(np.unique(x)):
        raise CrsError(
            f"water= puts the sea floor at {np.median(in_water):.3g} s, below the first "
            f"reflections at {t0.min():.3g} s; check its depth and its unit"
        )
    kept = (weight > 0) & (moveout > LEAST_MOVEOUT * period) & (t0 > in_water + period)
    low, high = np.sort(cube.midpoints.values[[0, -1]])
    if (off := (x < low - h[2]) | (x > high + h[2])).any():  # they would bend the model's edge
        where = f"off the line, which runs from {low:.8g} to {high:.8g}"
        if off.all():
            raise CrsError(f"picks= lies {where}; check its unit")
        log.warning(
            "%d of the %d rows of picks= are left out: they lie %s", off.sum(), len(x), where
        )
    kept &= ~off
    if kept.sum() < FEWEST:
        raise CrsError(
            f"only {kept.sum()} picks are reliable, below any water, and have moveout; "
            "give the cube of sfcrs, or lower minsnr="
        )
    return table[kept], picks[kept]


def _half_offsets(cube: Cube, setup: Setup, t0: Array, most: Array) -> Array:
    """(pair, pick): the half-offsets that stand for all that took part at these times."""
    settings = cube.settings
    if settings.maxoffset is None:
        log.warning("the cube does not say what its offsets were, so they are taken to be short")
        return np.outer(QUANTILES, 0.15 * setup.vtrend(t0) * t0)
    reach = Curve.of(settings.maxoffset)(t0) / 2
    if settings.farthest is None:
        log.warning("the cube does not say how long the spread was; run sfcrsstack ascube=y on it")
    last = np.minimum(np.minimum(reach, most), (settings.farthest or np.inf) / 2)
    h = np.linspace(np.minimum((settings.nearest or 0) / 2, last / 2), last, 41)
    u = np.clip((1 - h / reach) / max(setup.apertures.taper, 1e-6), 0, 1)
    weights = u * u * (3 - 2 * u) + 1e-9
    sums = (weights.cumsum(axis=0) - weights / 2) / weights.sum(axis=0)
    found = [np.interp(QUANTILES, *one) for one in zip(sums.T, h.T, strict=True)]
    return np.reshape(found, (len(t0), len(QUANTILES))).T
