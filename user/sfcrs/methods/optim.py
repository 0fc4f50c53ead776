"""Optimisation of all three attributes on the prestack data."""

from dataclasses import replace
from typing import Annotated

import numpy as np

from sfcrs import kernels
from sfcrs import parameters as p
from sfcrs.declare import FLOAT, INT, Par, checked, choice
from sfcrs.methods.blocks import Block, run_blocks
from sfcrs.methods.defaults import settle_cube
from sfcrs.methods.nodes import between_nodes, nodes_of
from sfcrs.methods.points import Points
from sfcrs.methods.source import Source
from sfcrs.model.aperture import Apertures
from sfcrs.model.arrays import Array
from sfcrs.model.attributes import attributes, coefficients_of
from sfcrs.model.cube import Cube, by_coherence
from sfcrs.model.line import Line

PASSES = {"newton": 8, "simplex": 100}

Method = Annotated[str, Par(choice(*PASSES), "Gauss-Newton, or the papers' flexible polyhedron")]
Passes = Annotated[
    int | None,
    Par(INT, "most passes over a sample's traces", auto="8 for newton, else 100", at_least=0),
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
    stride: p.Stride = None,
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
    told = cube.settings.told(aperture=aperture, maxaperture=maxaperture, maxoffset=maxoffset)
    cube = replace(cube, settings=told.told(taper=taper, v0=v0, period=period, window=window))
    settings = settle_cube(cube, cube.settings, line)
    source, apertures = Source.of(line, settings), Apertures.of(settings, cube.time, cube.midpoints)
    nodes = nodes_of(cube.time, apertures.period, stride)
    x, t0, sparse = cube.midpoints.values, cube.time.values[nodes], apertures.at(nodes)
    limits = source.period, PASSES[method] if passes is None else passes, floor

    def work(block: Block) -> dict[str, Array]:
        start = coefficients_of(cube, block.inner, nodes)
        chosen, width = cube.present(block.inner)[..., nodes], sparse.half_width(start)
        points = Points(
            source, x[block.inner], t0, chosen, start, width, sparse.half_offset, cube.v0
        )
        points.bound(settings)
        if method == "newton":
            kernels.newton.newton(points.gather, points.records, *limits)
        else:
            kernels.simplex.simplex(points.gather, points.records, *limits, np.zeros((6, 4)))
        panels = attributes(points.operator(start), sparse.t0, cube.v0)
        panels |= {name: points.panel(name) for name in ("coh", "fold")}
        return between_nodes(by_coherence(panels), nodes, apertures, cube.v0)

    panels = run_blocks(work, len(x), "optimisation")
    return Cube(cube.panels | panels, cube.time, cube.midpoints, settings)
