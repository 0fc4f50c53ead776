"""Makes a smooth velocity field, changes its kind, and takes sections between time and depth."""

import math
from dataclasses import replace
from typing import Annotated, Any, NamedTuple, cast

import numpy as np

from sfcrs.common import Array, CrsError, parameters as p
from sfcrs.common.declare import BOOL, FLOAT, INT, Par, choice, group, takes
from sfcrs.methods.image.depth_models import depth_axis, in_rock, on_grid, sampled
from sfcrs.methods.image.velocity import given, kinds
from sfcrs.methods.options import Basics
from sfcrs.methods.search.defaults import defaults
from sfcrs.model import Axis, Cube, Cube3, Section, Volume
from sfcrs.model.samples import in_brief

DT = 0.004  # s, for what comes from depth

Field = tuple[Section, Array | None]  # as `Velocities`


class Velocities(NamedTuple):
    """The result, and the `picks` of a fitted field: midpoint, time, velocity and share kept."""

    section: Section | Volume
    picks: Array | None = None

    def __repr__(self) -> str:
        return in_brief(self)


@group
class Conversion(Basics):
    """The options of `crsvelocity`."""

    kind: Annotated[
        str | None,
        Par(
            choice(*kinds.NAMES),
            "the velocity that is wanted",
            auto="interval in depth, rms from a cube, or else the input's",
        ),
    ] = None
    picks: Annotated[
        Any, given.velocity_par("your own rms or stacking velocities", "the input's")
    ] = None
    smooth: Annotated[
        float | None,
        Par(
            FLOAT, "length within which the field changes little", "length", "the spread's", above=0
        ),
    ] = None
    depth: Annotated[
        bool | None, Par(BOOL, "give a velocity in depth, or with n in time", auto="as the input")
    ] = None
    velocity: Annotated[
        Any,
        given.velocity_par("take the input's stack to depth, or back, with this velocity", "none"),
    ] = None
    nz: Annotated[
        int | None, Par(INT, "number of depths", auto="to the last time", at_least=2, at_most=10**5)
    ] = None
    dz: Annotated[
        float | None, Par(FLOAT, "step in depth", "length", "about a sample", above=0)
    ] = None
    dt: Annotated[
        float, Par(FLOAT, "sample interval of what comes from depth", "s", at_least=1e-6, below=1)
    ] = DT
    minsnr: p.MinSnr = None


@takes(Conversion)
def crsvelocity(data: Cube | Section | Cube3 | Volume, options: Conversion) -> Velocities:
    """One smooth velocity from a cube, from a section of velocities, or from `picks`.

    An interval velocity is fitted to the rms velocities, so it is always real. Those are free of
    dip, and lie at their migrated places. Depth follows from time along the vertical.
    """
    if isinstance(data, Cube3 | Volume):
        return Velocities(_of_survey(data, options))
    return Velocities(*_of_line(data, options))


def _of_survey(data: Cube3 | Volume, options: Conversion) -> Volume:
    from sfcrs.methods.image.velocity.areal import volume_of_velocities

    if isinstance(data, Volume) or options.picks is not None or options.velocity is not None:
        raise CrsError("of a survey it takes only the cube of sfcrs3, with no picks= or velocity=")
    kind = options.kind or ("interval" if options.depth else "rms")
    if options.depth and kind != "interval":
        raise CrsError("a survey's velocity in depth is an interval velocity; leave kind= out")
    found = volume_of_velocities(
        *defaults.for_survey(data, options), kind, options.minsnr, options.smooth
    )
    if not options.depth:
        return found
    deep = _in_other_domain(traces := found.as_section(), traces.data, options)
    return Volume.of(kinds.of_kind(deep, deep.data, kind), found.bins)


def _of_line(data: Cube | Section, options: Conversion) -> Field:
    section = data.section() if isinstance(data, Cube) else data
    if options.velocity is not None:
        if options.picks is not None or options.kind or kinds.kind_of(section):
            raise CrsError(
                "velocity= converts a stack; for a velocity, give depth= and kind= instead"
            )
        return _converted(section, options.velocity, options), None
    in_depth = section.frame.depth if options.depth is None else options.depth
    kind = options.kind or ("interval" if in_depth else None)
    if section.frame.depth:
        if options.picks is not None or kinds.kind_of(section) != "interval":
            raise CrsError(
                "in depth, the input has to be an interval velocity, or a stack with velocity="
            )
        if in_depth and kind == "interval":
            return section, None
        data = _in_other_domain(section, in_rock(section, "velocity"), options)
        data = kinds.of_kind(data, data.data, "interval")
    found = _in_time(data, kind, options)
    if not in_depth:
        return found
    interval = found[0] if kind == "interval" else _in_time(data, "interval", options)[0]
    deep = _in_other_domain(found[0], interval.data, options)
    return kinds.of_kind(deep, deep.data, cast(str, kind)), None


