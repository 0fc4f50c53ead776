"""NIP-wave tomography: a smooth velocity in depth from the attributes (after Duveneck, 2004)."""

from dataclasses import replace
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sfcrs.common import Array, log, parameters as p
from sfcrs.common.declare import FLOAT, INT, Par, group, stored, takes
from sfcrs.methods.image.depth_models import depth_axis, on_grid
from sfcrs.methods.image.tomography.picks import COLUMNS, for_tracing, given_picks, picks_of
from sfcrs.methods.image.tomography.top_layers import TopLayers
from sfcrs.methods.options import Basics
from sfcrs.methods.search.defaults import defaults
from sfcrs.methods.stack.redatum.redatum import default_level, layer_of, lowered
from sfcrs.model import Cube, Section
from sfcrs.model.samples import in_brief
from sfcrs.model.units import Measured

FITTED = 0.3  # of its weight, which a pick that fits has kept
DOUBTFUL = 0.04  # the standard deviation of a depth, as its share


def _length(meaning: str, auto: str) -> Par:
    return Par(FLOAT, meaning, "length", auto, above=0)


def _table(meaning: str, auto: str, *columns: str) -> Par:
    return Par(stored("table", columns=columns), meaning, auto=auto)


class Tomogram(NamedTuple):
    """The `velocity` in depth, and the `coverage`: how many normal rays pass near each sample.

    `picks` has rows of midpoint, time, angle, K_NIP, K_N and weight. For each, `reflectors` has x,
    the depth, the dip in degrees, and the share of its weight that the fit has left it. `misfits`
    are the median errors of moveout in seconds, at the start and after each iteration.
    `verror` and `zerror` are the standard deviations of the velocity and of a reflector's depth.
    """

    velocity: Section
    coverage: Section
    picks: Measured
    reflectors: Array
    misfits: Array
    verror: Section
    zerror: Section

    def __repr__(self) -> str:
        return in_brief(self)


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
        float | None,
        Par(
            FLOAT,
            "more gives a smoother model",
            auto="1, and along the line as much more as the picks need",
            at_least=1e-3,
            at_most=1e3,
        ),
    ] = None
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
            "from the first reflection, at sea",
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
    # SciPy is slow to import
    from sfcrs.methods.image.tomography import freedom, inversion, priors, starting_model as start

    cube, level, in_air = defaults.with_options(cube, options), cube.level, None
    if (layer := layer_of(cube)) is not None:
        cube, in_air = lowered(cube, layer), layer.vreplace
    cube, setup = defaults.for_cube(cube, replace(options, v0=None))
    grid, period = cube.midpoints, setup.apertures.period
    if level is None and cube.surface.elevation is not None:
        level = default_level(
            cube.settings.top or float(cube.surface.height.max()), cube.v0 * cube.time.d
        )
    top = TopLayers.of(cube, level or 0.0, options.water, period)
    level = cube.frame.level if level is None else level

    if options.picks is None:
        table = picks_of(cube, setup, options.minsnr)
    else:
        table = given_picks(options.picks, cube, setup)
    table, picks = for_tracing(table, cube, setup, top)
    weights = np.clip(table[:, -1] / np.median(table[:, -1]), 0.1, 2)

    gradient = start.fitted_gradient(picks)
    bottom = start.depth_at(cube.time.last, top, gradient)
    depths = depth_axis(options.nz, options.dz, bottom, cube.v0 * period / 12, grid.unit)
    splines = start.splines_for(picks, top, gradient, options.xknots, options.zknots)
    medium = start.starting_medium(splines, top, gradient, _on_level(options.vstart, cube, level))
    known = start.known_velocities(splines, medium, top, options.well, period)
    held = priors.Priors.of(splines, medium.knots, known, options.damping or 1.0)
    problem = inversion.Inversion(splines, medium, picks, weights, held, period)
    found = problem.solve(options.niter, choose=options.damping is None)

    speeds = splines.on_grid(found.knots, grid.values, depths.values)
    frame = replace(cube.frame, v0=None).counting_from(level)
    velocity = Section(
        top.over(speeds, depths.values, in_air), depths, grid, "velocity", frame=frame
    )
    rays = inversion.coverage_of(medium, found, velocity)
    dips = -np.degrees(np.arcsin(found.picks["nip_sine"]))
    reflectors = np.c_[found.picks["nip_x"], found.picks["nip_z"], dips, found.shares]
    coverage = replace(velocity, data=rays, name="coverage")
    stated = Measured.of(table, replace(cube.frame, extent=(), applied=()))
    errors = freedom.uncertainty(found.changes, splines, velocity, top.floor)
    verror, zerror = (
        replace(velocity, data=one, name=name)
        for one, name in zip(errors, ("verror", "zerror"), strict=True)
    )
    _judge(zerror, reflectors[found.shares > FITTED])
    return Tomogram(velocity, coverage, stated, reflectors, np.array(found.misfits), verror, zerror)


def _judge(zerror: Section, reflectors: Array) -> None:
    """Warns if the depths of the deeper picks are doubtful."""
    (x, z), across, down = reflectors[:, :2].T, zerror.midpoints, zerror.time
    deep = z >= np.percentile(z, 90)
    at = (
        np.rint((v[deep] - a.o) / a.d).astype(int).clip(0, a.n - 1)
        for v, a in ((x, across), (z, down))
    )
    depth, error = np.median(z[deep]), np.median(zerror.data[tuple(at)])
    (log.warning if error > DOUBTFUL * depth else log.info)(
        "the %d picks that fit leave the depth %.4g uncertain by %.3g; see zerror=",
        len(z),
        depth,
        error,
    )


def _on_level(start: Section | None, cube: Cube, level: float | None) -> Section | None:
    """The starting model in the cube's frame, with its depths from `level`."""
    if start is None:
        return None
    start = on_grid(start, "vstart", cube.frame, cube.midpoints)
    if start.level is None or level is None:
        return start
    return replace(start, time=replace(start.time, o=start.time.o + level - start.level))
