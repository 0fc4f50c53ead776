"""NIP-wave tomography: a smooth velocity in depth from the attributes (after Duveneck, 2004)."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sfcrs.common import Array, CrsError, Curve, log, parameters as p
from sfcrs.common.arrays import records
from sfcrs.common.declare import FLOAT, INT, Par, group, stored, takes
from sfcrs.engine import Setup
from sfcrs.kernels import compiled
from sfcrs.kernels.layout import PICK, RAY_STEPS, Medium
from sfcrs.methods import defaults
from sfcrs.methods.image.picks import COLUMNS, picks_of
from sfcrs.methods.image.velocities import depth_axis, sampled
from sfcrs.methods.options import Basics
from sfcrs.methods.stack.redatum import default_level, layer_of, lowered
from sfcrs.model import Axis, Cube, Section
from sfcrs.model.guide import distinct_rows
from sfcrs.model.units import table_in

if TYPE_CHECKING:
    from sfcrs.methods.image.inversion import Known, Solution

FEWEST = 10  # picks
QUANTILES = 0.113, 0.5, 0.887  # of the offsets, for Gauss's rule
LEAST_MOVEOUT = 0.25  # periods; a pick with less says little about the velocity
V0_ERROR, WELL_ERROR = 0.01, 0.005  # relative, for the stretch between two knots
LAYERS = 10  # between knots, down to the deepest pick


def _length(meaning: str, auto: str) -> Par:
    return Par(FLOAT, meaning, "length", auto, above=0)


def _table(meaning: str, auto: str, *columns: str) -> Par:
    return Par(stored("table", columns=columns), meaning, auto=auto)


class Tomogram(NamedTuple):
    """The `velocity` in depth, and the `coverage`: how many normal rays pass near each sample.

    `picks` has rows of midpoint, time, angle, K_NIP, K_N and weight. For each, `reflectors` has x,
    the depth, the dip in degrees, and the share of its weight that the fit has left it. `misfits`
    are the median errors of moveout in seconds, at the start and after each iteration.
    """

    velocity: Section
    coverage: Section
    picks: Array
    reflectors: Array
    misfits: Array


@group
class Tomography(Basics):
    """The options of `crstomo`."""

    nz: Annotated[
        int | None, Par(INT, "number of depths", auto="to the last time", at_least=2, at_most=10**5)
    ] = None
    dz: Annotated[float | None, _length("step in depth", "a twelfth of a wavelength")] = None
    picks: Annotated[
        ArrayLike | None, _table("picks, as table= writes them", "from the cube", *COLUMNS)
    ] = None
    xknots: Annotated[float | None, _length("step between knots along the line", "as zknots=")] = (
        None
    )
    zknots: Annotated[
        float | None, _length("step between knots in depth", "a tenth of the picks' depth")
    ] = None
    damping: Annotated[
        float, Par(FLOAT, "more gives a smoother model", at_least=1e-3, at_most=1e3)
    ] = 1.0
    vstart: Annotated[
        Section | None,
        Par(stored("section"), "velocity in depth to start from", auto="v0, and a fitted gradient"),
    ] = None
    water: Annotated[
        ArrayLike | None,
        Par(
            stored("number", "table", columns=("midpoint", "depth")),
            "depth of the sea floor, or a table of midpoint and depth; above it the velocity is v0",
            "length",
            "no water",
        ),
    ] = None
    well: Annotated[
        ArrayLike | None,
        _table("table of midpoint, depth, velocity", "none", "midpoint", "depth", "velocity"),
    ] = None
    niter: Annotated[int, Par(INT, "most iterations", at_least=0, at_most=1000)] = 15
    minsnr: p.MinSnr = None


@takes(Tomography)
def crstomo(cube: Cube, options: Tomography) -> Tomogram:
    """The smooth velocity whose rays have the cube's times, angles and moveouts.

    Depth counts from the cube's level, or from one just above its floating datum. The velocity's
    `level` is that elevation.
    """
    from sfcrs.methods.image.inversion import Inversion  # SciPy is slow to import
    from sfcrs.methods.image.splines import Splines

    cube, level, above = defaults.with_options(cube, options), cube.level, None
    if (layer := layer_of(cube)) is not None:
        cube, above = lowered(cube, layer, options.runner), layer.vreplace
    cube, setup = defaults.for_cube(cube, replace(options, v0=None))
    grid, v0 = cube.midpoints, cube.v0_at(slice(None))[:, 0] + 0 * cube.midpoints.values
    if level is None and cube.surface.elevation is not None:
        level = default_level(cube.settings.top or float(cube.surface.height.max()), cube)
    tops = _tops(cube, level or 0.0, options.water)
    table, picks = _picks(cube, setup, options, v0, tops)
    gradient = _gradient(picks)
    deepest, bottom = (
        _depth(t, cube.v0, gradient) + tops[0].max() for t in (picks["t0"].max(), cube.time.last)
    )
    depths = depth_axis(
        options.nz, options.dz, bottom, cube.v0 * setup.apertures.period / 12, grid.unit
    )
    dz = options.zknots or deepest / LAYERS
    margin = float(picks["h2"].max())
    span = grid.values.min() - margin, grid.values.max() + margin
    splines = Splines.over(
        span, (tops[1].min(), max(1.25 * deepest, tops[1].max() + dz)), options.xknots or dz, dz
    )
    log.info("%d picks; xknots=%.4g zknots=%.4g", len(picks), splines.x.d, splines.z.d)
    x, z = splines.places()
    if options.vstart is None:
        below = z - _along(grid, tops[0], x)[:, None]
        start = np.maximum(_along(grid, v0, x)[:, None] + gradient * below, 0.5 * cube.v0)
    else:
        start = sampled(options.vstart, "vstart", x, z).astype(np.float64)
    medium = Medium(start, splines.x.o, splines.z.o, splines.x.d, splines.z.d, tops, grid.o, grid.d)
    weights = np.clip(table[:, 5] / np.median(table[:, 5]), 0.1, 2)
    known = _known(grid, v0, tops, options.well, (splines.x.d, splines.z.d))
    inversion = Inversion(
        splines, medium, picks, weights, known, setup.apertures.period, options.damping
    )
    found = inversion.solve(0 if options.runner.dry else options.niter)
    _report(found, setup.apertures.period)
    speeds = splines.on_grid(found.knots, grid.values, depths.values)
    speeds = np.where(depths.values < tops[1, :, None], v0[:, None], speeds)
    speeds = np.where(depths.values < tops[0, :, None], above or v0[:, None], speeds)
    velocity = Section(speeds, depths, grid, "velocity", level=level)
    rays = _coverage(medium._replace(knots=found.knots), found, velocity)
    ends = (
        found.picks["nip_x"],
        found.picks["nip_z"],
        -np.degrees(np.arcsin(found.picks["nip_sine"])),
    )
    reflectors = np.column_stack([*ends, found.shares])
    coverage = replace(velocity, data=rays, name="coverage")
    return Tomogram(velocity, coverage, table, reflectors, np.array(found.misfits))


def _along(grid: Axis, values: Array, x: Array) -> Array:
    """Values at the midpoints, at other places."""
    return np.asarray(np.interp((x - grid.o) / grid.d, np.arange(grid.n), values))


def _tops(cube: Cube, level: float, water: ArrayLike | None) -> Array:
    """(2, midpoint): the depths of the datum, and of the sea floor."""
    grid, datum = cube.midpoints, level - cube.surface.height[:, 0]
    if grid.n < 3:
        raise CrsError(f"the cube has {grid.n} midpoints; tomography needs at least 3")
    if water is None or np.ndim(water) == 0:
        return np.array([datum, datum if water is None else np.maximum(datum, water)])
    x, depths = distinct_rows(table_in(grid.unit, water, "water", 2), "water").T
    return np.array([datum, np.maximum(datum, np.interp(grid.values, x, depths))])


def _picks(
    cube: Cube, setup: Setup, options: Tomography, v0: Array, tops: Array
) -> tuple[Array, Array]:
    """The table of the picks that can be used, and the same as records."""
    grid, period = cube.midpoints, setup.apertures.period
    if options.picks is None:
        table = picks_of(
            cube, replace(setup, runner=replace(setup.runner, dry=False)), options.minsnr
        )
    else:
        table = table_in(grid.unit, options.picks, "picks", len(COLUMNS))
        if not ((table[:, 1] <= 2 * cube.time.last) & (np.abs(table[:, 2]) < 90)).all():
            raise CrsError("picks= needs times in seconds, and angles in degrees below 90")
    x, t0, angle, knip, kn, weight = table.T
    speed, sine = _along(grid, v0, x), np.sin(np.radians(angle))
    c = np.maximum(2 * t0 * knip * (1 - sine**2) / speed, 1e-30)
    recorded = np.sqrt(np.maximum(cube.time.last**2 - t0**2, 1e-30) / c)  # where the traces end
    h = _half_offsets(cube, setup, t0, recorded)
    picks = records(
        PICK, x=x, t0=t0, sine=sine, knip=knip, kn=kn, v0=speed, h0=h[0], h1=h[1], h2=h[2]
    )
    moveout = np.sqrt(t0**2 + c * h[2] ** 2) - t0
    in_water = 2 * _along(grid, tops[1] - tops[0], x) / speed
    kept = (weight > 0) & (moveout > LEAST_MOVEOUT * period) & (t0 > in_water + period)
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
    return np.transpose([np.interp(QUANTILES, *one) for one in zip(sums.T, h.T, strict=True)])


def _gradient(picks: Array) -> float:
    """The growth of velocity with depth whose rms velocities best fit the picks'."""
    t0, v0, sine = picks["t0"], picks["v0"], picks["sine"]
    squares = 1 / (sine**2 + t0 * picks["knip"] * v0 * (1 - sine**2) / 2)  # over v0 squared
    trials = np.linspace(0.01, 4, 200)[:, None] / t0.max()
    misfits = np.abs(np.log(np.expm1(trials * t0) / (trials * t0 * squares))).mean(axis=1)
    return float(trials[misfits.argmin(), 0])


