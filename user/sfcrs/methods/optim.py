"""Optimisation of all three attributes on the prestack data."""

from typing import Annotated

import numpy as np

from sfcrs import kernels
from sfcrs import parameters as p
from sfcrs.declare import FLOAT, INT, Par, checked, choice
from sfcrs.methods.blocks import Block, run_blocks
from sfcrs.methods.nodes import between_nodes, nodes_of
from sfcrs.methods.points import Points
from sfcrs.methods.source import Source
from sfcrs.methods.told import settled
from sfcrs.model.aperture import Apertures
from sfcrs.model.arrays import Array
from sfcrs.model.attributes import attributes, coefficients_of, time_dip
from sfcrs.model.bounds import bounds_of
from sfcrs.model.cube import Cube, by_coherence
from sfcrs.model.line import Line

PASSES = {"newton": 8, "simplex": 100, "anneal": 400}
HEAT = 0.15  # the first temperature of the annealing, as a share of the semblance

Method = Annotated[
    str,
    Par(choice(*PASSES), "Gauss-Newton, the papers' flexible polyhedron, or that with annealing"),
]
Passes = Annotated[
    int | None,
    Par(INT, "most passes over a sample's traces", auto="8, 100 or 400, by the method", at_least=0),
]
Floor = Annotated[
    float,
    Par(
        FLOAT,
        "a sample is optimised only if its stack has this many times the energy that noise gives",
        at_least=0,
    ),
]


@checked
def crsoptim(
    cube: Cube,
    line: Line,
    *,
    method: Method = "newton",
    passes: Passes = None,
    floor: Floor = 2.5,
    seed: p.Seed = 0,
    stride: p.Stride = None,
    operator: p.Operator = None,
    aperture: p.Aperture = None,
    maxaperture: p.MaxAperture = None,
    maxoffset: p.MaxOffset = None,
    taper: p.Taper = None,
    v0: p.V0 = None,
    period: p.Period = None,
    window: p.Window = None,
) -> Cube:
    """The cube with every event moved to the nearest maximum of semblance in `line`.

    `coh` and `fold` become those of the prestack aperture. The angle and the stacking velocity
    stay inside the ranges that the cube brings along, and `stack` stays as it is.
    """
    sizes = {"aperture": aperture, "maxaperture": maxaperture, "maxoffset": maxoffset}
    cube = settled(
        cube, line, v0, operator=operator, taper=taper, period=period, window=window, **sizes
    )
    source = Source.of(line, cube.settings, cube.surface)
    apertures = Apertures.of(cube.settings, cube.time, cube.midpoints)
    nodes = nodes_of(cube.time, apertures.period, stride)
    t0, sparse = cube.time.values[nodes], apertures.at(nodes)
    limits = source.period, PASSES[method] if passes is None else passes, floor

    def work(block: Block) -> dict[str, Array]:
        start = coefficients_of(cube, block.inner, nodes)
        chosen, width = cube.present(block.inner)[..., nodes], sparse.half_width(start)
        points = Points(source, block.inner, t0, chosen, start, width, sparse.half_offset)
        points.bound(bounds_of(cube, block.inner, nodes))
        if method == "newton":
            kernels.newton.newton(points.gather, points.records, *limits)
        else:
            event, ix, node = points.where
            place = ((ix + block.inner.start) * len(nodes) + node) * cube.events + event
            points.records["key"] = (place + seed * 2654435761) % 2**32
            heat = HEAT if method == "anneal" else 0.0
            kernels.simplex.simplex(points.gather, points.records, *limits, heat, np.zeros((6, 5)))
        near = cube.v0_at(block.inner)
        panels = attributes(points.operator(), sparse.t0, near)
        panels = by_coherence(panels | {name: points.panel(name) for name in ("coh", "fold")})
        panels["coh"] *= sparse.distinct(time_dip(panels["angle"], near), panels["coh"] > 0)
        panels = between_nodes(by_coherence(panels), nodes, apertures, near)
        return by_coherence(cube.of_events(block.inner) | panels)

    return cube.with_events(run_blocks(work, cube.midpoints.n, "optimisation"))
