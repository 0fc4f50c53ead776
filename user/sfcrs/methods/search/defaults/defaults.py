"""Chooses what the user has left open, from a fixed sample of the whole line.

A run does this once, before its first step. The result is a `Setup`, which every step is given.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from sfcrs.common import CrsError, Curve, log
from sfcrs.common.arrays import Array, rounded, spread
from sfcrs.common.errors import ParameterError, numbered
from sfcrs.core.period import dominant_period
from sfcrs.core.setup import Setup
from sfcrs.methods.options import Basics
from sfcrs.methods.search.defaults.families import one_family
from sfcrs.methods.search.defaults.picks import Picks, knots_of
from sfcrs.methods.search.defaults.pilot_scan import no_velocity, pilot_picks
from sfcrs.model import Axis, Cube, Cube3, Line, Settings, Surface
from sfcrs.model.aperture import DEPTHS, FEWEST_TRACES, plane_zone
from sfcrs.model.attributes import (
    attributes,
    coefficients_of,
    positive_times,
    reliability,
    velocity_of,
)
from sfcrs.model.axis import require_interval
from sfcrs.model.coverage import offset_range, typical_fold
from sfcrs.model.ground import flat_level, ground_of
from sfcrs.model.units import METRES, length_unit

MIXED_TRACES, MOST_MIXED = 48, 4
STEEPEST_ANGLE = 60.0  # degrees
# Where first arrivals were muted, ground roll spoils the near offsets too. The aperture then ends
# so many depths out.
DEPTHS_IN_NOISE = 2.0
LOUD = 50
SLOWEST_ROCK = 1400  # m/s
BETTER = 1.5  # the factor on the pilot scan's scores by which another v0 proves itself
ALIASED = 0.75  # periods per trace


def for_cube(
    cube: Cube, options: Basics, line: Line | None = None, *, angles: bool = False
) -> tuple[Cube, Setup]:
    """The start of a step that reads a cube: that cube with complete settings, and its setup.

    The `options` come first, then what the cube brings along, then defaults from its panels and
    its `line`. With `angles`, the angle range is filled in too.
    """
    cube = with_options(cube, options)
    settings = _from_cube(cube, line)
    settings = with_angles(settings, cube.midpoints) if angles else settings
    cube = cube if settings == cube.settings else replace(cube, settings=settings)
    return cube, Setup.of(settings, cube.time, cube.surface)


def for_survey(cube: Cube3, options: Basics) -> tuple[Cube3, Setup]:
    """As `for_cube`. A survey's cube brings all defaults along."""
    settings = options.over(survey_with_v0(cube, options.v0).settings)
    for name in ("v0", "period", "vtrend", "maxaperture", "maxoffset"):
        if getattr(settings, name) is None:
            raise CrsError(f"the cube has no {name}=; give one that sfcrs3 cube= has written")
    if settings.operator == "ncrs":
        raise ParameterError("operator=ncrs is for lines; leave it out for a survey")
    setup = Setup.of(settings, cube.time, Surface.of(cube.bins.x, settings.v0), cube.bins.y)
    return replace(cube, settings=settings), setup


def survey_with_v0(cube: Cube3, v0: ArrayLike | None) -> Cube3:
    """The cube with a given near-surface velocity, which changes only its angles."""
    if v0 is None or np.array_equal(v0, cube.settings.v0 or 0):
        return cube
    if np.ndim(v0) or "datum" in cube.panels:
        raise ParameterError("v0= of a survey is one number, and under topography the cube's own")
    settings = cube.settings.updated(v0=v0)
    require_likely_v0(settings.v0, settings, cube.frame.unit)
    return replace(cube, settings=settings)


def with_options(cube: Cube, options: Basics) -> Cube:
    """The cube with the given settings. With another `v0` its operators get new attributes."""
    if (settings := options.over(cube.settings)) != cube.settings:
        cube = replace(cube, settings=settings)
    if options.v0 is None:
        return cube
    surface = Surface.of(cube.midpoints, options.v0)
    if surface.typical_v0 != cube.settings.v0:
        require_likely_v0(surface.typical_v0, settings, cube.frame.unit)
    return with_v0(cube, surface)


