"""The CRS stack."""

import math
from functools import partial
from typing import cast

import numpy as np

from sfcrs.common import Array, CrsError, parameters as p
from sfcrs.common.declare import group, takes
from sfcrs.common.threads import in_pieces
from sfcrs.core.events import by_coherence, distinct, events_of, known_at
from sfcrs.core.fill import Filler
from sfcrs.core.kernels.attributes import dips_on_datum, half_widths
from sfcrs.core.kernels.layout import Widths
from sfcrs.core.operators import Operators
from sfcrs.core.patches import Patches
from sfcrs.core.setup import Setup
from sfcrs.engine import Block, Results
from sfcrs.engine.tile import Square, Tile
from sfcrs.methods.options import Aperture
from sfcrs.methods.prestack import Prestack
from sfcrs.methods.stack.adaptive.adapt import NEAR, Estimate, gather_stacks
from sfcrs.methods.stack.estimate import best_estimate
from sfcrs.methods.stack.windows.windows import Windows
from sfcrs.model import Line, Survey
from sfcrs.model.attributes import Coefficients
from sfcrs.model.bounds import bounds_along
from sfcrs.model.cube import Cube
from sfcrs.model.volume import AnyCube, Cube3

BLEND = 0.35  # of the aperture: how far along its event a patch reaches
WIDEST_BLEND = 6  # midpoints, where every one has its patch


@group
class Stacking(Aperture):
    """The options of `crsstack`."""

    adapt: p.Adapt = None
    fade: p.Fade = None


@takes(Stacking)
def crsstack(cube: AnyCube, line: Line | Survey, options: Stacking) -> AnyCube:
    """The cube with `stack`, `coh` and `fold` measured in `line` along every event's operator.

    The stack is a weighted mean of the live traces, so its amplitude does not depend on the fold.
    Its `aperture` narrows where the data hold detail, and it fades where its `trust` is low.
    `.section()` of the result is the zero-offset section. Of a survey, `crsattr` gives the volume.
    """
    if isinstance(cube, Cube3) and isinstance(line, Survey):
        from sfcrs.methods.search.survey.steps import stack_cube

        return cast(AnyCube, stack_cube(cube, line, options))
    if isinstance(cube, Cube3) or isinstance(line, Survey):
        raise CrsError("crsstack needs a Cube and a Line, or a Cube3 and a Survey")
    work = Prestack.of(cube, line, options)
    return cast(AnyCube, work.returned(stack(work.cube, work.line, work.setup), restacked=True))


def stack(cube: Cube, line: Line, setup: Setup) -> Cube:
    """Stacks over the Fresnel zone, gives back the detail, and fades what is only noise."""
    panels, scale = _plain_mean(cube, line, setup), 1 / setup.reader(line).gain
    plain = {name: one[:, None] for name, one in panels.items()}
    cube = cube.with_events({name: panels[name] for name in (*cube.of_events(), "coh", "fold")})
    bounds = bounds_along(cube, np.arange(cube.time.n))

    def span(part: Square) -> Array:
        amin, amax, *_ = bounds(part[1])
        return (amax - amin) / 2 * abs(cube.midpoints.d) / setup.apertures.period

    gathers = partial(_gather_stacks, cube, line, setup)
    found = best_estimate(plain, gathers, span, lambda _: scale, setup.settings, setup.area)
    return cube.with_events(cube.of_events() | {name: one[:, 0] for name, one in found.items()})


