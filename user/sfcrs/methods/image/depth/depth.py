"""Depth migration of a section or of a line, onto the axes of a velocity model."""

import math
from dataclasses import replace
from typing import Annotated, Any, NamedTuple

import numpy as np

from sfcrs.common import Array, CrsError, log, parameters as p, storage
from sfcrs.common.arrays import require_finite
from sfcrs.common.declare import FLOAT, Par, group, takes
from sfcrs.engine.checkpoint import restartable
from sfcrs.methods.image.depth_models import between, in_rock, in_seconds, on_grid, sampled
from sfcrs.methods.image.velocity.given import Classes, axes_of, frame_for, velocity_par
from sfcrs.methods.image.velocity.kinds import kind_of
from sfcrs.methods.image.velocity.velocity import interval_in_depth
from sfcrs.methods.options import Muting
from sfcrs.methods.prepare.datum import DatumGiven
from sfcrs.model import Axis, Cube, Datum, Frame, Line, Section
from sfcrs.model.axis import DEPTH, require_interval
from sfcrs.model.datum import heights_under
from sfcrs.model.ground import true_elevations
from sfcrs.model.units import factor, length_unit

LONGEST_STEP = 1.0  # midpoints: a step down is no longer, so that the velocity's changes are seen


class DepthImage(NamedTuple):
    """The `image` in depth. A line also gives common-image `gathers`, which should be flat."""

    image: Section
    gathers: Line | None


@group
class DepthMigration(Muting):
    """The options of `crsdepth`."""

    velocity: Annotated[Any, velocity_par("velocity in depth, as from sfcrstomo, or in time", "")]
    datum: DatumGiven = None
    nh: Classes = None
    fhi: Annotated[
        float | None, Par(FLOAT, "highest frequency", "Hz", "from the spectrum", above=0)
    ] = None
    checkpoint: p.Checkpoint = None


@takes(DepthMigration)
@restartable
def crsdepth(data: Section | Cube | Line, options: DepthMigration) -> DepthImage:
    """A stack by a wave-equation method, or prestack traces by Kirchhoff summation.

    Depth counts from the velocity's `level`. If it has none, that is the elevation 0, or the level
    of data that lie above the model. Between the ground and a level to which the data were moved,
    the velocity is the one that moved them.
    """
    velocity = options.velocity
    if isinstance(velocity, tuple) and isinstance(velocity[0], Section):
        raise CrsError("velocity= needs a section of velocities; of crstomo, give .velocity")
    require_interval(data.time)
    data.frame.require_unmigrated("the input")
    if isinstance(data, Line) and options.datum is not None:
        raise CrsError("datum= is for a section; a line is migrated from its true elevations")
    if not isinstance(data, Line) and options.checkpoint is not None:
        raise CrsError("checkpoint= is for a line, and the input is a stack; leave it out")
    data = data.section() if isinstance(data, Cube) else data
    if not isinstance(velocity, Section) or in_seconds(velocity):
        if isinstance(velocity, Section) and kind_of(velocity) is None:
            raise CrsError(
                "velocity= has a time axis, and names no kind. If it is in depth, read it with "
                "sfcrsread dz=; if not, add sfput quantity=vrms or vint"
            )
        own = velocity.frame if isinstance(velocity, Section) and isinstance(data, Line) else None
        like = axes_of(data.time, data.midpoints, frame_for(data, own))
        velocity = interval_in_depth(velocity, "velocity", like)
    model = on_grid(velocity, "velocity", data.frame, data.midpoints)
    _require_overlap(data, model)
    level, tops = _tops(_heights(data, model, options.datum), model)
    model = _with_layer_of(data, model, level)
    if isinstance(data, Line):
        image, gathers, offsets = _of_line(data, tops.reshape(-1, 2), model, options)
    else:
        image = _of_section(data, tops, model, options)

    grid, rows = velocity.midpoints, slice(-velocity.time.n, None)
    depths = replace(velocity.time, label=DEPTH, unit=length_unit(velocity.time.unit) or grid.unit)
    back = factor(model.midpoints.unit, grid.unit or depths.unit)
    up = factor(model.time.unit or model.midpoints.unit, depths.unit)
    frame = _frame_of_image(data.frame, velocity, None if level is None else up * level)
    if not grid.track and frame.cdps == data.frame.cdps and back == 1:  # it is in our positions
        grid, frame = (
            replace(grid, track=data.frame.track),
            replace(frame, course=data.frame.course),
        )
    section = Section(image[:, rows], depths, grid, frame=frame)
    if not isinstance(data, Line):
        return DepthImage(section, None)
    offsets = replace(offsets, d=back * offsets.d, o=back * offsets.o, unit=grid.unit)
    return DepthImage(
        section, replace(Line.regular(gathers[..., rows], depths, offsets, grid), frame=frame)
    )


