"""The whole flow, from a 3-D survey to its CRS stack."""

import math
from dataclasses import replace
from typing import Annotated, Any, NamedTuple

import numpy as np

from sfcrs.common import Array, Curve, log, parameters as p
from sfcrs.common.arrays import rounded
from sfcrs.common.declare import BOOL, FLOAT, Par, group, options_of, takes
from sfcrs.common.errors import ASIDE, CrsError, ParameterError, quietly
from sfcrs.common.threads import each
from sfcrs.core.band import coarse_line
from sfcrs.core.coarse import CoarseBins
from sfcrs.core.reader import Reader
from sfcrs.core.setup import Setup
from sfcrs.engine.checkpoint import restartable
from sfcrs.engine.tile import Results
from sfcrs.methods.attr3 import volume_of
from sfcrs.methods.options import MidpointAperture, OffsetAperture, VelocityRange
from sfcrs.methods.prepare.breaks.mute import muted_start
from sfcrs.methods.prepare.survey_datum import is_hilly, on_survey_datum, smooth_datum
from sfcrs.methods.search.defaults import defaults
from sfcrs.methods.search.survey.azimuths import FEWEST_BINS, Coverage
from sfcrs.methods.search.survey.search import Search
from sfcrs.methods.search.survey.winding import reader_of, unwound, winding_line
from sfcrs.methods.search.velocity.constraints import Constraints
from sfcrs.methods.search.velocity.velocity import search_velocities
from sfcrs.methods.stack.redatum.redatum import default_level
from sfcrs.methods.stack.stack import stack_survey
from sfcrs.methods.start import Steps, set_up
from sfcrs.model import Axis, Bins, Cube3, Line, Settings, Survey, Volume
from sfcrs.model.ground import at_sea, one_level
from sfcrs.model.surface import Surface

V0 = Annotated[
    float | None,
    Par(
        FLOAT,
        "near-surface velocity",
        "length/s",
        "estimated from the shallowest reflections",
        above=0,
    ),
]
Topography = Annotated[
    bool | None, Par(BOOL, "correct for the elevations, and lift to level=", auto="if they matter")
]


class Stacked3(NamedTuple):
    """The CRS stack, the cube behind it, and the automatic CMP stack that it started from."""

    stack: Volume
    cube: Cube3
    cmp: Volume


@group
class Flow3(VelocityRange, MidpointAperture, OffsetAperture):
    """The options of `crs3`."""

    v0: V0 = None
    period: p.Period = None
    window: p.Window = None
    amax: p.Amax = None
    adapt: p.Adapt = None
    fade: p.Fade = None
    topography: Topography = None
    level: p.Level = None
    checkpoint: p.Checkpoint = None


@takes(Flow3)
@restartable
def crs3(survey: Survey, options: Flow3) -> Stacked3:
    """Searches the eight attributes of a survey, smooths and optimises them, and stacks.

    Where elevations matter, it works on a smooth datum, and ends on a flat level.
    """
    options = replace(options, v0=options.v0 or survey.frame.vreplaced)
    if max(survey.bins.shape) < FEWEST_BINS:
        raise CrsError(f"the bins {survey.bins} are too few; a dip needs {FEWEST_BINS} in a row")
    extent = max(np.ptp(ends, axis=0).max() for ends in (survey.sources, survey.receivers))
    if max(survey.bins.x.d, survey.bins.y.d) > 10 * extent:
        raise CrsError(f"the bins {survey.bins} are larger than the survey; check dx= and dy=")
    survey, line, options, datum = _corrected(*muted_start(survey, options))
    settings, cmp, vnmo = _cmp_stack(line, survey.bins, options)
    setup = Setup.of(settings, survey.time, Surface.of(survey.bins.x, settings.v0), survey.bins.y)
    cube = Cube3(_attributes(survey, line, cmp, vnmo, setup), survey.time, survey.bins, settings)
    panels = stack_survey(cube, survey, line, setup).panels
    ground = {} if datum is None else {"datum": np.broadcast_to(datum[..., None], cmp.shape)}
    panels = {name: panels[name] for name in ("stack", "coh")} | panels | ground
    middles, level = survey.midpoints[line.order], options.level
    extent = tuple(np.c_[middles.min(axis=0), middles.max(axis=0)].ravel().tolist())
    if datum is None:
        level = _flat_level(survey, line, options)
        settings = settings.updated(ground=level)
    frame = replace(survey.frame, extent=extent, on_ground=True)
    cube = Cube3(panels, survey.time, survey.bins, settings, level=level, frame=frame)
    return Stacked3(volume_of(cube), cube, volume_of(replace(cube, panels={"stack": cmp} | ground)))


def _flat_level(survey: Survey, line: Line, options: Flow3) -> float | None:
    """The elevation of a survey that is stacked as a flat one, unless its hills are ignored."""
    if survey.frame.corrected is not None or survey.elevations is None:
        return survey.frame.corrected
    heights = survey.elevations[line.order]
    if options.topography is False or not np.ptp(heights) or at_sea(heights):
        return one_level(heights)
    return rounded(float(heights.mean()))