def require_likely_v0(v0: float | None, settings: Settings, unit: str) -> None:
    """Refuses a velocity near the surface that the stacking velocities show to be in another unit.

    Soil may be far slower than any reflection, and a pilot scan of noise far slower than `v0`. So a
    factor of about 3 counts only if `v0` is that of rock in the other of metres and feet.
    """
    if v0 is None or settings.vtrend is None:
        return
    slowest, unit = min(Curve.of(settings.vtrend).values), length_unit(unit)
    least = slowest if settings.vmin is None else min(Curve.of(settings.vmin).values) / 0.6
    usual = min(slowest, least)
    if settings.top is not None:  # wrong statics under hills slow the deeper picks down
        usual = max(usual, min(Curve.of(settings.vtrend).values[0], 1.2 * least))
    in_metres = unit in ("ft", "") and SLOWEST_ROCK <= v0 < usual / 3
    in_feet = unit in ("m", "") and v0 >= max(SLOWEST_ROCK / METRES["ft"], 2 * slowest)
    if in_metres or in_feet or not slowest / 30 < v0 < 5 * slowest:
        raise CrsError(
            f"v0={v0:g} is far from the stacking velocities, which start at {slowest:g}; give it "
            f"in {unit or 'their unit of length'} per second, or give vmin= if v0 is right"
        )


def with_v0(cube: Cube, other: Surface) -> Cube:
    """The cube with the near-surface velocity of another surface, and the same operators."""
    if (other.v0 == cube.surface.v0).all():
        return cube
    surface = replace(cube.surface, v0=other.v0)
    panels = {name: panel for name, panel in cube.panels.items() if name != "v0"}
    if "angle" in panels and cube.settings.v0 is not None:
        panels |= attributes(coefficients_of(cube), positive_times(cube.time), surface.v0)
    panels |= surface.panels(cube.time)
    return replace(cube, panels=panels, settings=cube.settings.updated(v0=surface.typical_v0))


def origin_unknown(cube: Cube) -> bool:
    """Whether a cube may have been redatumed without a record of that, as in release 0.1.0.

    Every redatuming fills in `maxaperture`, so a cube that lacks it has seen none.
    """
    settings = cube.settings
    return cube.level is not None and settings.redatumed is None and bool(settings.maxaperture)


def filled_in(settings: Settings, **values: object) -> Settings:
    """`settings` with those of the values that it lacks, which `verb=y` reports."""
    new = {name: value for name, value in values.items() if getattr(settings, name) is None}
    for name, value in new.items():
        log.info("%s=%s", name, value)
    return settings.updated(**new)


def _period_from(settings: Settings, traces: Array, live: Array, dt: float) -> Settings:
    """Fills in `period`, from a sample of the `live` rows of `traces`."""
    if settings.period is not None:
        return settings
    return filled_in(settings, period=dominant_period(traces[live[spread(len(live), 400)]], dt))


def default_mix(line: Line) -> int:
    """How many neighbours on each side give a velocity spectrum enough traces."""
    return min(round(MIXED_TRACES / typical_fold(line)), MOST_MIXED)


def require_ordered(settings: Settings, low: str, high: str) -> None:
    """Refuses a range that is empty at any time."""
    if getattr(settings, low) is None or getattr(settings, high) is None:
        return
    lower, upper = Curve.of(getattr(settings, low)), Curve.of(getattr(settings, high))
    times = np.array(sorted({*lower.times, *upper.times}))
    if (empty := times[lower(times) >= upper(times)][:1]).size:
        when = f" at {empty[0]:g} s" if len(times) > 1 else ""
        raise ParameterError(
            f"{low}={lower(empty)[0]:g} is not below {high}={upper(empty)[0]:g}{when}; "
            "give a range that is not empty"
        )


