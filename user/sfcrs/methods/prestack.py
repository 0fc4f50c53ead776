"""The start and the end of every step that reads prestack data along a cube's operators.

An operator fits the traces only near the place where its ray leaves the ground. Those of a
redatumed cube belong to other places and times, and with `vreplace=` to another medium. So such a
cube is taken back to its floating datum, the step works there, and its result goes up again.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sfcrs.common import log, storage
from sfcrs.core.setup import Setup
from sfcrs.methods.matched_data import line_of, survey_of
from sfcrs.methods.options import Basics
from sfcrs.methods.prepare.breaks.mute import without_first_arrivals
from sfcrs.methods.prepare.datum import DatumFit, fit_datum
from sfcrs.methods.prepare.survey_datum import on_survey_datum
from sfcrs.methods.search.defaults import defaults
from sfcrs.methods.search.survey.winding import setup_for
from sfcrs.methods.stack.redatum.rays import Layer
from sfcrs.methods.stack.redatum.redatum import layer_of, lifted, lowered
from sfcrs.model import Cube, Cube3, Line, Surface, Survey


@dataclass(frozen=True, eq=False)
class Prestack:
    """The `cube`, `setup` and `line` that a step works with. `layer` leads to the `given` cube."""

    cube: Cube
    setup: Setup
    line: Line
    given: Cube
    layer: Layer | None

    @classmethod
    def of(cls, given: Cube, line: Line, options: Basics, *, angles: bool = False) -> "Prestack":
        """As `defaults.for_cube`, on the floating datum."""
        line = without_first_arrivals(line_of(given, line), options.over(given.settings).mute)
        layer = _guessed_layer(given, line) if defaults.origin_unknown(given) else layer_of(given)
        cube = given
        if layer is not None:
            cube = lowered(defaults.with_options(given, options), layer)
            options = replace(options, v0=None)
        return cls(*defaults.for_cube(cube, options, line, angles=angles), line, given, layer)

    def searched(self, search: Callable[[Cube, Setup], Cube], stride: int | None) -> Cube:
        """The result of a search, as `Setup.searched` runs it, on the given cube's level."""
        return self.returned(self.setup.searched(self.cube, search, stride))

    def returned(self, result: Cube, *, restacked: bool = False) -> Cube:
        """A result on the given cube's level. It keeps that cube's section unless `restacked`."""
        if self.layer is None:
            return result
        layer = replace(self.layer, floating=result.surface)
        result = lifted(result, layer, self.setup)
        if not restacked and (layer.top.v0 == self.layer.top.v0).all():
            stack = result["stack"]
            for rows in storage.chunks(*stack.shape[1:]):
                stack[0, rows] = self.given["stack"][:, rows].sum(axis=0) - stack[1:, rows].sum(0)
        return result


def along_survey(cube: Cube3, survey: Survey, options: Basics) -> tuple[Cube3, Survey, Setup]:
    """As `Prestack.of`. The survey comes without its first arrivals, on the cube's datum."""
    (cube, setup), survey = defaults.for_survey(cube, options), survey_of(cube, survey)
    survey = without_first_arrivals(survey, setup.settings.mute)
    if "datum" in cube.panels and setup.settings.v0 is not None:
        survey = on_survey_datum(survey, cube["datum"][..., 0], setup.settings.v0)
    return cube, survey, replace(setup, side=setup_for(survey, setup.settings).side)


def _guessed_layer(cube: Cube, line: Line) -> Layer | None:
    """For a cube on a level that does not say how it came there. None if it has not moved."""
    level, surface = cube.surface.height[0, 0], cube.surface
    if level == 0 and cube.settings.top is None:
        return None
    floating = replace(surface, elevation=None)
    if line.elevations is not None:
        datum = fit_datum(replace(line, midpoints=cube.midpoints), DatumFit()).elevation
        if np.abs(datum - level).max() < cube.v0 * cube.time.d / 2:
            return None
        if cube.settings.top is not None:  # only a cube that was searched on a datum has it
            floating = replace(surface, elevation=Surface.of(cube.midpoints, None, datum).elevation)
    log.warning(
        "the cube lies on level=%g and does not record its floating datum, so that is taken from "
        "data=; if it was redatumed with vreplace= or spread=y, the result is wrong: make it again",
        level,
    )
    return Layer(floating, float(level), None, spread=False)
