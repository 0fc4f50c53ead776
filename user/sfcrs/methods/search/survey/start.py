"""What every search of a survey begins with: its datum, its defaults, and its CMP volume."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any

import numpy as np

from sfcrs.common import Array, Curve, log, parameters as p, storage
from sfcrs.common.declare import BOOL, FLOAT, Par, group, options_of, stored
from sfcrs.common.errors import ASIDE, CrsError, ParameterError, quietly
from sfcrs.common.threads import each
from sfcrs.core.band import coarse_line
from sfcrs.core.coarse import CoarseBins
from sfcrs.core.reader import Reader
from sfcrs.core.setup import Setup
from sfcrs.engine.tile import Results
from sfcrs.methods.image.velocity.given import rms_in_volume
from sfcrs.methods.options import MidpointAperture, OffsetAperture, VelocityRange
from sfcrs.methods.prepare.breaks.mute import muted_start
from sfcrs.methods.prepare.survey_datum import is_hilly, on_survey_datum, smooth_datum
from sfcrs.methods.search.defaults import defaults
from sfcrs.methods.search.survey.azimuths import FEWEST_BINS, Coverage
from sfcrs.methods.search.survey.search import Search
from sfcrs.methods.search.survey.winding import reader_of, setup_for, unwound, winding_line
from sfcrs.methods.search.velocity.constraints import Constraints, Vcorridor
from sfcrs.methods.search.velocity.velocity import search_velocities
from sfcrs.methods.stack.mean.mean import plain_mean
from sfcrs.methods.stack.redatum.redatum import default_level
from sfcrs.methods.start import Steps, set_up
from sfcrs.model import Axis, Bins, Cube3, Line, Section, Settings, Survey, Volume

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


@group
class SurveySearch(VelocityRange, MidpointAperture, OffsetAperture):
    """The options with which a survey's attributes are searched."""

    v0: V0 = None
    period: p.Period = None
    window: p.Window = None
    amax: p.Amax = None
    vguide: Annotated[
        Any,
        Par(
            stored("volume", "table", "curve", columns=("midpoint", "time", "velocity")),
            "velocities to stay near: time:value pairs, a table of those, or a volume",
            auto="none",
        ),
    ] = None
    vcorridor: Vcorridor = "10%"
    topography: Topography = None
    level: p.Level = None


@dataclass(frozen=True, eq=False)
class Started:
    """The `survey` on its `datum`, if it has one, and its winding `line`."""

    survey: Survey
    line: Line
    datum: Array | None
    level: float | None
    steps: Steps
    constraints: Constraints
    along: Setup  # that of the line

    @classmethod
    def of(cls, survey: Survey, options: SurveySearch) -> "Started":
        """Checks the bins, mutes the first arrivals, and chooses every default."""
        options = replace(options, v0=options.v0 or survey.frame.vreplaced)
        if max(survey.bins.shape) < FEWEST_BINS:
            raise CrsError(
                f"the bins {survey.bins} are too few; a dip needs {FEWEST_BINS} in a row"
            )
        extent = max(np.ptp(ends, axis=0).max() for ends in (survey.sources, survey.receivers))
        if max(survey.bins.x.d, survey.bins.y.d) > 10 * extent:
            raise CrsError(f"the bins {survey.bins} are larger than the survey; check dx= and dy=")
        survey, line, options, datum = _corrected(*muted_start(survey, options))
        steps = replace(_steps(line, options), vguide=_wound(options.vguide, survey, line, datum))
        constraints = Constraints.of(line, steps)
        along = set_up(line, constraints, steps)
        return cls(survey, line, datum, options.level, steps, constraints, along)

    @cached_property
    def setup(self) -> Setup:
        """That of the bins."""
        return setup_for(self.survey, self.along.settings)

    def attributes(
        self, nevents: int, traces: Array | None = None, *, rough: bool = False
    ) -> tuple[Cube3, Array]:
        """The cube, and the CMP volume. Other `traces` may stand in for the survey's.

        `rough` attributes are not optimised.
        """
        survey, setup, settings, bins = (
            self.survey,
            self.setup,
            self.setup.settings,
            self.survey.bins,
        )
        line = self.line if traces is None else replace(self.line, traces=traces)
        scan = search_velocities(line, self.constraints, self.along, self.steps)
        cmp, vnmo = (unwound(scan[name][0], bins) for name in ("stack", "vnmo"))
        coarse, reader = (
            CoarseBins.of(setup),
            reader_of(coarse_line(line, settings), survey, settings),
        )
        volume = _volume_reader(cmp, survey, settings)

        def at_nodes(whole: Reader) -> Reader:
            return replace(whole, sites=whole.sites[coarse.taken[:2]])

        def cube_of(events: list[Results]) -> Cube3:
            return Cube3({}, survey.time, bins, settings).with_panels(*events)

        def without(events: list[Results]) -> Reader:
            found, rest = (
                plain_mean(cube_of(events), volume, setup)["stack"],
                storage.zeros(cmp.shape),
            )
            for iy, own in enumerate(cmp):
                rest[iy] = (own - found[:, iy].sum(axis=0) / np.float32(volume.gain)) * (own != 0)
            return at_nodes(_volume_reader(rest if rest.any() else cmp, survey, settings))

        coverage = Coverage.of(reader.places["hx"], reader.places["hy"], bins)
        _say_what_is_held(coverage, bins)
        found = Search(coarse, coverage, rough).attributes(
            at_nodes(volume), at_nodes(reader), _moveouts(vnmo, coarse), nevents, without
        )
        return cube_of(found), cmp


def _wound(guide: Any, survey: Survey, line: Line, datum: Array | None) -> Any:
    """A guide for the winding line."""
    if guide is None:
        return None
    if datum is not None and isinstance(guide, Volume):
        raise CrsError(
            "vguide= lies on a level, and the search on the hills; give time:value pairs"
        )
    like = Volume(storage.zeros((*survey.bins.shape, survey.time.n)), survey.time, survey.bins)
    wound = unwound(rms_in_volume(guide, "vguide", like).data, survey.bins)
    return Section(wound.reshape(line.midpoints.n, -1), survey.time, line.midpoints)


def _steps(line: Line, options: SurveySearch) -> Steps:
    """The options with which the winding line is searched."""
    own: dict[str, Any] = options_of(Steps, vars(options)) | {
        "level": None,
        "topography": False,
        "vguide": None,
    }
    if options.amax is not None:
        limit = Curve.of(options.amax)
        if min(limit.values) <= 0:
            raise ParameterError(
                f"amax={limit} is the steepest angle in any azimuth; give one above 0"
            )
        own["amin"] = Curve.through(np.array(limit.times), -np.array(limit.values))
    return Steps(**own, mix=defaults.default_mix(line))


def _corrected(
    survey: Survey, options: SurveySearch
) -> tuple[Survey, Line, SurveySearch, Array | None]:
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