def with_period(settings: Settings, line: Line) -> Settings:
    """Fills in the period of a line, which has to be a prestack one."""
    require_interval(line.time)
    line.frame.require_unmigrated("the input")
    require_ordered(settings, "vmin", "vmax")
    if np.ptp(np.abs(line.h[line.order])) <= 1e-6 * np.abs(line.h).max():
        raise CrsError(
            f"all traces have the offset {2 * abs(line.h[line.order[0]]):g}, "
            "as in a stacked section; give prestack data"
        )
    if settings.period is None:
        _mention_loud(line)
    return _period_from(settings, line.traces, line.order, line.time.d)


def _mention_loud(line: Line) -> None:
    """One such trace outweighs a whole aperture, and the stack around it fades."""
    usual = np.quantile(line.peaks[line.order], 0.98)
    if (loud := np.flatnonzero(line.peaks > LOUD * float(usual))).size:
        log.warning(
            "traces %s are over %d times as loud as the rest; zero them with sfcrsprep kill=",
            *(numbered(loud + 1), LOUD),
        )


def with_velocities(
    settings: Settings, line: Line, surface: Surface, mix: int, *, warn: bool = True
) -> Settings:
    """Fills in the period, the velocities and the apertures of a line. `warn` voices doubts."""
    settings = with_period(settings, line)
    if surface.elevation is not None:
        settings = settings.updated(top=float(ground_of(line)[line.order].max()), redatumed="no")
    else:
        settings = settings.updated(ground=flat_level(line))
    if None in (settings.vmin, settings.vmax, settings.vtrend):
        picks = _reflections(line, settings, mix, surface, warn)
        settings = filled_in(settings, vtrend=picks.trend(line.time))
        trend = Curve.of(settings.vtrend).values
        slow, fast = picks.quantile(0.02), picks.quantile(0.98)
        vmin, vmax = 0.8 * min(slow, *trend), 1.4 * max(fast, *trend)
        if settings.vmax is not None:
            vmin = min(vmin, 0.8 * min(Curve.of(settings.vmax).values))
        if settings.vmin is not None:
            vmax = max(vmax, 1.4 * max(Curve.of(settings.vmin).values))
        settings = filled_in(settings, vmin=Curve.of(rounded(vmin)), vmax=Curve.of(rounded(vmax)))
    require_likely_v0(surface.typical_v0, settings, line.frame.unit)
    if line.frame.vabove is not None:  # the v0 of its elevation statics
        require_likely_v0(min(line.frame.vabove.values), settings, line.frame.unit)
    return _with_apertures(settings, line.time, line.midpoints, line)


def _reflections(line: Line, settings: Settings, mix: int, surface: Surface, warn: bool) -> Picks:
    """The pilot scan's picks that are reflections. A given `vmin` has chosen their family."""
    picks, clear = pilot_picks(line, settings, mix, surface)
    if not picks.time.size:
        raise CrsError(no_velocity(line, settings))
    if surface.elevation is not None and settings.vmin is None and not line.frame.vreplaced:
        _require_v0_of_hills(line, settings, mix, surface, picks)
    if warn and not clear and None in (settings.vmin, settings.vmax):
        log.warning("the pilot scan found no clear reflections; give vmin= and vmax=")
    return picks if settings.vmin is not None else one_family(picks, clear=clear, warn=warn)


def _require_v0_of_hills(
    line: Line, settings: Settings, mix: int, surface: Surface, picks: Picks
) -> None:
    """Refuses an unusual `v0` whose statics stack far better in the other of metres and feet."""
    v0, usual = surface.v0.mean(), picks.quantile(0.5)
    if not usual / 2 < v0 < 1.5 * usual:
        factor = 1 / METRES["ft"] if v0 < usual else METRES["ft"]
        other = pilot_picks(line, settings, mix, replace(surface, v0=factor * surface.v0))[0]
        if other.weight.sum() > BETTER * picks.weight.sum():
            raise CrsError(
                f"the hills stack far better with v0={factor * v0:.3g} than with v0={v0:g}; give "
                "it in the line's unit of length per second, or give vmin= if v0 is right"
            )


