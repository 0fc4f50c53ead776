"""Event-consistent smoothing of the attributes (Mann and Duveneck)."""

import math
from typing import Annotated, cast

import numpy as np

from sfcrs.common import Array, Curve, parameters as p
from sfcrs.common.declare import BOOL, CURVE, FLOAT, Par, group, takes
from sfcrs.core.events import Panels, events_of, thresholds
from sfcrs.core.fill import Filler
from sfcrs.core.kernels.layout import POOL, Thresholds, Widths
from sfcrs.core.setup import Setup
from sfcrs.engine import Block, Results
from sfcrs.methods.options import Basics
from sfcrs.methods.search.defaults import defaults
from sfcrs.methods.search.smoothing import gaps_kernels, guides_kernels, kernels
from sfcrs.model.cube import Cube
from sfcrs.model.volume import AnyCube, Cube3
from sfcrs.native.lanes import aligned, strided

NAMES = ("angle", "knip", "kn")
FRINGE = 1.5  # periods from a strong event, within which an operator may only graze it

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
        from sfcrs.methods.search.survey.steps import smooth_cube

        return cast(AnyCube, smooth_cube(cube, options))
    whole, setup = defaults.for_cube(cube, options)
    return cast(AnyCube, setup.searched(whole, lambda cube, setup: smooth(cube, setup, options)))


def smooth(cube: Cube, setup: Setup, options: Smoothing) -> Cube:
    """Smooths along the events, fills the gaps of the first, and drops lone later ones."""
    apertures, dx, dt = setup.apertures, float(cube.midpoints.d), float(cube.time.d)
    length = 0.8 * apertures.period if options.length is None else options.length
    half = round(min(length / dt / 2, cube.time.n))
    resolved = np.degrees(np.arcsin(np.minimum(apertures.dip_resolution * cube.v0 / 2, 1)))
    tolerances = resolved if options.dangle is None else np.full_like(resolved, options.dangle)
    limits = thresholds(options.minsnr, options.mincoh, folds="fold" in cube.panels)
    widths, share = Widths(*apertures.limits), float(options.fraction)
    if options.radius is not None:
        fixed = Curve.of(options.radius)(apertures.t0)
        widths, share = Widths(0.0, fixed, fixed), 1.0
    window, keep = (widths, share, options.curved), float(options.keep)

    def work(block: Block) -> Results:
        events, inner = events_of(cube, block.outer, apertures.t0), (block.size, cube.time.n)
        weights, count = weights_of(events.coh, events.fold, limits, apertures.period / dt)
        field = np.empty((*weights.shape[1:], max(count, 1), 4), np.float32)
        guides = np.empty((4, max(count, 1), *inner), np.float32)
        out, pool = np.empty((4, cube.events, *inner), np.float32), aligned((3, POOL))
        arranged = field, guides, out
        guides_kernels.arrange(events, weights, block.first, window, (dx, dt), arranged)
        kernels.smooth(field, guides, block.first, half, tolerances, keep, pool, out)
        return dict(zip((*NAMES, "support"), out, strict=True))

    halo = math.ceil(share * widths.most.max() / abs(dx)) + 1
    smoothed = setup.run(work, "smoothing", halo, light=True)
    support = smoothed.pop("support")
    cube = cube.with_events(cube.of_events() | smoothed)
    if options.fill or cube.events > 1:
        cube = _finished(cube, support, setup, options.fill)
    return cube


def weights_of(coh: Array, fold: Array, limits: Thresholds, period: float) -> tuple[Array, int]:
    """From 0 to 1 for each (event, trace, time), and the number of events that have any."""
    weights, reach = np.empty(coh.shape, np.float32), round(FRINGE * period)
    return weights, guides_kernels.weigh(strided(coh), strided(fold), limits, reach, weights)


def _finished(cube: Cube, support: Array, setup: Setup, fill: bool) -> Cube:
    """The cube with the gaps of its first event filled, and without later ones of no `support`."""
    t0, filler = setup.apertures.t0, Filler(setup.apertures, cube.midpoints.d, cube.time.d)
    flat = np.stack([0 * t0, 0 * t0, 4 / setup.vtrend(t0) ** 2])

    def work(block: Block) -> Results:
        panels = Panels.copied(cube.of_events(block.inner))
        outer = events_of(cube, block.outer, t0)
        events = events_of(cube, block.inner, t0, panels)
        if fill:
            channels = filler.channels(3, 1, len(outer.ground), zeroed=False)
            gaps_kernels.weigh(outer, strided(support[0, block.outer]), channels[0])
            means = filler.means(block, channels, flat)
            gaps_kernels.close(channels[0], block.first, means, events)
        if cube.events == 1:
            return {name: panels[name] for name in NAMES}
        gaps_kernels.drop_lone(strided(support[:, block.inner]), panels["coh"])
        return panels.sorted((events.ground, setup.apertures))

    found = setup.run(work, "filling", filler.halo if fill else 0, light=True)
    return cube.with_events(cube.of_events() | found)
