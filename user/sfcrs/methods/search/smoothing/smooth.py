"""Event-consistent smoothing of the attributes (Mann and Duveneck, 2004).

Each sample's operator says where its event runs. A window along that event pools the reliable
neighbours of like dip, and the sample takes the mean of those around their median. So values of
another event, and outliers, leave no mark. Samples with too few such neighbours are filled in.

What is smoothed are the terms of the operator, which `model.formulas` defines.
"""

import math
from functools import partial
from typing import Annotated, cast

import numpy as np

from sfcrs.common import Array, CrsError, Curve, parameters as p
from sfcrs.common.declare import BOOL, CURVE, FLOAT, Par, group, takes
from sfcrs.core.coarse import CoarseBins
from sfcrs.core.events import Panels, events_of, known_at, on_datum, with_panels
from sfcrs.core.fill import Filler
from sfcrs.core.kernels.attributes import set_attributes
from sfcrs.core.setup import Setup
from sfcrs.engine import Results, Tile
from sfcrs.methods.options import Basics
from sfcrs.methods.search.defaults import defaults
from sfcrs.methods.search.smoothing import kernels
from sfcrs.methods.search.smoothing.kernels import POOL, Field, Window
from sfcrs.model import formulas
from sfcrs.model.attributes import positive_times
from sfcrs.model.cube import Cube
from sfcrs.model.volume import COEFFICIENTS, AnyCube, Cube3
from sfcrs.native.lanes import aligned, strided

STEEP = 0.65  # the sine of the angle at which an event has to be twice as strong, among noisy shots
FRINGE = 1.5  # periods from a strong event, within which an operator may only graze it
# A window's `lateral_points` and `time_points`: at most 13 x 5 on a line, 5 x 5 x 3 in a survey.
ON_LINE, IN_SURVEY = (6, 2), (2, 1)
LEVEL_BEDS = {3: (0, 0, 1), 8: (0, 0, 0, 0, 0, 1, 0, 1)}  # their terms, over 4 / v^2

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

    A secondary event that its neighbours do not confirm is dropped.
    """
    if isinstance(cube, Cube3):
        areal, setup = defaults.for_survey(cube, options)
        coarse = CoarseBins.of(setup)
        first, *further = coarse.interpolated(smooth(coarse.sampled(areal), coarse.setup, options))
        return cast(AnyCube, areal.with_panels({n: first[n] for n in COEFFICIENTS}, *further))
    whole, setup = defaults.for_cube(cube, options)
    return cast(AnyCube, setup.searched(whole, lambda cube, setup: smooth(cube, setup, options)))


def smooth(cube: AnyCube, setup: Setup, options: Smoothing) -> AnyCube:
    """Smooths along the events, fills the gaps of the first, and drops lone secondary ones."""
    filler, (terms, support) = (
        Filler(setup) if options.fill else None,
        along_events(cube, setup, options),
    )
    work, halo = partial(_finished, filler, setup), filler.halo if filler else (0, 0)
    return with_panels(
        cube, setup.run(work, "filling", cube, terms, support, halo=halo, light=True)
    )


def along_events(cube: Cube | Cube3, setup: Setup, options: Smoothing) -> tuple[Array, Array]:
    """The smoothed terms, with the events of each in turn, and the support that they have."""
    window = _window(setup, options)
    work, halo = partial(_in_tile, window, options), setup.halo(window.share * window.widest)
    found = setup.run(work, "smoothing", cube, halo=halo, light=True)
    return found["terms"], found["support"]


def _window(setup: Setup, options: Smoothing) -> Window:
    apertures, time, v0 = setup.apertures, setup.time, setup.settings.v0
    if v0 is None:
        raise CrsError("the near-surface velocity is not known; give v0=")
    length = 0.8 * apertures.period if options.length is None else options.length
    share, least, most = options.fraction, apertures.narrowest, apertures.widest
    if options.radius is not None:
        longest = max(setup.shape) * max(abs(setup.x.d), setup.y.d)
        share, least = 1.0, (most := np.minimum(Curve.of(options.radius)(apertures.t0), longest))
    tolerances = apertures.dip_resolution
    if options.dangle is not None:
        tolerances = np.full(time.n, 2 * math.radians(options.dangle) / v0)
    return Window(
        *(float(share), apertures.period, least, most, round(min(length / time.d / 2, time.n))),
        *(ON_LINE if setup.y.n == 1 else IN_SURVEY),
        curved=options.curved,
        tolerances=tolerances,
        v0=v0,
        steps=(float(setup.y.d * (setup.y.n > 1)), float(setup.x.d), float(time.d)),
    )


def _in_tile(window: Window, options: Smoothing, tile: Tile, cube: Cube | Cube3) -> Results:
    known, t0 = (
        known_at(cube, None, None, options.minsnr, options.mincoh),
        positive_times(cube.time),
    )
    shape = len(known.present), (rows := tile.y.outer.stop - tile.y.outer.start), -1, len(t0)
    terms, seen = (
        one.reshape(len(one), *shape) for one in (known.terms, on_datum(cube, known.terms, t0))
    )
    # (y, x, time) of the first event: a line's panels begin with the event, and a survey's with y.
    coh, fold = (strided(cube.panels.get(name, cube["coh"])[:rows]) for name in ("coh", "fold"))
    weights, reach = known.reliability.reshape(shape), round(FRINGE * window.period / cube.time.d)
    if cube.settings.mute:  # where shots make noise, its aliases pass for steep events
        dips = terms[: formulas.dips_among(len(terms))]
        weights /= 1 + ((dips**2).sum(axis=0) * np.float32((window.v0 / 2 / STEEP) ** 2)) ** 2
    events = kernels.weigh(coh, fold, "fold" in cube.panels, reach, weights)
    out = np.zeros((len(terms) + 1, len(weights), *tile.shape, len(t0)), np.float32)
    out[:-1], pool = terms[:, :, tile.y.within, tile.x.within], aligned((len(terms), POOL))
    field = Field(terms, seen, weights[: max(events, 1)], t0)
    kernels.smooth(field, window, tile.first, float(options.keep), pool, out)
    return {"terms": out[:-1].reshape(-1, *out.shape[2:]), "support": out[-1]}


def _finished(
    filler: Filler | None,
    setup: Setup,
    tile: Tile,
    cube: Cube | Cube3,
    terms: Array,
    support: Array,
) -> Results:
    """The panels of those terms. Neighbours make up for the support that a first event lacks."""
    cube, events = tile.own(cube), len(support)
    own, backed = np.array(tile.own(terms)), tile.own(support)
    if filler:
        level = np.outer(LEVEL_BEDS[len(own) // events], 4 / setup.vtrend(setup.apertures.t0) ** 2)
        first = slice(0, None, events)  # the first event of each term
        around = filler.around(tile, support[0] * terms[first], support[0], level)
        own[first] = around + backed[0] * (own[first] - around)
    if isinstance(cube, Cube3):
        found = dict(zip(COEFFICIENTS, own.reshape(-1, events, *own.shape[1:]), strict=True))
        coh = [
            cube["coh"],
            *(one["coh"] * (backed[k] > 0) for k, one in enumerate(cube.further, 1)),
        ]
        return found | {"coh": np.array(coh)}
    panels = Panels.copied(cube.of_events())
    panels["coh"][1:] *= backed[1:, 0] > 0
    set_attributes(own.reshape(3, events, *own.shape[2:]), events_of(cube, panels))
    found = panels.sorted((cube.surface.v0, setup.apertures))
    return {name: one[:, None] for name, one in found.items()}
