"""Optimisation of all three attributes on the prestack data."""

from typing import Annotated

import numpy as np

from sfcrs.common import parameters as p
from sfcrs.common.arrays import Array
from sfcrs.common.declare import FLOAT, INT, Par, checked, choice
from sfcrs.engine.blocks import Block, run_blocks
from sfcrs.engine.grid import WIDEST_STEP, SearchGrid
from sfcrs.engine.operators import Operators
from sfcrs.engine.traces import TraceReader
from sfcrs.kernels import compiled
from sfcrs.methods.told import settled
from sfcrs.model.attributes import coefficients_of, signal_to_noise, time_dip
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
    reader = TraceReader.of(line, cube.settings, cube.surface)
    lattice, most = SearchGrid.of(cube, stride), PASSES[method] if passes is None else passes
    nodes, sparse = lattice.nodes, lattice.sparse

    def measure(block: Block) -> dict[str, Array]:
        start = coefficients_of(cube, block.inner, nodes)
        chosen = cube.present(block.inner)[..., nodes] & lattice.taken(block.inner)
        sizes = sparse.half_width(start), sparse.half_offset
        points = Operators(reader, block.inner, lattice.times, chosen, start, *sizes)
        points.bound(bounds_of(cube, block.inner, nodes))
        gather, records = points.buffer, points.records
        event, ix, node = points.where
        place = ((ix + block.inner.start) * len(nodes) + node) * cube.events + event
        records["key"] = (place + seed * 2654435761) % 2**32
        compiled.sweep.measure(gather, records)
        worth = (signal_to_noise(records["coh"], records["fold"]) >= floor) & (most > 0)
        moved = records[worth]
        if method == "newton":
            compiled.newton.newton(gather, moved, reader.period, most)
        else:
            heat = HEAT if method == "anneal" else 0.0
            compiled.simplex.simplex(gather, moved, reader.period, most, heat, np.zeros((6, 5)))
        records[worth] = moved
        points.drop_clipped()
        return {"nodes": points.measured(lattice, sparse.distinct(points.operator().a, chosen))}

    def fill(block: Block) -> dict[str, Array]:
        (cover, found), panels = lattice.filled(block, measured), cube.of_events(block.inner)
        for name in ("angle", "knip", "kn"):
            found[name] = np.where(cover > 0, found[name], panels[name])
        dips = time_dip(found["angle"], cube.v0_at(block.inner))
        found["coh"] *= lattice.apertures.distinct(dips, found["coh"] > 0)
        return by_coherence(panels | found)

    measured = run_blocks(measure, cube.midpoints.n, "optimisation")["nodes"]
    return cube.with_events(run_blocks(fill, cube.midpoints.n, "interpolating", WIDEST_STEP))