def _frame_of_image(data: Frame, velocity: Section, level: float | None) -> Frame:
    """An image lies where its velocity does, and has the data's numbers if that has none."""
    own = velocity.frame
    if factor(own.unit, data.unit) == 1 and (not own.track or own.course == data.course):
        own = replace(own, cdps=own.cdps or data.cdps)
    return replace(own, level=level, vabove=None, corrected=None, migrated=True)


def _require_overlap(data: Section | Line, velocity: Section) -> None:
    x, own, speeds = data.midpoints.values, velocity.midpoints.values, in_rock(velocity, "velocity")
    if min(len(x), len(own), velocity.time.n) < 2:
        raise CrsError("depth migration needs at least 2 midpoints and 2 depths")
    if own.max() < x.min() or own.min() > x.max() or np.ptp(own) < 0.01 * np.ptp(x):
        raise CrsError(
            f"velocity= lies from {own.min():.8g} to {own.max():.8g}, and the data from "
            f"{x.min():.8g} to {x.max():.8g}; give both in one unit"
        )
    sums = [(1 / speeds[rows]).sum(axis=1) for rows in storage.chunks(*speeds.shape)]
    time = 2 * velocity.time.d * float(np.median(np.concatenate(sums)))
    if not 0.01 < time / (data.time.n * data.time.d) < 20:
        raise CrsError(
            f"the depths and velocities of velocity= make {time:.3g} s of two-way time, and the "
            f"traces have {data.time.last:g} s; give both in one unit of length"
        )


def _heights(data: Section | Line, velocity: Section, datum: Datum | None) -> Array:
    """The elevation of each midpoint, or of each source and receiver. NaN if it is not known."""
    if isinstance(data, Line):
        x, heights = data.ends, None
        if data.elevations is not None and (data.frame.moved or true_elevations(data).any()):
            heights = true_elevations(data)  # a masked trace may have any
            heights = np.where((data.peaks > 0)[:, None], heights, heights[data.order[0]])
    else:
        x, heights = data.midpoints.values, heights_under(data, datum)
        if heights is None and data.on_datum:
            raise CrsError(
                "the section lies on a floating datum whose elevations it does not hold; give "
                "datum=, or migrate the cube, or state its flat datum with sfput level="
            )
    if heights is None and velocity.level is not None and (ground := velocity.frame.surface):
        heights = ground.at(x) if isinstance(data, Line) or data.frame.on_ground else None
    return np.full(x.size, np.nan) if heights is None else heights.ravel()


def _tops(heights: Array, velocity: Section) -> tuple[float | None, Array]:
    """The elevation of the depth 0, and the depths of places with these elevations."""
    level, top, step = velocity.level, velocity.time.o, velocity.time.d
    from_ground = level is None and velocity.frame.on_ground
    remedy = "state the elevation of its depth 0 with sfput level="
    if np.isnan(heights).all():
        if level is None and top > step and not from_ground:
            raise CrsError(f"velocity= starts at the depth {top:g}, below the input; {remedy}")
        return level, np.zeros(len(heights))
    if level is None and (from_ground or -heights.max() < top - step):
        if np.ptp(heights) > step or (abs(top) > step and not from_ground):
            raise CrsError(f"velocity= has no level=, and the input has elevations; {remedy}")
        level = float(heights.max())
        log.info("velocity= has no level=, so its depths count from the input's, %g", level)
    return level or 0.0, (level or 0.0) - heights