def with_angles(settings: Settings, midpoints: Axis) -> Settings:
    """Fills in the angle range."""
    assert settings.period is not None
    if settings.v0 is None:
        raise CrsError("the near-surface velocity is not known; give v0= here or to sfcrsvnmo")
    if midpoints.n < 3:
        raise CrsError(f"the line has {midpoints.n} midpoints; a dip needs at least 3")
    sine = ALIASED * settings.period / abs(midpoints.d) * settings.v0 / 2
    steepest = rounded(min(STEEPEST_ANGLE, float(np.degrees(np.arcsin(min(sine, 1))))))
    settings = filled_in(settings, amin=Curve.of(-steepest), amax=Curve.of(steepest))
    require_ordered(settings, "amin", "amax")
    return settings


def _from_cube(cube: Cube, line: Line | None) -> Settings:
    settings = cube.settings
    require_ordered(settings, "vmin", "vmax")
    require_ordered(settings, "amin", "amax")
    if cube.level is not None and settings.redatumed is None and not origin_unknown(cube):
        settings = settings.updated(redatumed="no")
    sample = spread(cube.midpoints.n, 64)
    if line is not None:
        settings = settings.updated(operator=settings.operator or "crs")
        settings = _period_from(settings, line.traces, line.order, line.time.d)
    elif settings.period is None:
        stack = cube["stack"][:, sample].sum(axis=0)
        settings = _period_from(settings, stack, np.arange(len(stack)), cube.time.d)
    if settings.vtrend is None:
        some = cube.part(sample)
        velocity, coh = velocity_of(some)[0], some["coh"][0]
        weight = np.where(reliability(some, None, None)[0] >= 1, coh, 1e-9)
        if not (real := velocity > 0).any():
            raise CrsError("the cube has no positive stacking velocity; give vtrend=")
        times = np.broadcast_to(cube.time.values, velocity.shape)
        trend = Picks(times, velocity, weight).where(real).trend(cube.time)
        settings = filled_in(settings, vtrend=trend)
        require_likely_v0(settings.v0, settings, cube.frame.unit)
    return _with_apertures(settings, cube.time, cube.midpoints, line)


def _with_apertures(settings: Settings, time: Axis, grid: Axis, line: Line | None) -> Settings:
    assert settings.period is not None
    for name, curve in vars(settings).items():
        if isinstance(curve, Curve) and max(curve.times[1:], default=0) > 20 * max(time.last, 1):
            raise CrsError(f"{name}= has times up to {curve.times[-1]:g}; give them in seconds")
    if settings.period > 10 * time.n * time.d:
        raise CrsError(f"period={settings.period:g} is longer than the traces; give it in seconds")
    if settings.aperture and max(Curve.of(settings.aperture).values) < abs(grid.d):
        log.warning("aperture=%s is less than a midpoint step, %g", settings.aperture, abs(grid.d))
    knots = knots_of(time)
    trend = Curve.of(settings.vtrend)(knots)
    widest = plane_zone(trend, knots, settings.period)
    widest = np.maximum(widest, FEWEST_TRACES * abs(grid.d))
    settings = filled_in(settings, maxaperture=Curve.through(knots, widest))
    if line is None:
        return settings
    if settings.maxoffset is None:
        depths = DEPTHS_IN_NOISE if settings.mute else DEPTHS
        offset = np.maximum(depths * trend * knots / 2, 2.5 * offset_range(line)[0])
        settings = filled_in(settings, maxoffset=Curve.through(knots, offset))
    offsets = 2 * np.abs(line.h[line.order])
    nearest, farthest = offsets.min(), offsets.max()
    if max(Curve.of(settings.maxoffset).values) <= nearest:
        raise CrsError(f"maxoffset= leaves no traces, since the nearest offset is {nearest:g}")
    return settings.updated(nearest=rounded(nearest), farthest=rounded(farthest))
