"""The CRS stack."""

import numpy as np

from sfcrs.common.declare import takes
from sfcrs.engine import Block, Results, Setup
from sfcrs.engine.grid import WIDEST_STEP
from sfcrs.engine.patches import Patches
from sfcrs.methods.options import (
    Aperture,
)
from sfcrs.methods.prestack import Prestack
from sfcrs.model import Line, tilt
from sfcrs.model.attributes import Coefficients, coefficients_of, time_dip
from sfcrs.model.cube import Cube, by_coherence

BLEND = 0.35  # of the aperture: how far along its event a patch reaches


@takes(Aperture)
def crsstack(cube: Cube, line: Line, options: Aperture) -> Cube:
    """The cube with `stack`, `coh` and `fold` measured in `line` along every event's operator.

    The stack is a weighted mean of the live traces, so its amplitude does not depend on the fold.
    `.section()` of the result is the zero-offset section.
    """
    work = Prestack.of(cube, line, options)
    return work.returned(stack(work.cube, line, work.setup), restacked=True)


def stack(cube: Cube, line: Line, setup: Setup) -> Cube:
    """Stacks a short patch at each node, and blends the patches along their events."""
    reader, grid = setup.reader(line), setup.grid()
    patches, nodes, steps = Patches(reader, cube.time), grid.nodes, grid.steps
    radii = np.clip(BLEND * grid.apertures.plane / abs(cube.midpoints.d), 1, 2 * WIDEST_STEP)
    radii = np.where(steps > 1, 2.0 * steps, radii)

    def measure(block: Block) -> Results:
        part, found = block.inner, coefficients_of(cube, block.inner, nodes)
        chosen = grid.apertures.distinct(found.a, cube.present(part)[..., nodes] & grid.taken(part))
        operators = grid.operators(reader, part, chosen, found)
        return {"stacks": patches.stacked(operators), "nodes": grid.measured(operators, chosen)}

    def blend(block: Block) -> Results:
        part, panels = block.inner, cube.of_events(block.inner)
        a, t0 = time_dip(panels["angle"], cube.v0_at(part)), setup.apertures.t0
        dips = tilt.apparent(cube.surface, part, Coefficients(a, a, a), t0).a
        dips = np.where(setup.apertures.distinct(a, cube.present(part)), dips, np.nan)
        near = at_nodes["stacks"][:, block.outer], at_nodes["nodes"][:, block.outer]
        found = patches.blended(
            *near, radii, steps, block.first, dips * cube.midpoints.d / cube.time.d
        )
        return by_coherence(panels | found)

    at_nodes = setup.run(measure, "stack")
    return cube.with_events(setup.run(blend, "blending", 2 * WIDEST_STEP))