def _with_layer_of(data: Section | Line, velocity: Section, level: float | None) -> Section:
    """The model up to the level of moved data, with their own velocity above the ground."""
    frame, depths, x = data.frame, velocity.time, velocity.midpoints.values
    if frame.level is None or frame.vabove is None or level is None:
        return velocity
    above, ground = frame.vabove.at(x)[:, None], frame.surface or velocity.frame.surface
    if ground is None:  # a stack of format 2 tells only the velocity
        own = sampled(velocity, "velocity", x, np.array([level - frame.level]))
        if not np.allclose(own, above, 0.02):
            raise CrsError(
                f"the input has vreplace={np.median(above):g} above the ground, and velocity= has "
                f"{np.median(own):g}; migrate the cube, which knows the ground"
            )
        return velocity
    _require_same_rock(velocity, level, ground.at(x), frame.level, above[:, 0], data.time.d)
    more = int(np.clip(math.ceil((depths.o - level + frame.level) / depths.d), 0, 10**4))
    depths = replace(depths, n=depths.n + more, o=depths.o - more * depths.d)
    speeds = np.pad(in_rock(velocity, "velocity"), ((0, 0), (more, 0)), "edge")
    in_layer = level - depths.values > ground.at(x)[:, None]
    return replace(velocity, data=np.where(in_layer, above, speeds), time=depths)


def _require_same_rock(
    velocity: Section, top: float, ground: Array, level: float, moved: Array, dt: float
) -> None:
    """Refuses data that were `moved` down to their `level` with another velocity than the rock's.

    The difference is still in their times. `top` is the elevation of the model's depth 0.
    """
    depths, speeds = velocity.time, in_rock(velocity, "velocity")
    elevations = top - depths.values
    cut = (elevations <= ground[:, None]) & (elevations > level)
    rock, taken = 2 * depths.d * (cut / speeds).sum(), 2 * depths.d * (cut.sum(1) / moved).sum()
    if abs(rock - taken) > max(2 * dt * len(ground), 0.15 * rock):
        raise CrsError(
            f"the input was moved down to level={level:g} at {np.median(moved):g}, where velocity= "
            f"has {np.median(speeds[cut]):.4g}; move it to a level above the ground"
        )


def _of_section(section: Section, tops: Array, velocity: Section, options: DepthMigration) -> Array:
    from sfcrs.methods.image.depth import wave_equation  # SciPy is slow to import

    require_finite(section.data, "the section", "mend the step that made it")
    grid, depths = section.midpoints, velocity.time
    every = math.ceil(depths.d / (LONGEST_STEP * abs(grid.d)) - 1e-6)
    above = max(math.ceil((depths.o - tops.min()) / depths.d - 1e-6), 0)
    dz, first = depths.d / every, depths.o - above * depths.d
    z = first + dz * np.arange((above + depths.n) * every)
    if len(z) > 10**6 or tops.min() >= depths.last:
        raise CrsError(
            f"the data lie at the depth {tops.min():g}, far from velocity=; check its level="
        )
    slowness = sampled(velocity, "velocity", grid.values, z + dz / 2).T
    np.divide(2, slowness, out=slowness)
    starts = np.ceil((tops - first) / dz - 1e-6).astype(np.intp).clip(0, len(z) - 1)
    lags = (z[starts] - tops) * slowness[starts, np.arange(grid.n)]
    descent = wave_equation.Descent(slowness, dz, starts, lags)
    image = wave_equation.migrate_section(section, descent, options.fhi, every)
    x = velocity.midpoints.values
    inside = np.abs(x - grid.values.mean()) <= abs(grid.d) * grid.n / 2
    placed = storage.zeros(velocity.data.shape)
    for rows in storage.chunks(*placed.shape):
        placed[rows] = between(image[:, above:], grid, x[rows]) * inside[rows, None]
    return placed


def _of_line(
    line: Line, tops: Array, velocity: Section, options: DepthMigration
) -> tuple[Array, Array, Axis]:
    from sfcrs.methods.image.depth.rays import Tables
    from sfcrs.methods.image.kirchhoff.summation import migrate_line
    from sfcrs.methods.prepare.breaks.mute import without_first_arrivals

    line = without_first_arrivals(line, options.mute)
    tops, rows = tops - velocity.time.o, line.order
    tables = Tables.of(velocity, line.ends[rows].ravel(), tops[rows].ravel())
    found = migrate_line(
        line, tops, tables, velocity.midpoints, classes=options.nh, fhi=options.fhi
    )
    return found.stack(), found.traces, found.offsets