def _gather_stacks(cube: Cube, line: Line, setup: Setup, wide: Estimate) -> Results:
    """Stacks the first event in each gather alone."""
    reader, windows = setup.reader(line, binned=True), Windows(setup.area)
    patches, width = Patches(reader, cube.time), np.array(abs(cube.midpoints.d))
    apertures, t0 = setup.apertures.at(patches.nodes), cube.time.values[patches.nodes]
    reach = np.array([1, NEAR])[:, None, None] * apertures.half_offset
    filler = Filler(apertures, cube.midpoints.d, setup.grid().spacing * cube.time.d)

    def work(tile: Tile) -> Results:
        first = _steady(cube, tile.x, patches.nodes, filler)
        chosen = np.ones((2, tile.x.size, len(t0)), bool)
        operators = Operators(reader, tile.x.inner, t0, chosen, first, width, reach)
        return gather_stacks(patches, operators, wide.at(tile.inner), windows)

    return setup.area.run(work, "stacking each gather", (0, filler.halo))


def _steady(cube: Cube, block: Block, nodes: Array, filler: Filler) -> Coefficients:
    """The first event at the inner nodes, with the neighbours' C where it is not reliable.

    A C that was fitted to one gather's noise would stack that noise, and it would pass for detail.
    """
    (a, b, c), margin, _ = known_at(cube, block.outer, nodes, events=1)
    reliable = (margin[0] - 1).clip(0, 1)
    weights = 100 * reliable + 1
    around = filler.around(block, weights * c, weights, 0 * c[:, 0], scales=1)
    a, b, c = (one[:, block.within] for one in (a, b, c))
    return Coefficients(a, b, around + reliable[block.within] * (c - around))


def _plain_mean(cube: Cube, line: Line, setup: Setup) -> Results:
    """Stacks a short patch at each node, and blends the patches along their events.

    Beside the panels it gives the `nulls`, and the first event's `dips` and aperture `width`.
    """
    reader, grid = setup.reader(line), setup.grid()
    patches, nodes, steps = Patches(reader, cube.time), grid.nodes, grid.steps
    radii = np.clip(BLEND * grid.apertures.plane / abs(cube.midpoints.d), 1, WIDEST_BLEND)
    radii = np.where(steps > 1, 2.0 * steps, radii)
    radii, steps = (np.array([np.ones_like(one), one]) for one in (radii, steps))  # along y and x
    dx, dt, widths = float(cube.midpoints.d), float(cube.time.d), Widths(*setup.apertures.limits)
    slots = len(nodes) + _most_later_events(cube, nodes)

    def measure(block: Block) -> Results:
        part = block.inner
        start, _, present = known_at(cube, part, nodes)
        chosen = distinct(start.a, present & grid.taken(part), grid.apertures)
        operators = grid.operators(reader, part, chosen, start)
        stacks = patches.packed(operators, chosen, slots)[None]
        return {"patches": stacks, "nodes": grid.measured(part, operators.found(), chosen)}

    def blend(block: Block) -> Results:
        part, shape = block.inner, (cube.events, block.size, cube.time.n)
        dips, width = np.empty(shape, np.float32), np.empty((1, *shape[1:]), np.float32)
        near, shapes = at_nodes["patches"][:, block.outer], at_nodes["nodes"][:, None, block.outer]
        apart = setup.apertures.dips_apart
        dips_on_datum(events_of(cube, part, setup.apertures.t0), apart, dx, dt, dips)
        blended = patches.blended(near, shapes, radii, steps, (0, block.first), dips[:, None])
        blended = {name: one[:, 0] for name, one in blended.items()}
        nulls = blended.pop("nulls")
        found = by_coherence(cube.of_events(part) | blended | {"dips": dips})
        half_widths(events_of(cube, part, setup.apertures.t0, found), widths, dx, width[0])
        return found | {"nulls": nulls, "dips": found["dips"][:1], "width": width}

    at_nodes = setup.run(measure, "stack")
    return setup.run(blend, "blending", math.ceil(radii.max()), light=True)


def _most_later_events(cube: Cube, nodes: Array) -> int:
    """The most events, other than the first, that the nodes of one midpoint hold."""
    later = cube["coh"][1:]

    def most(rows: slice) -> int:
        return int((later[:, rows].take(nodes, axis=-1) > 0).sum(axis=(0, 2)).max())

    return max(in_pieces(most, cube["coh"].shape, "counting events"))
