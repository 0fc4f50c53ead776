"""Time migration: of a stack, or of prestack traces."""

import math
from dataclasses import replace
from typing import Annotated, Any, NamedTuple

import numpy as np

from sfcrs.common import CrsError, parameters as p
from sfcrs.common.arrays import spread
from sfcrs.common.declare import BOOL, FLOAT, Par, choice, group, takes
from sfcrs.core.period import dominant_period
from sfcrs.engine.checkpoint import restartable
from sfcrs.methods.attr3 import volume_of
from sfcrs.methods.image.depth_models import in_seconds
from sfcrs.methods.image.time.apexes import apertures_of, mapped
from sfcrs.methods.image.time.stations import Stations
from sfcrs.methods.image.velocity import given
from sfcrs.methods.matched_data import line_of
from sfcrs.methods.options import Basics, Muting
from sfcrs.methods.search.defaults import defaults
from sfcrs.model import Cube, Cube3, Line, Section, Volume
from sfcrs.model.axis import require_interval
from sfcrs.model.matching import match

Imaging = Annotated[
    str,
    Par(choice("kirchhoff", "map"), "sum along hyperbolas, or move each event to its apex"),
]
Steepest = Annotated[
    float, Par(FLOAT, "steepest dip that is migrated", "degrees", above=0, at_most=85)
]


class Migrated(NamedTuple):
    """The time-migrated section, and the migration velocity on the same axes."""

    image: Section
    velocity: Section


class MigratedVolume(NamedTuple):
    """The same for a survey."""

    image: Volume
    velocity: Volume


class MigratedLine(NamedTuple):
    """The same for prestack traces, with their common-image `gathers`, which should be flat."""

    image: Section
    velocity: Section
    gathers: Line


@group
class Migration(Muting, Basics):
    """The options of `crsmig`."""

    imaging: Imaging = "kirchhoff"
    steepest: Steepest = 65.0
    vrms: Annotated[
        Any, given.velocity_par("migration velocity", "as sfcrsvelocity finds it in the cube")
    ] = None
    narrow: Annotated[
        bool, Par(BOOL, "sum prestack traces only around the rays that the cube's attributes give")
    ] = False
    flatten: Annotated[
        bool, Par(BOOL, "stack image gathers along their residual moveout, of up to a period")
    ] = True
    nh: given.Classes = None
    minsnr: p.MinSnr = None
    mincoh: p.MinCoh = None
    checkpoint: p.Checkpoint = None


_DEFAULTS = Migration()


@takes(Migration)
@restartable
def crsmig(
    cube: Cube | Section | Line | Cube3 | Volume,
    line: Line | None = None,
    options: Migration = _DEFAULTS,
) -> Migrated | MigratedLine | MigratedVolume:
    """A cube's stack, a section or a line, migrated in time, and the rms velocity that was used.

    A cube brings its own velocity, and the others need `vrms`. With a cube and its `line`, the
    traces are migrated before the stack, from their true elevations. A survey's cube or volume is
    migrated after the stack.
    """
    cube.frame.require_unmigrated("the input")
    require_interval(cube.time)
    _require_suited(cube, line, options)
    steepest = math.radians(options.steepest)
    if isinstance(cube, Cube3 | Volume):
        return _of_survey(cube, steepest, options)
    if isinstance(cube, Line):
        return _of_line(cube, _on_its_axes(options.vrms, cube), None, options)
    section = cube.section() if isinstance(cube, Cube) else cube
    if section.on_datum:
        raise CrsError("the input lies on a floating datum; run sfcrsredatum on its cube first")
    if options.vrms is not None:
        velocity = given.rms_in_time(options.vrms, "vrms", section)
    if isinstance(cube, Cube):
        from sfcrs.methods.image.velocity.field import field_of_cube  # SciPy is slow to import

        cube, setup = defaults.for_cube(cube, options)
        if options.vrms is None:
            velocity = field_of_cube(
                cube, setup, "rms", (options.minsnr, options.mincoh), None
            ).velocity
        if line is not None:
            options = replace(options, mute=options.over(cube.settings).mute)
            window = (
                apertures_of(cube, setup, velocity.data, steepest, options.minsnr)
                if options.narrow
                else None
            )
            return _of_line(line_of(cube, line), velocity, window, options)
        if options.imaging == "map":
            return Migrated(*_results(section, mapped(cube, setup, steepest), velocity))
    from sfcrs.methods.image.time.sums import migrate_section

    given.require_unit(velocity, "vrms")
    return Migrated(*_results(section, migrate_section(section, velocity.data, steepest), velocity))


