"""The CRS stack."""

from dataclasses import replace

from sfcrs import kernels
from sfcrs import parameters as p
from sfcrs.declare import checked
from sfcrs.methods.blocks import Block, run_blocks
from sfcrs.methods.defaults import settle_cube
from sfcrs.methods.points import Points
from sfcrs.methods.source import Source
from sfcrs.model.aperture import Apertures
from sfcrs.model.arrays import Array
from sfcrs.model.attributes import coefficients_of
from sfcrs.model.cube import Cube, by_coherence
from sfcrs.model.line import Line


@checked
def crsstack(
    cube: Cube,
    line: Line,
    *,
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
    told = cube.settings.told(aperture=aperture, maxaperture=maxaperture, maxoffset=maxoffset)
    cube = replace(cube, settings=told.told(taper=taper, v0=v0, period=period, window=window))
    settings = settle_cube(cube, cube.settings, line)
    source, apertures = Source.of(line, settings), Apertures.of(settings, cube.time, cube.midpoints)
    x, t0 = cube.midpoints.values, cube.time.values

    def work(block: Block) -> dict[str, Array]:
        operator, chosen = coefficients_of(cube, block.inner), cube.present(block.inner)
        width, reach = apertures.half_width(operator), apertures.half_offset
        points = Points(source, x[block.inner], t0, chosen, operator, width, reach, cube.v0)
        kernels.stack.stack(points.gather, points.records)
        panels = {name: panel[:, block.inner] for name, panel in cube.panels.items()}
        return by_coherence(
            panels | {name: points.panel(name) for name in ("stack", "coh", "fold")}
        )

    return Cube(run_blocks(work, len(x), "stack"), cube.time, cube.midpoints, settings)
