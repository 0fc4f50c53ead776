"""The whole flow, from a 3-D survey to its CRS stack."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sfcrs.common import parameters as p
from sfcrs.common.arrays import rounded
from sfcrs.common.declare import group, takes
from sfcrs.engine.checkpoint import restartable
from sfcrs.methods.attr3 import volume_of
from sfcrs.methods.search.conflicts.conflict import Nevents
from sfcrs.methods.search.survey.start import Started, SurveySearch
from sfcrs.methods.stack.stack import stack_survey
from sfcrs.model import Cube3, Line, Survey, Volume
from sfcrs.model.ground import at_sea, one_level


class Stacked3(NamedTuple):
    """The CRS stack, the cube behind it, and the automatic CMP stack that it started from."""

    stack: Volume
    cube: Cube3
    cmp: Volume


@group
class Flow3(SurveySearch):
    """The options of `crs3`."""

    nevents: Nevents = 2
    adapt: p.Adapt = None
    fade: p.Fade = None
    checkpoint: p.Checkpoint = None


@takes(Flow3)
@restartable
def crs3(survey: Survey, options: Flow3) -> Stacked3:
    """Searches the eight attributes of a survey, smooths and optimises them, and stacks.

    Where elevations matter, it works on a smooth datum, and ends on a flat level.
    """
    start = Started.of(survey, options)
    survey, line, datum, level = start.survey, start.line, start.datum, start.level
    (cube, cmp), settings = (
        start.attributes(options.nevents),
        start.setup.settings.updated(adapt=options.adapt, fade=options.fade),
    )
    stacked = stack_survey(cube, survey, line, replace(start.setup, settings=settings))
    ground = {} if datum is None else {"datum": np.broadcast_to(datum[..., None], cmp.shape)}
    panels = {name: stacked[name] for name in ("stack", "coh")} | stacked.panels | ground
    middles = survey.midpoints[line.order]
    extent = tuple(np.c_[middles.min(axis=0), middles.max(axis=0)].ravel().tolist())
    if datum is None:
        level = _flat_level(survey, line, options)
        settings = settings.updated(ground=level)
    frame = replace(survey.frame, extent=extent, on_ground=True)
    cube = Cube3(
        panels,
        survey.time,
        survey.bins,
        settings,
        level=level,
        frame=frame,
        further=stacked.further,
    )
    return Stacked3(
        volume_of(cube), cube, volume_of(replace(cube, panels={"stack": cmp} | ground, further=()))
    )


def _flat_level(survey: Survey, line: Line, options: Flow3) -> float | None:
    """The elevation of a survey that is stacked as a flat one, unless its hills are ignored."""
    if survey.frame.corrected is not None or survey.elevations is None:
        return survey.frame.corrected
    heights = survey.elevations[line.order]
    if options.topography is False or not np.ptp(heights) or at_sea(heights):
        return one_level(heights)
    return rounded(float(heights.mean()))
