"""Brings `data=` to the frame of a cube, or refuses it if that cube is not from these traces."""

from dataclasses import replace

import numpy as np

from sfcrs.common import CrsError
from sfcrs.model import Axis, Cube, Cube3, Frame, Line, Survey
from sfcrs.model.axis import require_interval
from sfcrs.model.ground import flat_level, ground_of, one_level
from sfcrs.model.matching import Conversion, match, require_spanned


def line_of(cube: Cube, line: Line) -> Line:
    """The line in the cube's unit and positions."""
    grid, frame = cube.midpoints, replace(cube.frame, level=cube.settings.ground)
    theirs = line.frame.counting_from(flat_level(line))
    if line.stations is not None and frame.extent and not frame.by_cdp:
        theirs, frame = _on_the_map(theirs, line.midpoints), _on_the_map(frame, grid)
    line = line.converted(_matched(theirs, frame, line.time, cube.time, grid), grid)
    require_spanned("data", frame.extent, [grid], line.x[line.order[[0, -1]], None])
    _require_same_ground(cube, line)
    return line


def _require_same_ground(cube: Cube, line: Line) -> None:
    """Refuses elevations that lie a quarter wavelength from those that the cube was made with."""
    settings, top = cube.settings, cube.settings.top
    if line.elevations is None or settings.v0 is None or settings.period is None:
        return
    heights, slack = ground_of(line)[line.order], settings.v0 * settings.period / 4
    if top is not None:  # a part of the line may lack its summit, but then has hills
        own, theirs = top, heights.max()
        differ = theirs > own + slack or (theirs < own - slack and not np.ptp(heights))
    else:
        own, theirs = settings.ground or 0, heights.mean()
        differ = bool(own) and heights.any() and abs(theirs - own) > slack
    if differ:
        raise CrsError(
            f"data= has its ground at {theirs:.5g}, where the cube's line had it at {own:.5g}; "
            "give the cube's own line"
        )


def survey_of(cube: Cube3, survey: Survey) -> Survey:
    """The survey in the cube's unit, on its bins."""
    bins, live = cube.bins, slice(None) if survey.mask is None else survey.mask
    heights = None if survey.elevations is None else survey.elevations[live]
    ours = replace(cube.frame, level=cube.settings.ground, on_datum="datum" in cube.panels)
    theirs = survey.frame.counting_from(one_level(heights))
    scale = _matched(theirs, ours, survey.time, cube.time, bins.x).scale
    if "datum" in cube.panels and heights is None:
        raise CrsError("the cube was made with elevations, and data= has none; give its own survey")
    heights = None if survey.elevations is None else scale * survey.elevations
    ends = {"sources": scale * survey.sources, "receivers": scale * survey.receivers}
    survey = replace(survey, bins=bins, elevations=heights, **ends)  # type: ignore[arg-type]
    require_spanned("data", ours.extent, [bins.x, bins.y], survey.midpoints[live])
    return survey


def _on_the_map(frame: Frame, grid: Axis) -> Frame:
    """Positions that came from coordinates and have no track are eastings at the northing 0."""
    low, high = sorted((grid.o - grid.d, grid.last + grid.d))
    return frame if frame.track else replace(frame, track=((low, low, 0.0), (high, high, 0.0)))


def _matched(theirs: Frame, ours: Frame, time: Axis, own_time: Axis, grid: Axis) -> Conversion:
    require_interval(time)
    theirs.require_unmigrated("data=")
    if time.last < own_time.o or time.o > own_time.last:
        raise CrsError("data= and the cube have no times in common; give the cube's own line")
    return match("data", theirs, ours, grid, prestack=True)