def _in_time(data: Cube | Section, kind: str | None, options: Conversion) -> Field:
    from sfcrs.methods.image.velocity import field  # SciPy is slow to import

    if options.picks is not None:
        data = given.in_time(
            options.picks, "picks", data.section() if isinstance(data, Cube) else data
        )
        if kind == "stacking" and not isinstance(options.picks, Section):  # a table does not say
            data = kinds.of_kind(data, data.data, kind)
    if isinstance(data, Cube):
        if "knip" not in data.panels:
            raise CrsError("the cube has no angles; give that of sfcrs, or its sfcrsattr name=vnmo")
        cube, setup = defaults.for_cube(data, options)
        return field.field_of_cube(
            cube, setup, kind or "rms", (options.minsnr, None), options.smooth
        )
    if (own := kinds.kind_of(data)) is None:
        raise CrsError(
            f"the input holds {data.name or 'no named quantity'}; give a cube, picks= or "
            "velocity=, or name its kind with sfput quantity=vrms, vint or vstack"
        )
    kinds.require_positive(data.data, "the input")
    kind = kind or own
    if kind == "stacking" != own:
        raise CrsError("kind=stacking needs the dips; give the cube")
    rough = options.smooth or data.name == "vnmo"
    if kind == own and not rough:
        return kinds.of_kind(data, data.data, kind), None
    rms = kinds.of_kind(
        data, kinds.rms_of(data.data, data.time) if own == "interval" else data.data, "rms"
    )
    if kind == "rms" and not rough:
        return rms, None
    return field.field_of_section(rms, kind, options.smooth).velocity, None


def interval_in_depth(velocity: Any, key: str, like: Section) -> Section:
    """A velocity in any form, as one in depth that suits these data in time."""
    found = _interval_in_time(velocity, key, like)
    deep = _in_other_domain(found, found.data, Conversion())
    return kinds.of_kind(deep, deep.data, "interval")


def _interval_in_time(velocity: Any, key: str, like: Section) -> Section:
    found = given.in_time(velocity, key, like)
    given.require_unit(found, key)
    if not np.ptp(found.data):
        return kinds.of_kind(found, found.data, "interval")
    return _in_time(found, "interval", Conversion())[0]


def _converted(section: Section, velocity: Any, options: Conversion) -> Section:
    """A stack in the other domain."""
    if options.depth is not None and options.depth == section.frame.depth:
        raise CrsError(
            f"the input is in {'depth' if options.depth else 'time'} already; leave depth= out"
        )
    if not section.frame.depth:
        return _in_other_domain(
            section, _interval_in_time(velocity, "velocity", section).data, options
        )
    if not (isinstance(velocity, Section) and velocity.frame.depth):
        last = velocity.time.last if isinstance(velocity, Section) else 20.0
        time = Axis(
            min(int(last / options.dt) + 1, 5000), max(options.dt, last / 4999), 0.0, "Time", "s"
        )
        like = given.axes_of(time, section.midpoints, section.frame)
        velocity = interval_in_depth(velocity, "velocity", like)
    model = on_grid(velocity, "velocity", section.frame, section.midpoints)
    top = 0.0 if model.level is None or section.level is None else model.level - section.level
    speeds = sampled(model, "velocity", section.midpoints.values, top + section.time.values)
    return _in_other_domain(section, speeds, options)


def _in_other_domain(section: Section, interval: Array, options: Conversion) -> Section:
    """`interval` lies on the section's own axes."""
    if section.on_datum:
        raise CrsError(
            "the input lies on a floating datum, and depth needs a level; run sfcrsredatum"
        )
    last = float(kinds.other_domain(interval[:: len(interval) // 100 + 1], section.time).max())
    if section.frame.depth:
        if not 2 < last / options.dt < 10**5:
            raise CrsError(
                f"the velocity makes {last:.3g} s of these depths; check its unit, and dt="
            )
        axis = Axis(math.ceil(last / options.dt) + 1, options.dt, 0.0, "Time", "s")
    else:
        fine = float(interval.min()) * section.time.d / 2
        axis = depth_axis(
            options.nz, options.dz, last, max(fine, last / 10**4), section.midpoints.unit
        )
    return replace(kinds.stretched(section, interval, axis), null=None)
