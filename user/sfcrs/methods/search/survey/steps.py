"""The steps that start from a survey's cube: smoothing it, and stacking along it."""

from dataclasses import replace

from sfcrs.common import Array, CrsError
from sfcrs.common.errors import ParameterError
from sfcrs.core.area import Area
from sfcrs.core.survey_traces import SurveyReader
from sfcrs.core.traces import TraceReader
from sfcrs.engine.runner import Runner
from sfcrs.methods.attr3 import with_v0
from sfcrs.methods.matched_data import survey_of
from sfcrs.methods.options import Basics
from sfcrs.methods.prepare.survey_datum import on_datum
from sfcrs.methods.search.smoothing.smooth import Smoothing
from sfcrs.methods.search.survey.nodes import MEASURED, Nodes
from sfcrs.methods.search.survey.smooth import smoothed
from sfcrs.methods.search.survey.stack import covered_bins, stacked
from sfcrs.methods.search.survey.winding import winding_line
from sfcrs.model import Axis, Bins, Cube3, Line, Settings, Survey
from sfcrs.model.aperture import Apertures
from sfcrs.model.volume import COEFFICIENTS


def area_of(settings: Settings, time: Axis, bins: Bins, runner: Runner) -> Area:
    """The bins with their apertures. The narrowest of those spans some of the longer sides."""
    longer = Axis(max(bins.shape), max(bins.x.d, bins.y.d * (bins.y.n > 1)))
    return Area(time, Apertures.of(settings, time, longer), bins.y, bins.x, runner)


def reader_of(line: Line, survey: Survey, settings: Settings) -> SurveyReader:
    """Access to the traces of a survey's winding line, at their true places."""
    places = survey.midpoints, survey.half_offsets
    return SurveyReader.of(TraceReader.of(line, settings), *places, survey.bins.y)


def settings_of(cube: Cube3, options: Basics) -> Settings:
    """Those of the cube, overridden by the options."""
    settings = options.over(with_v0(cube, options.v0).settings)
    for name in ("v0", "period", "vtrend", "maxaperture", "maxoffset"):
        if getattr(settings, name) is None:
            raise CrsError(f"the cube has no {name}=; give one that sfcrs3 cube= has written")
    if settings.operator == "ncrs":
        raise ParameterError("operator=ncrs is for lines; leave it out for a survey")
    return settings


def smooth_cube(cube: Cube3, options: Smoothing) -> Cube3:
    """The cube with its attributes smoothed along their event, and their gaps filled."""
    settings = settings_of(cube, options)
    nodes = Nodes.of(area_of(settings, cube.time, cube.bins, options.runner))
    values = smoothed(nodes.sampled([cube[name] for name in MEASURED]), nodes, settings, options)
    found = nodes.interpolated(values)
    panels = cube.panels | {name: found[name] for name in COEFFICIENTS}
    return replace(cube, panels=panels, settings=settings)


def stack_cube(cube: Cube3, survey: Survey, options: Basics) -> Cube3:
    """The cube with the stack of a survey along its attributes."""
    settings, survey = settings_of(cube, options), survey_of(cube, survey)
    if "datum" in cube.panels and settings.v0 is not None:
        survey = on_datum(survey, cube["datum"][..., 0], settings.v0)
    values = [cube[name] for name in COEFFICIENTS]
    area = area_of(settings, cube.time, cube.bins, options.runner)
    found = stack_of(values, winding_line(survey), survey, settings, area)
    return replace(cube, panels=cube.panels | found, settings=settings)


def stack_of(
    values: list[Array], line: Line, survey: Survey, settings: Settings, area: Area
) -> dict[str, Array]:
    """The panels of the stack of a survey and its winding `line`."""
    covered = covered_bins(replace(survey, mask=line.peaks > 0), area)
    return stacked(values, reader_of(line, survey, settings), covered, settings, area)
