"""Applies what a step has been told to the cube that it was given."""

from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from sfcrs.methods.defaults import settle_cube
from sfcrs.model.attributes import attributes, coefficients_of, positive_times
from sfcrs.model.cube import Cube
from sfcrs.model.line import Line
from sfcrs.model.surface import Surface


def told(cube: Cube, v0: float | ArrayLike | None, **settings: Any) -> Cube:
    """The cube with these settings. With another `v0` it keeps its operators, in new attributes."""
    cube = (
        replace(cube, settings=cube.settings.told(**settings))
        if any(v is not None for v in settings.values())
        else cube
    )
    if v0 is None:
        return cube
    surface = Surface.of(cube.midpoints, v0, cube.surface.elevation)
    if (surface.v0 == cube.surface.v0).all():
        return cube
    panels = {name: panel for name, panel in cube.panels.items() if name != "v0"}
    if "angle" in panels and cube.settings.v0 is not None:
        panels |= attributes(coefficients_of(cube), positive_times(cube.time), surface.v0)
    panels |= surface.panels(cube.time)
    return replace(cube, panels=panels, settings=cube.settings.told(v0=surface.typical_v0))


def settled(cube: Cube, line: Line | None, v0: float | ArrayLike | None, **settings: Any) -> Cube:
    """As `told`, with the defaults settled as well."""
    cube = told(cube, v0, **settings)
    complete = settle_cube(cube, cube.settings, line)
    if line is not None and complete.operator is None:
        complete = complete.told(operator="crs")
    return cube if complete == cube.settings else replace(cube, settings=complete)
