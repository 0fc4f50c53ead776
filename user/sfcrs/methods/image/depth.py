"""Depth migration of a section or of a line, onto the axes of a velocity model."""

import math
from dataclasses import replace
from typing import Annotated, NamedTuple

import numpy as np

from sfcrs.common import Array, CrsError, log, parameters as p, storage
from sfcrs.common.arrays import require_finite
from sfcrs.common.declare import FLOAT, INT, Par, group, stored, takes
from sfcrs.engine import Runner
from sfcrs.engine.checkpoint import with_checkpoint
from sfcrs.methods.image.velocities import between, check_axes, in_rock, sampled
from sfcrs.methods.pilot import typical_fold
from sfcrs.methods.prepare.datum import DatumGiven
from sfcrs.model import Cube, Line, Section
from sfcrs.model.axis import DEPTH
from sfcrs.model.datum import heights_under
from sfcrs.model.ground import true_elevations

MOST_CLASSES = 16
LONGEST_STEP = 1.0  # midpoints: a step down is no longer, so that the velocity's changes are seen


class DepthImage(NamedTuple):
    """The `image` in depth. A line also gives common-image `gathers`, which should be flat."""

    image: Section
    gathers: Line | None


@group
class DepthMigration:
    """The options of `crsdepth`."""

    velocity: Annotated[Section, Par(stored("section"), "velocity in depth, as from sfcrstomo")]
    datum: DatumGiven = None
    nh: Annotated[
        int | None,
        Par(
            INT,
            "number of offsets in the gathers",
            auto="the fold, up to 16",
            at_least=1,
            at_most=500,
        ),
    ] = None
    fhi: Annotated[
        float | None, Par(FLOAT, "highest frequency", "Hz", "from the spectrum", above=0)
    ] = None
    checkpoint: p.Checkpoint = None
    runner: Runner = Runner()


@takes(DepthMigration)
def crsdepth(data: Section | Cube | Line, options: DepthMigration) -> DepthImage:
    """A stack by a wave-equation method, or prestack traces by Kirchhoff summation.

    Depth counts from the velocity's `level`. If it has none, that is the elevation 0, or the top of
    the data if they lie above the model.
    """
    velocity = options.velocity
    if not isinstance(velocity, Section):
        raise CrsError("velocity= needs a section of velocities; of crstomo, give .velocity")
    if data.time.label == DEPTH:
        raise CrsError("the input is in depth already; give the stack in time")
    check_axes(velocity, "velocity", data.midpoints.unit)
    _require_overlap(data, velocity)
    depths = replace(velocity.time, label=DEPTH, unit=velocity.midpoints.unit)
    if isinstance(data, Line):
        return _of_line(data, replace(velocity, time=depths), options)
    if options.checkpoint is not None:
        raise CrsError("checkpoint= is for a line, and the input is a stack; leave it out")
    section = data if isinstance(data, Section) else data.section()
    heights: Array | float | None = section.level
    if options.datum is not None:
        heights = heights_under(section, options.datum)
    elif section.on_datum and isinstance(data, Cube):
        heights = data.surface.elevation
    elif section.on_datum and heights is None:
        log.warning(
            "the section lies on a floating datum, and is migrated as if that were flat, so its "
            "hills will show as structure; give datum=, or migrate the cube"
        )
    level, tops = _tops(heights, section.midpoints.n, velocity)
    image = (
        0 * velocity.data if options.runner.dry else _of_section(section, tops, velocity, options)
    )
    return DepthImage(Section(image, depths, velocity.midpoints, level=level), None)


def _require_overlap(data: Section | Cube | Line, velocity: Section) -> None:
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


def _tops(
    heights: Array | float | None, count: int, velocity: Section
) -> tuple[float | None, Array]:
    """The elevation of the depth 0, and the depths of places with these elevations."""
    level, top = velocity.level, velocity.time.o
    if heights is None:
        if level:
            log.warning("the input has no elevations, so it is taken to lie on level=%g", level)
        elif level is None and top > velocity.time.d:
            log.warning(
                "velocity= starts at the depth %g, so the input is taken to lie there; "
                "if it lies at 0, add level=0 to the velocity's header",
                top,
            )
        return level, np.full(count, max(top, 0.0) if level is None else 0.0)
    heights = np.ravel(heights) + np.zeros(count)
    if level is None:
        level = 0.0 if -heights.max() >= top - velocity.time.d else float(heights.max()) + top
        if level:
            log.warning(
                "velocity= has no level=, so its top is put at the elevation %g", level - top
            )
    return level, level - heights


def _of_section(section: Section, tops: Array, velocity: Section, options: DepthMigration) -> Array:
    from sfcrs.methods.image.wave_equation import (
        Descent,
        migrate_section,
    )  # SciPy is slow to import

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
    image = migrate_section(section, Descent(slowness, dz, starts, lags), options.fhi, every)
    x = velocity.midpoints.values
    inside = np.abs(x - grid.values.mean()) <= abs(grid.d) * grid.n / 2
    placed = storage.room(velocity.data.shape)
    for rows in storage.chunks(*placed.shape):
        placed[rows] = between(image[:, above:], grid, x[rows]) * inside[rows, None]
    return placed


def _of_line(line: Line, velocity: Section, options: DepthMigration) -> DepthImage:
    from sfcrs.methods.image.prestack_depth import migrate_line

    if options.datum is not None:
        raise CrsError("datum= is for a section; a line is migrated from its true elevations")
    options = with_checkpoint(crsdepth, options, data=line)
    heights = None if line.elevations is None else true_elevations(line)
    if heights is not None:  # a masked trace may have any elevation
        heights = np.where((line.peaks > 0)[:, None], heights, heights[line.order[0]])
    level, tops = _tops(heights, 2 * len(line.x), velocity)
    classes = options.nh or int(np.clip(typical_fold(line), 1, MOST_CLASSES))
    image, gathers, offsets = migrate_line(
        line, tops.reshape(-1, 2), velocity, classes, options.fhi, options.runner
    )
    return DepthImage(
        Section(image, velocity.time, velocity.midpoints, level=level),
        Line.regular(gathers, velocity.time, offsets, velocity.midpoints),
    )
