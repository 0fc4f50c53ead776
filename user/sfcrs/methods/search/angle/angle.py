"""The emergence angle and both curvatures, from the automatic CMP stack."""

from dataclasses import replace
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike

from sfcrs.common import Array, CrsError, parameters as p
from sfcrs.common.arrays import single
from sfcrs.common.declare import FLOAT, Par, group, stored, takes
from sfcrs.core.events import events_of
from sfcrs.core.grid import WIDEST_STEP
from sfcrs.core.setup import Setup
from sfcrs.engine import Block, Results
from sfcrs.methods.options import (
    AngleRange,
    MidpointAperture,
    Semblance,
)
from sfcrs.methods.search.angle import kernels
from sfcrs.methods.search.angle.zero_offset import ZeroOffset
from sfcrs.methods.search.defaults import defaults
from sfcrs.model import Cube, Section
from sfcrs.model.attributes import velocity_of
from sfcrs.model.bounds import limit_of
from sfcrs.model.guide import Guide
from sfcrs.model.matching import match
from sfcrs.native.lanes import strided

# Semblance knows no scale. In a CRS stack, it is as high for the faded noise as for an event.
LEAST_TRUST = np.float32(0.1)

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
        guide = Guide.of(options.aguide, "aguide", cube.time, cube.midpoints, cube.frame)
        match("aguide", guide.frame, cube.frame, cube.midpoints, slack=setup.half_wavelength)
        cube = _guided(cube, guide, options.acorridor)
    return setup.searched(cube, lambda cube, setup: _searched(cube, setup, options), options.stride)


def _searched(cube: Cube, setup: Setup, options: AngleSearch) -> Cube:
    search, edge = ZeroOffset.of(cube, setup, options.stride), options.edge
    grid, statics = search.grid, cube.surface.elevation is not None and "knip" not in cube.panels

    def measure(block: Block, search: ZeroOffset) -> Results:
        cube, taken = search.cube, grid.taken(block.inner)
        velocity = velocity_of(cube).take(grid.nodes, axis=-1).astype(np.float64)
        c = 4 * np.sign(velocity) / np.maximum(velocity**2, 1e-30)
        a, peaks = search.angles(taken, 1, edge=edge)
        return {"nodes": grid.measured(cube, search.curvatures(peaks.score > 0, a, c), taken[None])}

    def interpolate(block: Block, cube: Cube, nodes: Array) -> Results:
        cube, (_, panels) = cube.part(block.within), grid.interpolated(block, nodes)
        limits = strided(limit_of(cube, "amin")), strided(limit_of(cube, "amax"))
        velocity = strided(single(velocity_of(cube)[0]))
        kernels.knip_from_velocity(velocity, limits, statics, events_of(cube, panels))
        if "trust" in cube.panels and options.section is None:
            panels["coh"] *= np.maximum(cube["trust"], LEAST_TRUST)
        return dict(panels)

    nodes = setup.run_line(measure, "dip search", search, light=True)["nodes"]
    panels = setup.run_line(interpolate, "interpolating", cube, nodes, halo=WIDEST_STEP, light=True)
    return cube.with_events(panels | {"stack": cube["stack"]})


def _on_axes(section: Section, cube: Cube) -> Section:
    if not isinstance(section, Section):
        raise CrsError("section= is no section; give a zero-offset section")
    section.frame.require_unmigrated("section=")
    grid = cube.midpoints
    conversion = match("section", section.frame, cube.frame, grid, slack=0.1 * abs(grid.d))
    for name, own, theirs in (
        ("time", cube.time, section.time),
        ("midpoint", grid, conversion.axis(section.midpoints, grid)),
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
    centre = guide.conversion.sign * guide.at(x := cube.midpoints.values)
    if guide.frame.v0 is not None:  # the same time dips, under this cube's v0
        ratio = cube.surface.v0 / (guide.conversion.scale * guide.frame.v0.at(x)[:, None])
        centre = np.degrees(np.arcsin(np.clip(np.sin(np.radians(centre)) * ratio, -1, 1)))
    low = np.maximum(centre - corridor, limit_of(cube, "amin"))
    high = np.minimum(centre + corridor, limit_of(cube, "amax"))
    if (empty := np.argwhere(low >= high)).size:
        x, t = x[empty[0, 0]], cube.time.values[empty[0, 1]]
        raise CrsError(
            f"aguide= lies outside amin= and amax= at midpoint {x:.8g} and {t:g} s, "
            "which leaves an empty range; widen those"
        )
    return replace(cube, panels=cube.panels | {"amin": low[None], "amax": high[None]})