def _depth(t0: float, v0: float, gradient: float) -> float:
    return v0 / gradient * math.expm1(min(gradient * t0 / 2, 3))


def _known(
    grid: Axis, v0: Array, tops: Array, well: ArrayLike | None, steps: tuple[float, float]
) -> "Known":
    """`v0` on dry ground, and the well. Their weight does not depend on how densely they lie."""
    from sfcrs.methods.image.inversion import Known

    dry = tops[1] <= tops[0]
    error = np.full(grid.n, V0_ERROR * math.sqrt(max(steps[0] / abs(grid.d), 1)))
    rows = np.c_[grid.values, tops[0], v0, error][dry]
    if well is not None:
        given = table_in(grid.unit, well, "well", 3)
        if not (0.2 * v0.min() < given[:, 2]).all() or given[:, 2].max() > 50 * v0.max():
            raise CrsError("the velocities of well= are far from v0; give them in its unit")
        _, cell, counts = np.unique(
            given[:, :2] // steps, axis=0, return_inverse=True, return_counts=True
        )
        rows = np.r_[rows, np.c_[given, WELL_ERROR * np.sqrt(counts[cell.ravel()])]]
    return Known(*rows.T)


def _report(found: "Solution", period: float) -> None:
    if not found.converged:
        log.warning("the tomography has not converged; raise niter=, or damping=")
    if found.misfits[-1] > period / 4:
        log.warning(
            "the model misses the picks' moveout by %.1f ms, so it is doubtful; check v0=, "
            "and look for multiples in qc=",
            1e3 * found.misfits[-1],
        )


def _coverage(medium: Medium, found: "Solution", velocity: Section) -> Array:
    """The rays that pass within about half a cell of the splines."""
    from scipy.ndimage import uniform_filter

    picks, (across, down) = found.picks[found.shares > 0.2], (velocity.midpoints, velocity.time)
    points = np.zeros((len(picks), RAY_STEPS, 2))
    compiled.tomography.cover(medium, picks, np.zeros((RAY_STEPS, 3)), points)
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
