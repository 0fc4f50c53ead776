"""The whole flow, from a line to its CRS stack."""

from dataclasses import replace
from functools import partial
from typing import Annotated, NamedTuple

from sfcrs.common import log, parameters as p
from sfcrs.common.declare import (
    BOOL,
    Par,
    changed,
    choice,
    forwards,
    group,
    parameters,
    takes,
)
from sfcrs.common.errors import ASIDE, ParameterError, quietly
from sfcrs.core.setup import Setup
from sfcrs.core.shifting import shifted
from sfcrs.engine.checkpoint import restartable
from sfcrs.methods.prepare.breaks.mute import muted_start
from sfcrs.methods.prepare.datum import crsdatum
from sfcrs.methods.prepare.statics.statics import StaticsSearch, find_statics
from sfcrs.methods.prepare.statics.tables import corrected
from sfcrs.methods.search.angle.angle import crsdip, search_angles, with_section
from sfcrs.methods.search.conflicts.conflict import Conflicts, crsconflict, search_conflicts
from sfcrs.methods.search.dipfilter.dipfilter import DipFilter, crsdipfilter, filter_cube
from sfcrs.methods.search.follow.follow import follow
from sfcrs.methods.search.optim import crsoptim, optimise
from sfcrs.methods.search.slopes.slope import crsslope, from_slopes
from sfcrs.methods.search.smoothing.smooth import crssmooth, smooth
from sfcrs.methods.search.velocity.constraints import Constraints
from sfcrs.methods.search.velocity.velocity import crsvnmo, search_velocities
from sfcrs.methods.stack.redatum.redatum import crsredatum, redatum
from sfcrs.methods.stack.stack import Stacking, crsstack, stack
from sfcrs.methods.start import V0, Steps, Topography, set_up
from sfcrs.model import Cube, Line, Section, Settings
from sfcrs.model.profile import Profile

Start = Annotated[str, Par(choice("search", "slopes"), "where the first attributes come from")]
Filtered = Annotated[bool, Par(BOOL, "search in a CMP stack filtered to amin= and amax=")]
Follow = Annotated[
    bool | None,
    Par(BOOL, "follow events that no single gather shows", auto="unless dipfilter= or section="),
]


class Stacked(NamedTuple):
    """The CRS stack, the cube behind it, and the automatic CMP stack that it started from."""

    stack: Section
    cube: Cube
    cmp: Section


@group
class Flow(Steps, DipFilter, Conflicts, Stacking, StaticsSearch):
    """The options of `crs`: its own, and those of every step."""

    v0: V0 = None
    start: Start = "search"
    dipfilter: Filtered = False
    follow: Follow = None
    topography: Topography = None
    statics: Annotated[bool, Par(BOOL, "find and apply residual statics first")] = False
    checkpoint: p.Checkpoint = None


@forwards(
    crsvnmo,
    crsdip,
    crsdipfilter,
    crsconflict,
    crssmooth,
    crsoptim,
    crsstack,
    crsdatum,
    crsredatum,
    first=("v0", "vmin", "vmax", "statics", "level", "maxaperture", "adapt", "fade"),
)
@takes(Flow)
@restartable
def crs(line: Line, options: Flow) -> Stacked:
    """Searches, smooths, optimises, smooths again, follows faint events, and stacks.

    It takes the options of all steps. Where elevations matter, it works on a floating datum, and
    ends on a flat level.
    """
    if options.start == "slopes":
        _require_no_search(options)
    line, options = muted_start(line, options)
    line = options.binned(line)
    options = replace(options, mix=options.mix_for(line))
    constraints = Constraints.of(line, options)
    if options.statics:
        with quietly():  # the flow repeats this set-up, on better data
            setup = set_up(line, constraints, options)
        constraints = _with_horizon_on_level(constraints, setup, options)
        statics = find_statics(line, constraints, setup, options, options)
        line = corrected(line, statics, statics.table)
    setup = set_up(line, constraints, options)
    constraints = _with_horizon_on_level(constraints, setup, options)
    if options.start == "slopes":
        cube = first = from_slopes(line, setup)
    else:
        cube = first = search_velocities(line, constraints, setup, options)
        if options.dipfilter:
            cube = filter_cube(cube, options.over(Settings(setup.settings.v0)), options)
        cube = search_angles(with_section(cube, options), setup, options)
    steered = options.dipfilter or options.section is not None
    if options.renew is None:
        options = replace(options, renew=steered)
    if options.follow is None:
        options = replace(options, follow=not steered)
    cube = setup.searched(cube, partial(_refined, line, options), options.stride)
    cube = stack(cube, setup.reader(line), setup)
    if setup.surface.elevation is None:
        return Stacked(cube.section(), cube, first.section())
    cube = redatum(cube, setup, options)
    level = float(cube["datum"][0, 0, 0])
    if not options.topography and not options.datum_keys():
        log.warning(
            "elevations are in use, and times count from level=%g; topography=n ignores them",
            level,
            extra=ASIDE,
        )
    return Stacked(cube.section(), cube, _lifted(first, cube))


def _refined(line: Line, options: Flow, cube: Cube, setup: Setup) -> Cube:
    """The first attributes with further events, smoothed, optimised, smoothed and followed."""
    if options.nevents > 1 or options.renew:
        cube = search_conflicts(cube, line, setup, options)
    cube = optimise(smooth(cube, setup, options), line, setup, options)
    cube = smooth(cube, setup, options)
    return follow(cube, line, setup) if options.follow else cube


def _with_horizon_on_level(constraints: Constraints, setup: Setup, options: Flow) -> Constraints:
    """A horizon may have been picked on this flow's own stack, or on that of `crsvnmo`."""
    frame = constraints.picked_on
    if constraints.horizon is None or setup.surface.elevation is None:
        return constraints
    if not frame.datum:
        raise ParameterError(
            "horizon= does not say where its times count from; give hlevel= the level of the "
            "stack on which it was picked, or hlevel=floating for that of sfcrsvnmo"
        )
    vabove = frame.vabove or (None if options.vreplace is None else Profile((options.vreplace,)))
    return replace(constraints, picked_on=replace(frame, vabove=vabove))


def _require_no_search(options: Flow) -> None:
    searching = {*changed(crsvnmo, options), *changed(crsdip, options)}
    searching -= {*parameters(crsslope), *parameters(crsoptim)}
    if unused := sorted(searching) + ["dipfilter"] * options.dipfilter:
        raise ParameterError(
            f"{unused[0]}= steers the search, and start=slopes has none; leave one out"
        )


def _lifted(scan: Cube, cube: Cube) -> Section:
    """The CMP stack with vertical statics to the level, so that it compares with the CRS stack."""
    samples = 2 * (cube.surface.height - scan.surface.height) / (cube.surface.v0 * scan.time.d)
    data = shifted(scan.section().data, samples[:, 0])
    return Section(data, scan.time, scan.midpoints, frame=cube.frame)