def _steps(line: Line, options: Flow3) -> Steps:
    """The options with which the winding line is searched."""
    own: dict[str, Any] = options_of(Steps, vars(options)) | {"level": None, "topography": False}
    if options.amax is not None:
        limit = Curve.of(options.amax)
        if min(limit.values) <= 0:
            raise ParameterError(
                f"amax={limit} is the steepest angle in any azimuth; give one above 0"
            )
        own["amin"] = Curve.through(np.array(limit.times), -np.array(limit.values))
    return Steps(**own, mix=defaults.default_mix(line))


def _corrected(survey: Survey, options: Flow3) -> tuple[Survey, Line, Flow3, Array | None]:
    """The survey on its datum, its winding line, options with `v0` and `level`, and the datum."""
    line, asked = winding_line(survey), options.topography or options.level is not None
    if options.level is not None and options.topography is False:
        raise ParameterError("level= needs the elevations that topography=n ignores; leave one out")
    if asked and survey.elevations is None:
        raise ParameterError("the survey has no elevations; leave out topography= and level=")
    if options.topography is False or survey.elevations is None:
        return survey, line, options, None
    heights, v0 = survey.elevations[line.order], options.v0
    if not (asked or np.ptp(heights)):
        return survey, line, options, None
    if v0 is None:
        steps = _steps(line, options)
        v0 = set_up(line, Constraints.of(line, steps), steps).surface.typical_v0 or math.inf
    options = replace(options, v0=v0)
    with quietly():  # the period is found again, after the statics
        settings = defaults.with_period(Settings(v0=v0, period=options.period), line)
    if not (asked or is_hilly(heights, settings)):
        return survey, line, options, None
    if options.level is None:
        options = replace(options, level=default_level(float(heights.max()), v0 * survey.time.d))
        log.warning(
            "elevations are in use, and times count from level=%g; topography=n ignores them",
            options.level,
            extra=ASIDE,
        )
    elif np.abs(options.level - heights).min() * 2 / v0 > survey.time.n * survey.time.d:
        raise ParameterError(f"level={options.level:g} is too far from the ground; check its unit")
    datum = smooth_datum(survey, line.order)
    survey = on_survey_datum(survey, datum, v0)
    return survey, winding_line(survey), options, datum


def _cmp_stack(line: Line, bins: Bins, options: Flow3) -> tuple[Settings, Array, Array]:
    """Every default, and the stack and the velocities of a scan that knows no azimuth."""
    steps = _steps(line, options)
    constraints = Constraints.of(line, steps)
    setup = set_up(line, constraints, steps)
    scan = search_velocities(line, constraints, setup, steps)
    settings = setup.settings.updated(adapt=options.adapt, fade=options.fade)
    stack, vnmo = (unwound(scan[name][0], bins) for name in ("stack", "vnmo"))
    return settings, stack, vnmo


def _attributes(survey: Survey, line: Line, cmp: Array, vnmo: Array, setup: Setup) -> Results:
    """Gives the search its coarse bins, and access to the traces and to the CMP volume."""
    coarse, settings = CoarseBins.of(setup), setup.settings
    traces, volume = (
        reader_of(coarse_line(line, settings), survey, settings),
        _volume_reader(cmp, survey, settings),
    )
    traces, volume = (replace(one, sites=one.sites[coarse.taken[:2]]) for one in (traces, volume))
    coverage = Coverage.of(traces.places["hx"], traces.places["hy"], survey.bins)
    _say_what_is_held(coverage, survey.bins)
    return Search(coarse, coverage).attributes(volume, traces, _moveouts(vnmo, coarse))


def _volume_reader(volume: Array, survey: Survey, settings: Settings) -> Reader:
    """Access to a stacked volume as traces with no offset."""
    bins, traces = survey.bins, volume.reshape(-1, volume.shape[-1])
    places = np.stack(np.meshgrid(bins.x.values, bins.y.values), axis=-1).reshape(-1, 2)
    line = Line(traces, survey.time, np.arange(len(places)), 0 * places[:, 0], Axis(1, bins.x.d))
    return Reader.of(coarse_line(line, settings), settings).on_map(places, 0 * places, bins)


def _moveouts(vnmo: Array, coarse: CoarseBins) -> Array:
    """(1, y, x, time): C on the coarse bins, from the median velocity of the bins around each."""
    y, x = (
        (np.arange(count)[taken, None] + [-1, 0, 1]).clip(0, count - 1)
        for count, taken in zip(vnmo.shape, coarse.taken[:2], strict=False)
    )

    def of_row(rows: Array) -> Array:
        return 4 / np.median(vnmo[rows][:, x][..., coarse.taken[2]], axis=(0, 2)) ** 2

    return np.array([list(each(of_row, list(y), "mixing velocities"))])


def _say_what_is_held(coverage: Coverage, bins: Bins) -> None:
    held = []
    if len(coverage.parts) < 3:
        held.append(
            f"the offsets lie near the azimuth {(bins.azimuth - coverage.azimuth) % 180:.0f}, "
            "so the velocity in other directions follows from the dip"
        )
    if not coverage.free.all():
        across = "y" if coverage.free[0] else "x"
        held.append(f"there are too few bins along {across}, so its dip and curvature are 0")
    if held:
        log.warning("%s", "; ".join(held), extra=ASIDE)
