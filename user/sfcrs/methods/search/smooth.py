"""Event-consistent smoothing of the attributes (Mann and Duveneck)."""

import math
from typing import Annotated, cast

import numpy as np

from sfcrs.common import Array, Curve, parameters as p
from sfcrs.common.arrays import single
from sfcrs.common.declare import BOOL, CURVE, FLOAT, Par, group, takes
from sfcrs.engine import Block, Results, Setup
from sfcrs.engine.events import by_coherence, distinct_angles
from sfcrs.engine.fill import Filler
from sfcrs.kernels import compiled, layout
from sfcrs.methods import defaults
from sfcrs.methods.options import (
    Basics,
)
from sfcrs.model import tilt
from sfcrs.model.attributes import (
    Coefficients,
    attributes,
    coefficients,
    parabolas,
    reliability,
)
from sfcrs.model.cube import Cube
from sfcrs.model.volume import AnyCube, Cube3

NAMES = ("angle", "knip", "kn")
FRINGE, FAINT = 1.5, 0.12  # periods from an event, and share of its coherence
FULLY_RELIABLE = (
    2.0  # the weight of a sample grows from 0 at the threshold to 1 at this many times it
)

Fraction = Annotated[
    float,
    Par(
        FLOAT,
        "half-width of the window, as a share of the midpoint aperture",
        at_least=0,
        at_most=2,
    ),
]
Radius = Annotated[
    p.CurveLike | None,
    Par(CURVE, "a fixed half-width of the window", "length", "by fraction=", at_least=0),
]
Length = Annotated[
    float | None, Par(FLOAT, "length of the window in time", "s", "0.8 periods", at_least=0)
]
Dangle = Annotated[
    float | None,
    Par(
        FLOAT,
        "a neighbour whose angle differs by more belongs to another event",
        "degrees",
        "what the aperture can resolve",
        above=0,
    ),
]
Keep = Annotated[
    float,
    Par(FLOAT, "share of the values around the median that is averaged", at_least=0, at_most=1),
]
Curved = Annotated[bool, Par(BOOL, "let the window follow K_N as well as the angle")]
Fill = Annotated[bool, Par(BOOL, "fill in unreliable samples from their neighbours")]


@group
class Smoothing(Basics):
    """The options of `crssmooth`."""

    fraction: Fraction = 0.4
    radius: Radius = None
    length: Length = None
    dangle: Dangle = None
    keep: Keep = 0.6
    curved: Curved = False
    fill: Fill = True
    minsnr: p.MinSnr = None
    mincoh: p.MinCoh = None


@takes(Smoothing)
def crssmooth(cube: AnyCube, options: Smoothing) -> AnyCube:
    """The cube with each event's attributes smoothed along that event, and gaps filled.

    A window along the event pools the reliable neighbours of like dip, and the sample takes the
    mean of those around the median. A later event that its neighbours do not confirm is dropped.
    """
    if isinstance(cube, Cube3):
        from sfcrs.methods.areal.steps import smooth_cube

        return cast(AnyCube, smooth_cube(cube, options))
    whole, setup = defaults.for_cube(cube, options)
    return cast(AnyCube, setup.searched(whole, lambda cube, setup: smooth(cube, setup, options)))


