"""The emergence angle and both curvatures, from the automatic CMP stack."""

from dataclasses import replace
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike

from sfcrs.common import Array, CrsError, parameters as p
from sfcrs.common.declare import FLOAT, Par, group, stored, takes
from sfcrs.engine import Block, Results, Setup
from sfcrs.engine.grid import WIDEST_STEP
from sfcrs.methods import defaults
from sfcrs.methods.options import (
    AngleRange,
    MidpointAperture,
    Semblance,
)
from sfcrs.methods.search.zero_offset import ZeroOffset
from sfcrs.model import Cube, Section, tilt
from sfcrs.model.attributes import Coefficients, attributes, time_dip, velocity_of
from sfcrs.model.bounds import limit_of
from sfcrs.model.guide import Guide

Aguide = Annotated[
    Section | ArrayLike | None,
    Par(
        stored("section", "table", columns=("midpoint", "time", "angle")),
        "angles to stay near: a section, or a table of midpoint, time, angle",
        auto="none",
    ),
]
Acorridor = Annotated[float, Par(FLOAT, "how far from aguide= a pick may lie", "degrees", above=0)]
OwnSection = Annotated[
    Section | None,
    Par(stored("section"), "a zero-offset section to search in", auto="the cube's stack"),
]


@group
class AngleSearch(AngleRange, MidpointAperture, Semblance):
    """The options of `crsdip`."""

    aguide: Aguide = None
    acorridor: Acorridor = 10.0
    edge: p.Edge = False
    section: OwnSection = None
    stride: p.Stride = None


@takes(AngleSearch)
def crsdip(cube: Cube, options: AngleSearch) -> Cube:
    """The three attributes from the CMP stack: panels `stack,coh,angle,knip,kn,fold`.

    The angle comes from a plane operator in a small aperture, K_N from the whole aperture, and
    K_NIP from the angle and the stacking velocity. `coh` and `fold` are those of the section.
    """
    cube, setup = defaults.for_cube(with_section(cube, options), options, angles=True)
    return search_angles(cube, setup, options)


def with_section(cube: Cube, options: AngleSearch) -> Cube:
    """The cube's first event, with the section that is to be searched as its stack."""
    stack = cube.section() if options.section is None else _on_axes(options.section, cube)
    outdated = () if options.amin is None and options.amax is None else ("amin", "amax")
    first = {name: panel[:1] for name, panel in cube.panels.items() if name not in outdated}
    return replace(cube, panels=first | {"stack": stack.data[None]})


def search_angles(cube: Cube, setup: Setup, options: AngleSearch) -> Cube:
    """Searches the angle and then K_N at the nodes, interpolates both, and derives K_NIP."""
    if options.aguide is not None:
        guide = Guide.of(options.aguide, "aguide", cube.time, cube.midpoints)
        cube = _guided(cube, guide, options.acorridor)
    return setup.searched(cube, lambda cube, setup: _searched(cube, setup, options), options.stride)


def _searched(cube: Cube, setup: Setup, options: AngleSearch) -> Cube:
    search, edge = ZeroOffset.of(cube, setup, options.stride), options.edge
    grid, t0 = search.grid, setup.apertures.t0

    def known_c(part: slice) -> Array:
        velocity = velocity_of(cube, part).astype(np.float64)
        return 4 * np.sign(velocity) / np.maximum(velocity**2, 1e-30)

    def measure(block: Block) -> Results:
        part = block.inner
        a, peaks = search.angles(part, 1, edge=edge)
        found = search.curvatures(part, peaks.score > 0, a, known_c(part)[..., grid.nodes])
        return {"nodes": grid.measured(found, grid.taken(part)[None])}

    def interpolate(block: Block) -> Results:
        part, (_, panels) = block.inner, grid.interpolated(block, measured)
        low, high = limit_of(cube, "amin", part), limit_of(cube, "amax", part)
        panels["angle"] = np.clip(panels["angle"], low, high)
        a, c = time_dip(panels["angle"], cube.v0_at(part)), known_c(part)
        c = c if "knip" in cube.panels else tilt.c_after_statics(cube.surface, part, a, c, t0)
        return panels | {"knip": attributes(Coefficients(a, c, c), t0, cube.v0_at(part))["knip"]}

    measured = setup.run(measure, "dip search", light=True)["nodes"]
    panels = setup.run(interpolate, "interpolating", WIDEST_STEP, light=True)
    return cube.with_events(panels | {"stack": cube["stack"]})


def _on_axes(section: Section, cube: Cube) -> Section:
    if not isinstance(section, Section):
        raise CrsError("section= is no section; give a zero-offset section")
    for name, own, theirs in (
        ("time", cube.time, section.time),
        ("midpoint", cube.midpoints, section.midpoints),
    ):
        if not own.matches(theirs):
            raise CrsError(
                f"section= has the {name} axis n={theirs.n} d={theirs.d:g} o={theirs.o:.8g}, and "
                f"the cube n={own.n} d={own.d:g} o={own.o:.8g}; put both on the same axes"
            )
    return section


def _guided(cube: Cube, guide: Guide, corridor: float) -> Cube:
    """The cube with the corridor around the guide in its panels `amin` and `amax`."""
    if (steepest := np.abs(guide.values).max()) >= 90:
        raise CrsError(f"aguide= reaches {steepest:g}; give angles in degrees from the vertical")
    centre = guide.at(cube.midpoints.values)
    low = np.maximum(centre - corridor, limit_of(cube, "amin"))
    high = np.minimum(centre + corridor, limit_of(cube, "amax"))
    if (empty := np.argwhere(low >= high)).size:
        x, t = cube.midpoints.values[empty[0, 0]], cube.time.values[empty[0, 1]]
        raise CrsError(
            f"aguide= lies outside amin= and amax= at midpoint {x:.8g} and {t:g} s, "
            "which leaves an empty range; widen those"
        )
    return replace(cube, panels=cube.panels | {"amin": low[None], "amax": high[None]})
