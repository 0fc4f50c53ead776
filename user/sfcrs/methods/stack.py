"""The CRS stack."""

import numpy as np

from sfcrs import parameters as p
from sfcrs.declare import checked
from sfcrs.methods.blocks import Block, run_blocks
from sfcrs.methods.nodes import at_samples
from sfcrs.methods.patches import Patches
from sfcrs.methods.points import Points
from sfcrs.methods.source import Source
from sfcrs.methods.told import settled
from sfcrs.model import tilt
from sfcrs.model.aperture import Apertures
from sfcrs.model.arrays import Array
from sfcrs.model.attributes import Coefficients, coefficients_of, parabolas, time_dip
from sfcrs.model.cube import Cube, by_coherence
from sfcrs.model.line import Line

BLEND = 0.35  # of the aperture: how far along its event a patch reaches
WIDEST_BLEND = 6  # traces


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
    source = Source.of(line, cube.settings, cube.surface)
    apertures = Apertures.of(cube.settings, cube.time, cube.midpoints)
    patches = Patches(source, cube.time)
    nodes, dx = patches.nodes, cube.midpoints.d
    t0, sparse = cube.time.values[nodes], apertures.at(nodes)
    radii = np.clip(BLEND * sparse.plane / abs(dx), 1, WIDEST_BLEND)

    def measure(block: Block) -> dict[str, Array]:
        found = coefficients_of(cube, block.inner, nodes)
        chosen = sparse.distinct(found.a, cube.present(block.inner)[..., nodes])
        width, reach = sparse.half_width(found), sparse.half_offset
        points = Points(source, block.inner, t0, chosen, found, width, reach)
        stacks = patches.stacked(points)
        seen = tilt.apparent(cube.surface, block.inner, found, sparse.t0)
        shapes = np.stack(parabolas(seen, sparse.t0, dx, cube.time.d), axis=-1)
        shapes[~chosen] = np.nan
        return {"stacks": stacks, "shapes": shapes} | {n: points.panel(n) for n in ("coh", "fold")}

    def blend(block: Block) -> dict[str, Array]:
        panels = cube.of_events(block.inner)
        a = time_dip(panels["angle"], cube.v0_at(block.inner))
        dips = (
            tilt.apparent(cube.surface, block.inner, Coefficients(a, a, a), apertures.t0).a
            * dx
            / cube.time.d
        )
        own = {name: at_nodes[name][:, block.inner] for name in ("coh", "fold")}
        panels |= at_samples(own, at_nodes["shapes"][:, block.inner, :, 0], nodes, dips)
        panels["coh"] *= cube.present(block.inner)
        dips[1:][panels["coh"][1:] == 0] = np.nan
        stacks, shapes = (at_nodes[name][:, block.outer] for name in ("stacks", "shapes"))
        panels["stack"] = patches.blended(stacks, shapes, radii, block.first, dips)
        return by_coherence(panels)

    at_nodes = run_blocks(measure, cube.midpoints.n, "stack")
    panels = run_blocks(blend, cube.midpoints.n, "blending", halo=WIDEST_BLEND)
    return cube.with_events(panels)