def smooth(cube: Cube, setup: Setup, options: Smoothing) -> Cube:
    """Smooths along the events, fills the gaps of the first, and drops lone later ones."""
    apertures = setup.apertures
    fraction = options.fraction
    keep = options.keep
    curved = options.curved
    length, dangle, radius = options.length, options.dangle, options.radius
    minsnr, mincoh = options.minsnr, options.mincoh
    dx, dt, t0 = abs(cube.midpoints.d), cube.time.d, single(apertures.t0)
    half = round(min((0.8 * apertures.period if length is None else length) / dt / 2, cube.time.n))
    resolved = np.degrees(np.arcsin(np.minimum(apertures.dip_resolution * cube.v0 / 2, 1)))
    tolerances = resolved if dangle is None else np.full_like(resolved, dangle)
    fixed = None if radius is None else Curve.of(radius)(apertures.t0)
    widest = fraction * apertures.widest if fixed is None else fixed

    def work(block: Block) -> Results:
        margin = reliability(cube, minsnr, mincoh, block.outer)
        coh = cube["coh"][0, block.outer]
        fold = cube["fold"][0, block.outer] if "fold" in cube.panels else np.ones(1, "f4")
        reliable = weights_of(margin, coh, fold, apertures.period / dt)
        events = int(np.flatnonzero(reliable.any(axis=(1, 2))).max(initial=0)) + 1
        field = np.empty((*coh.shape, events, 4), np.float32)
        for column, panel in enumerate((*(cube[name][:, block.outer] for name in NAMES), reliable)):
            field[..., column] = panel[:events].transpose(1, 2, 0)
        angle, knip, kn = (cube[name][:events, block.inner] for name in NAMES)
        operator = coefficients(angle, knip, kn, t0, single(cube.v0_at(block.inner)))
        guides = _shapes(cube, block.inner, operator, t0, curved)
        radii = fraction * apertures.half_width(operator) if fixed is None else fixed
        guides[layout.RADIUS] = radii / dx
        out = np.empty((4, cube.events, block.size, cube.time.n), np.float32)
        np.stack([cube[name][:, block.inner] for name in NAMES], out=out[: layout.RELIABLE])
        out[layout.RELIABLE] = 0
        pool = layout.aligned((3, layout.POOL))
        compiled.smooth.smooth(field, guides, block.first, half, tolerances, keep, pool, out)
        return dict(zip((*NAMES, "support"), out, strict=True))

    halo = math.ceil(widest.max() / dx) + 1
    panels = cube.of_events() | setup.run(work, "smoothing", halo, light=True)
    support = panels.pop("support")
    if options.fill:
        for name, filled in _filled(cube, panels, support[0], setup).items():
            panels[name][:1] = filled
    if cube.events == 1:
        return cube.with_events(panels)

    def drop_lone(block: Block) -> Results:
        part = {name: panel[:, block.inner] for name, panel in panels.items()}
        present = support[:, block.inner] > 0
        present[0] = True
        present = distinct_angles(part["angle"], cube.v0_at(block.inner), present, apertures)
        return by_coherence(part | {"coh": part["coh"] * present})

    return cube.with_events(setup.run(drop_lone, "sorting", light=True))


def weights_of(margin: Array, coh: Array, fold: Array, period: float) -> Array:
    """From 0 to 1, for events with this `reliability`. The first has this `coh` and `fold`."""
    reach = round(FRINGE * period)
    margin[0] *= ~(_fringe(coh, reach) & _fringe(coh * fold, reach))  # folds may differ widely
    return np.asarray(np.clip((margin - 1) / (FULLY_RELIABLE - 1), 0, 1))


def _fringe(score: Array, reach: int) -> Array:
    """Where an operator only grazes a far more coherent event, within `reach` samples.

    At a high fold that beats chance, and stacking along it would give the event ghosts.
    """
    highest, covered = np.pad(score, [(0, 0)] * (score.ndim - 1) + [(reach, reach)]), 1
    while covered <= 2 * reach:
        step = min(covered, 2 * reach + 1 - covered)
        highest, covered = np.maximum(highest[..., step:], highest[..., :-step]), covered + step
    return score < FAINT * highest


def _shapes(cube: Cube, part: slice, operator: Coefficients, t0: Array, curved: bool) -> Array:
    """(row, event, midpoint, time): each event's shape on the grid."""
    dx, dt = cube.midpoints.d, cube.time.d
    shapes = np.zeros((4, *operator.a.shape), np.float32)
    shapes[layout.DIP], bend = parabolas(
        tilt.apparent(cube.surface, part, operator, t0), t0, dx, dt
    )
    if curved:
        angle, kn = (cube[name][: len(bend), part] for name in ("angle", "kn"))
        shapes[layout.BEND] = bend
        shapes[layout.TURN] = np.degrees(kn * np.cos(np.radians(angle)) * dx)
    return shapes


def _filled(cube: Cube, panels: dict[str, Array], support: Array, setup: Setup) -> dict[str, Array]:
    """The first event with its gaps filled. A, B and C are filled, since they change slowly."""
    t0, filler = single(setup.apertures.t0), Filler(setup.apertures, cube.midpoints.d, cube.time.d)
    flat = np.stack([0 * t0, 0 * t0, 4 / setup.vtrend(t0) ** 2])

    def work(block: Block) -> Results:
        angle, knip, kn = (panels[name][0, block.outer] for name in NAMES)
        known = np.array(coefficients(angle, knip, kn, t0, single(cube.v0_at(block.outer))))
        filled = single(filler.fill(block, known, support[block.outer], flat))
        return attributes(Coefficients(*filled[:, None]), t0, single(cube.v0_at(block.inner)))

    return setup.run(work, "filling", filler.halo, light=True)
