"""The CRS stack."""

import numpy as np

from sfcrs.common import parameters as p
from sfcrs.common.arrays import Array
from sfcrs.common.declare import checked
from sfcrs.engine.blocks import Block, run_blocks
from sfcrs.engine.grid import WIDEST_STEP, SearchGrid
from sfcrs.engine.operators import Operators
from sfcrs.engine.patches import Patches
from sfcrs.engine.traces import TraceReader
from sfcrs.methods.told import settled
from sfcrs.model import tilt
from sfcrs.model.attributes import Coefficients, coefficients_of, time_dip
from sfcrs.model.cube import Cube, by_coherence
from sfcrs.model.line import Line

BLEND = 0.35  # of the aperture: how far along its event a patch reaches


@checked
def crsstack(
    cube: Cube,
    line: Line,
    *,
    operator: p.Operator = None,
    aperture: p.Aperture = None,
    maxaperture: p.MaxAperture = None,
    maxoffset: p.MaxOffset = None,
    taper: p.Taper = None,
    v0: p.V0 = None,
    period: p.Period = None,
    window: p.Window = None,
) -> Cube:
    """The cube with `stack`, `coh` and `fold` measured in `line` along every event's operator.

    The stack is a weighted mean of the live traces, so its amplitude does not depend on the fold.
    `.section()` of the result is the zero-offset section.
    """
    sizes = {"aperture": aperture, "maxaperture": maxaperture, "maxoffset": maxoffset}
    cube = settled(
        cube, line, v0, operator=operator, taper=taper, period=period, window=window, **sizes
    )
    reader = TraceReader.of(line, cube.settings, cube.surface)
    lattice, patches = SearchGrid.of(cube), Patches(reader, cube.time)
    nodes, sparse, steps = lattice.nodes, lattice.sparse, lattice.steps
    radii = np.clip(BLEND * sparse.plane / abs(cube.midpoints.d), 1, 2 * WIDEST_STEP)
    radii = np.where(steps > 1, 2.0 * steps, radii)

    def measure(block: Block) -> dict[str, Array]:
        part, found = block.inner, coefficients_of(cube, block.inner, nodes)
        chosen = sparse.distinct(found.a, cube.present(part)[..., nodes] & lattice.taken(part))
        sizes = sparse.half_width(found), sparse.half_offset
        points = Operators(reader, part, lattice.times, chosen, found, *sizes)
        return {"stacks": patches.stacked(points), "nodes": points.measured(lattice, chosen)}

    def blend(block: Block) -> dict[str, Array]:
        part, panels = block.inner, cube.of_events(block.inner)
        a, t0 = time_dip(panels["angle"], cube.v0_at(part)), lattice.apertures.t0
        dips = tilt.apparent(cube.surface, part, Coefficients(a, a, a), t0).a
        dips = np.where(lattice.apertures.distinct(a, cube.present(part)), dips, np.nan)
        near = at_nodes["stacks"][:, block.outer], at_nodes["nodes"][:, block.outer]
        found = patches.blended(
            *near, radii, steps, block.first, dips * cube.midpoints.d / cube.time.d
        )
        return by_coherence(panels | found)

    at_nodes = run_blocks(measure, cube.midpoints.n, "stack")
    return cube.with_events(run_blocks(blend, cube.midpoints.n, "blending", 2 * WIDEST_STEP))