def _of_survey(data: Cube3 | Volume, steepest: float, options: Migration) -> MigratedVolume:
    from sfcrs.methods.image.time.sums import migrate_volume
    from sfcrs.methods.image.velocity.areal import volume_of_velocities

    stack = volume_of(data) if isinstance(data, Cube3) else data
    if isinstance(data, Cube3) and options.vrms is None:
        velocity = volume_of_velocities(
            *defaults.for_survey(data, options), "rms", options.minsnr, None
        )
    else:
        velocity = given.rms_in_volume(options.vrms, "vrms", stack)
    given.require_unit(velocity.as_section(), "vrms")
    image, frame = (
        migrate_volume(stack, velocity.data, steepest),
        replace(stack.frame, migrated=True),
    )
    return MigratedVolume(replace(stack, data=image, frame=frame), velocity)


def _require_suited(data: object, line: Line | None, options: Migration) -> None:
    prestack = line is not None or isinstance(data, Line)
    if isinstance(data, Cube3 | Volume) and (prestack or options.imaging == "map"):
        raise CrsError("a survey is migrated after the stack; leave out data= and imaging=")
    if not isinstance(data, Cube | Cube3) and (options.vrms is None or line is not None):
        raise CrsError(
            "only a cube brings a velocity and takes data=; give vrms= alone, or the cube of sfcrs"
        )
    if options.imaging == "map" and (prestack or options.vrms is not None):
        raise CrsError(
            "imaging=map moves a cube's events by their attributes; leave vrms= and data= out"
        )
    if options.narrow and line is None:
        raise CrsError("narrow=y needs a cube, and its traces in data=")
    if not prestack and (options.nh or options.checkpoint):
        raise CrsError("nh= and checkpoint= are for prestack traces, and the input is a stack")


def _results(like: Section, image: Any, velocity: Section) -> tuple[Section, Section]:
    like = replace(like, frame=replace(like.frame, migrated=True))
    return replace(like, data=image, name="stack"), replace(
        like, data=velocity.data, name="velocity"
    )


def _on_its_axes(vrms: Any, line: Line) -> Section:
    """The velocity on its own axes if it has any, or else on the line's."""
    time, grid, frame = line.time, line.midpoints, getattr(vrms, "frame", None)
    if isinstance(vrms, Section) and in_seconds(vrms) and vrms.midpoints.n > 1:
        time, grid = (
            vrms.time,
            match("vrms", vrms.frame, line.frame, grid).axis(vrms.midpoints, grid),
        )
    return given.rms_in_time(vrms, "vrms", given.axes_of(time, grid, given.frame_for(line, frame)))


def _of_line(line: Line, velocity: Section, window: Any, options: Migration) -> MigratedLine:
    from sfcrs.methods.image.kirchhoff.summation import Window, migrate_line
    from sfcrs.methods.image.time.flattening import flattened_stack
    from sfcrs.methods.image.time.sums import RmsRays
    from sfcrs.methods.prepare.breaks.mute import without_first_arrivals

    given.require_unit(velocity, "vrms")
    line = without_first_arrivals(line, options.mute)
    grid, (tops, above) = velocity.midpoints, Stations.of(line, velocity)
    widest = float(np.abs(line.h[line.order]).max())
    rays = RmsRays.of(velocity, above, math.radians(options.steepest), line.time.last, widest)
    gathers = migrate_line(
        line, tops, rays, grid, classes=options.nh, fhi=None, window=window and Window(*window)
    )
    if options.flatten and gathers.offsets.n > 2:
        sample = line.traces[line.order[spread(len(line.order), 200)]]
        period = options.period or dominant_period(sample, line.time.d)
        wavelength = period * float(np.median(velocity.data[grid.n // 2]))
        image = flattened_stack(gathers, period / velocity.time.d, wavelength / abs(grid.d))
    else:
        image = gathers.stack()
    section, velocity = _results(velocity, image, velocity)
    traces = Line.regular(gathers.traces, section.time, gathers.offsets, grid)
    return MigratedLine(section, velocity, replace(traces, frame=section.frame))
