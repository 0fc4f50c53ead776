"""A velocity that the user gives, in any form, on the axes of some data."""

from dataclasses import replace
from typing import Annotated, Any

import numpy as np

from sfcrs.common import CrsError, Curve, storage
from sfcrs.common.declare import INT, Par, stored
from sfcrs.methods.image.depth_models import on_grid, sampled
from sfcrs.methods.image.velocity.kinds import (
    kind_of,
    of_kind,
    other_domain,
    require_positive,
    rms_of,
)
from sfcrs.model import Axis, Frame, Line, Section, Volume
from sfcrs.model.ground import at_sea, true_elevations
from sfcrs.model.guide import Guide
from sfcrs.model.matching import match
from sfcrs.model.stacked import stacked_frame
from sfcrs.model.units import factor

VELOCITIES = stored("section", "volume", "table", "curve", columns=("midpoint", "time", "velocity"))
FORMS = "a number, time:value pairs, a section, or a table"

Classes = Annotated[
    int | None,
    Par(
        INT, "number of offsets in the gathers", auto="the fold, up to 16", at_least=1, at_most=500
    ),
]


def velocity_par(meaning: str, auto: str) -> Par:
    """A parameter that takes all of those forms."""
    return Par(VELOCITIES, f"{meaning}: {FORMS}", auto=auto)


def in_time(given: Any, key: str, like: Section) -> Section:
    """On the axes of a section in time. It keeps its kind, which is rms if it does not say."""
    time, grid, frame = like.time, like.midpoints, like.frame
    if isinstance(given, Volume):
        raise CrsError(f"{key}= is a volume, and the input lies along a line")
    if isinstance(given, Section) and given.frame.depth:
        return _from_depth(given, key, like)
    kind = (kind_of(given) if isinstance(given, Section) else None) or "rms"
    if isinstance(given, Section) and given.null is not None:
        raise CrsError(f"{key}= has masked samples; take a whole field from sfcrsvelocity")
    guide = Guide.of(Curve.of(given) if isinstance(given, dict) else given, key, time, grid, frame)
    values = storage.zeros((grid.n, time.n))
    for rows in storage.chunks(*values.shape):
        values[rows] = guide.at(grid.values[rows]) * guide.conversion.scale
    require_positive(values, f"{key}=")
    match(key, guide.frame, frame, grid, slack=float(values[:, 0].min()) * 2 * time.d)
    return of_kind(like, values, kind)


def rms_in_volume(given: Any, key: str, like: Volume) -> Volume:
    """As `rms_in_time`, from a volume on the same bins or from one function of time."""
    traces = like.as_section()
    if isinstance(given, Volume):
        given.require_on(like.bins, key)
        given = given.as_section()
    elif isinstance(given, Section) or (np.ndim(given) == 2 and np.ptp(given, axis=0)[0]):
        raise CrsError(f"{key}= varies along a line, and this is a survey; give a volume")
    return Volume.of(rms_in_time(given, key, traces), like.bins)


def rms_in_time(given: Any, key: str, like: Section) -> Section:
    """The same, as an rms velocity. A stacking velocity stands for that."""
    found = in_time(given, key, like)
    values = rms_of(found.data, like.time) if kind_of(found) == "interval" else found.data
    return of_kind(like, values, "rms")


def _from_depth(given: Section, key: str, like: Section) -> Section:
    given, grid = on_grid(given, key, like.frame, like.midpoints), like.midpoints
    if like.on_datum:
        raise CrsError(f"{key}= is in depth, and the input lies on a floating datum; redatum it")
    top = 0.0 if None in (given.level, like.level) else given.level - like.level  # type: ignore[operator]
    depths = replace(given.time, n=int((given.time.last - top) / given.time.d) + 1, o=0.0)
    speeds = sampled(given, key, grid.values, top + depths.values)
    values = [np.interp(like.time.values, other_domain(one, depths), one) for one in speeds]
    return of_kind(like, np.array(values, np.float32), "interval")


def require_unit(velocity: Section, key: str) -> None:
    """Refuses a velocity in time that is a thousand times too large or too small for its line."""
    depth, step = (
        np.median(velocity.data[:, -1]) * velocity.time.last / 2,
        abs(velocity.midpoints.d),
    )
    if velocity.midpoints.n > 1 and not 2 < depth / step < 2e4:
        raise CrsError(
            f"the velocity makes the last time {depth:.3g} deep, and the midpoints are "
            f"{step:g} apart; give {key}= in the data's unit"
        )


def frame_for(data: Line | Section, velocity: Frame | None) -> Frame:
    """That of the data's image in time. A line's counts from where its `velocity` does.

    If that does not say, it counts from the top of the line's hills.
    """
    if isinstance(data, Section):
        return data.frame
    frame = stacked_frame(data)
    if velocity is not None and velocity.on_datum:
        raise CrsError("the velocity lies on a floating datum; take it from a redatumed cube")
    if velocity is not None and velocity.datum:
        own = velocity.scaled(factor(velocity.unit, frame.unit))
        return replace(frame, level=own.level, surface=own.surface, vabove=own.vabove)
    heights = np.zeros((1, 2)) if data.elevations is None else true_elevations(data)[data.order]
    hilly = np.ptp(heights) > 0 and not at_sea(heights)
    return frame.counting_from(float(heights.max())) if hilly else frame


def axes_of(time: Axis, grid: Axis, frame: Frame) -> Section:
    """A section that holds nothing but its axes."""
    return Section(storage.zeros((grid.n, time.n)), time, grid, frame=frame)
