"""The CRS stack."""

import math

import numpy as np

from sfcrs.common import parameters as p
from sfcrs.common.declare import group, takes
from sfcrs.engine import Block, Results, Setup
from sfcrs.engine.patches import Patches, trimmed
from sfcrs.methods.options import Aperture
from sfcrs.methods.prestack import Prestack
from sfcrs.methods.stack.adapt import Estimate, adapted
from sfcrs.methods.stack.trust import trust_of
from sfcrs.model import Line, tilt
from sfcrs.model.attributes import Coefficients, coefficients, coefficients_of, time_dip
from sfcrs.model.cube import Cube, by_coherence

BLEND = 0.35  # of the aperture: how far along its event a patch reaches
WIDEST_BLEND = 6  # midpoints, where every one has its patch
STACKS = ("stack", "null by shot", "null by receiver")


@group
class Stacking(Aperture):
    """The options of `crsstack`."""

    adapt: p.Adapt = None
    fade: p.Fade = None


@takes(Stacking)
def crsstack(cube: Cube, line: Line, options: Stacking) -> Cube:
    """The cube with `stack`, `coh` and `fold` measured in `line` along every event's operator.

    The stack is a weighted mean of the live traces, so its amplitude does not depend on the fold.
    Its `aperture` narrows where the data hold detail, and it fades where its `trust` is low.
    `.section()` of the result is the zero-offset section.
    """
    work = Prestack.of(cube, line, options)
    return work.returned(stack(work.cube, line, work.setup), restacked=True)


def stack(cube: Cube, line: Line, setup: Setup) -> Cube:
    """Stacks over the Fresnel zone, gives back the detail, and fades what is only noise."""
    settings = setup.settings
    adapt, fade = (
        settings.aperture is None if asked is None else asked
        for asked in (settings.adapt, settings.fade)
    )
    panels = _plain_mean(cube, line, setup)
    estimate = Estimate(panels["stack"], panels.pop("nulls"), panels.pop("width"))
    dips, fold = panels.pop("dips"), panels["fold"]
    cube = cube.with_events(panels)
    if adapt:
        estimate = adapted(estimate, dips, cube, line, setup)
    trust = trust_of(estimate.stack, estimate.nulls, dips, fold, setup)

    def finish(block: Block) -> Results:
        stack, _, width = (one[:, block.inner] for one in estimate)
        stack = stack * (trust["fading"][:, block.inner] if fade else 1) / scale
        return {"stack": stack, "aperture": width * abs(cube.midpoints.d)}

    scale = setup.reader(line).gain
    return cube.with_events(panels | setup.run(finish, "fading") | {"trust": trust["trust"]})


def _plain_mean(cube: Cube, line: Line, setup: Setup) -> Results:
    """Stacks a short patch at each node, and blends the patches along their events.

    Beside the panels it gives the `nulls`, and the first event's `dips` and aperture `width`.
    """
    reader, grid = setup.reader(line), setup.grid()
    patches, nodes, steps = Patches(reader, cube.time), grid.nodes, grid.steps
    radii = np.clip(BLEND * grid.apertures.plane / abs(cube.midpoints.d), 1, WIDEST_BLEND)
    radii = np.where(steps > 1, 2.0 * steps, radii)

    def measure(block: Block) -> Results:
        part, found = block.inner, coefficients_of(cube, block.inner, nodes)
        chosen = grid.apertures.distinct(found.a, cube.present(part)[..., nodes] & grid.taken(part))
        operators = grid.operators(reader, part, chosen, found)
        stacks = dict(zip(STACKS, trimmed(patches.with_nulls(operators)), strict=True))
        return stacks | {"nodes": grid.measured(operators, chosen)}

    def blend(block: Block) -> Results:
        part, panels = block.inner, cube.of_events(block.inner)
        a, t0 = time_dip(panels["angle"], cube.v0_at(part)), setup.apertures.t0
        dips = tilt.apparent(cube.surface, part, Coefficients(a, a, a), t0).a
        dips = np.where(setup.apertures.distinct(a, cube.present(part)), dips, np.nan)
        dips *= cube.midpoints.d / cube.time.d
        *near, shapes = (at_nodes[name][:, block.outer] for name in (*STACKS, "nodes"))
        blended = patches.blended(near, shapes, radii, steps, block.first, dips)
        nulls = blended.pop("nulls")
        found = by_coherence(panels | blended | {"dips": np.nan_to_num(dips)})
        first = coefficients(
            found["angle"][:1], found["knip"][:1], found["kn"][:1], t0, cube.v0_at(part)
        )
        return found | {
            "nulls": nulls,
            "dips": found["dips"][:1],
            "width": setup.apertures.half_width(first) / abs(cube.midpoints.d),
        }

    at_nodes = setup.run(measure, "stack")
    return setup.run(blend, "blending", math.ceil(radii.max()))
