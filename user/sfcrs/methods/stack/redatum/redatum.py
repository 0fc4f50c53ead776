"""Redatuming: every event goes along its own ray from the floating datum to a flat level.

The cube remembers where it came from, so that it can be taken back there.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike

from sfcrs.common import Array, CrsError, Curve, log, parameters as p, storage
from sfcrs.common.declare import BOOL, FLOAT, Par, group, takes
from sfcrs.core.events import by_coherence
from sfcrs.core.grid import MEASURED
from sfcrs.core.moves import collected, laid, listed, moves_of
from sfcrs.core.patches import patches_of
from sfcrs.core.setup import Setup
from sfcrs.engine import Block, Results
from sfcrs.methods.options import Basics
from sfcrs.methods.search.defaults import defaults
from sfcrs.methods.stack.redatum import kernels
from sfcrs.methods.stack.redatum.rays import STEEPEST_RAY, Arrivals, Layer
from sfcrs.model import Surface
from sfcrs.model.attributes import MINCOH, MINSNR, Coefficients, attributes, coefficients_of
from sfcrs.model.cube import FLOATING, MEASURES, RANGES, Cube
from sfcrs.model.formulas import LARGEST_SINE, parabola, signal_to_noise

WIDEST = 4.0  # the most by which rays are taken to spread

Vreplace = Annotated[
    float | None,
    Par(FLOAT, "velocity between the datum and the level", "length/s", "v0", above=0),
]
Spread = Annotated[bool, Par(BOOL, "correct amplitudes for the spreading along the extra path")]


def default_level(top: float, sample: float) -> float:
    """A round elevation just above `top`, for waves that go the length `sample` in one sample."""
    step = 10.0 ** math.floor(math.log10(sample))
    return float(f"{(math.floor(top / step) + 1) * step:.10g}")


@group
class Redatuming(Basics):
    """The options of `crsredatum`."""

    level: p.Level = None
    vreplace: Vreplace = None
    spread: Spread = False


@takes(Redatuming)
def crsredatum(cube: Cube, options: Redatuming) -> Cube:
    """The cube as it would be at the flat elevation `level`, above the ground or below it.

    Short patches move as a whole, which keeps the wavelet. Each is weighted by how far its rays
    have spread, so amplitudes stay as they are. What moves off the axes is lost. A cube that has
    been redatumed before goes there from its own floating datum.
    """
    if (layer := layer_of(cube)) is not None:
        vreplace, spread = options.vreplace or layer.vreplace, options.spread or layer.spread
        cube = lowered(defaults.with_options(cube, options), layer)
        options = replace(options, v0=None, vreplace=vreplace, spread=spread)
    return redatum(*defaults.for_cube(cube, options), options)


def redatum(cube: Cube, setup: Setup, options: Redatuming) -> Cube:
    """Chooses and checks the level, and takes a cube from its floating datum to there."""
    level, surface, time = options.level, cube.surface, cube.time
    if surface.elevation is None and (ground := cube.frame.level) is not None:
        surface = Surface(surface.midpoints, surface.v0, np.full_like(surface.v0, ground))
    if level is None:
        if surface.elevation is None:
            raise CrsError("the cube has no datum; give level=, which then counts from its line")
        level = default_level(
            max(surface.elevation.max(), cube.settings.top or -np.inf), cube.v0 * time.d
        )
        log.info("level=%g", level)
    layer = Layer(surface, level, options.vreplace, options.spread)
    if np.abs(layer.delay).min() > time.n * time.d or np.isinf(cube.v0):
        raise CrsError(
            f"level={level:g} is so far from the datum, near {surface.height.mean():.5g}, "
            "that nothing stays on the time axis; check its unit"
        )
    return lifted(cube, layer, setup)


def layer_of(cube: Cube) -> Layer | None:
    """The layer through which a cube says that it was redatumed, if it does."""
    settings = cube.settings
    if cube.floating is None:
        return None
    if cube.level is None or (cube.floating.elevation is None and settings.top is not None):
        raise CrsError(
            "the cube was redatumed, and has lost its panel datum or floating; give the whole cube"
        )
    return Layer(cube.floating, cube.level, settings.vlayer, settings.redatumed == "spread")


def lifted(cube: Cube, layer: Layer, setup: Setup) -> Cube:
    """A cube on the layer's floating datum, as it would be on the level."""
    t0 = setup.apertures.t0
    flat = Coefficients(0 * t0, 0 * t0, 4 / setup.vtrend(t0) ** 2)
    panels = _moved(cube, setup, layer, layer.up, layer.top, lambda *_: flat)
    panels |= _shifted_panels(cube, setup, layer.delay) | layer.top.panels(cube.time)
    settings = cube.settings.updated(v0=layer.vreplace)
    if not defaults.origin_unknown(cube):
        panels |= {FLOATING[name]: one for name, one in layer.floating.panels(cube.time).items()}
        how = "spread" if layer.spread else "yes"
        settings = settings.updated(redatumed=how, vfloating=cube.v0, vlayer=layer.vreplace)
    return _with_refracted_range(replace(cube, panels=panels, settings=settings), cube)


def lowered(cube: Cube, layer: Layer) -> Cube:
    """A cube on the layer's level, back on the floating datum: the reverse of `lifted`."""
    given = cube.surface  # a step since may have been given another v0
    cube, setup = defaults.for_cube(defaults.with_v0(cube, layer.top), Basics())
    samples = -layer.delay / cube.time.d

    def straight_down(cube: Cube, part: slice) -> Coefficients:
        first = (one[0] for one in coefficients_of(cube))
        return Coefficients(*(_shifted(one, samples[part]) for one in first))

    panels = _moved(cube, setup, layer, layer.down, layer.floating, straight_down)
    panels |= _shifted_panels(cube, setup, -layer.delay) | layer.floating.panels(cube.time)
    settings = replace(
        cube.settings, v0=layer.floating.typical_v0, redatumed="no", vfloating=None, vlayer=None
    )
    low = _with_refracted_range(replace(cube, panels=panels, settings=settings), cube)
    return low if (given.v0 == layer.top.v0).all() else defaults.with_v0(low, given)


def _moved(
    cube: Cube,
    setup: Setup,
    layer: Layer,
    follow: Callable[[Cube, slice, Array], Arrivals],
    target: Surface,
    otherwise: Callable[[Cube, slice], Coefficients],
) -> Results:
    """Moves the patches of every event along the rays of `follow`, and collects them at `target`.

    Samples that no ray reaches get the operators of `otherwise`.
    """
    search, t0 = setup.grid(), setup.apertures.t0
    names = [name for name in MEASURED if name in cube.panels]

    def work(block: Block, cube: Cube) -> Results:
        rays = follow(cube, block.outer, search.nodes)
        moves, patches = _moves(cube, search.nodes, rays, names, layer.spread)
        cover, dips, panels = collected(
            moves, block.inner, search.spacing, search.apart, cube.events, names
        )
        unreached = otherwise(cube.part(block.within), block.inner)
        for name, filled in attributes(unreached, t0, target.v0[block.inner]).items():
            np.copyto(panels[name], filled, where=cover <= 0)
        strong = panels["coh"] >= MINCOH
        if "fold" in panels:
            strong = signal_to_noise(panels["coh"], panels["fold"]) >= MINSNR
        panels["coh"][1:] *= (strong & (cover > 0.3))[1:]
        dips[1:][panels["coh"][1:] == 0] = np.nan
        panels["stack"] = laid(moves, patches, block.inner, dips)
        return by_coherence(panels)

    reach = np.abs(layer.thickness).max() * math.tan(math.radians(STEEPEST_RAY))
    halo = math.ceil(reach / abs(cube.midpoints.d) + WIDEST) + 1
    return setup.run_line(work, "redatuming", cube, halo=halo, least=halo)


def _moves(
    cube: Cube, nodes: Array, rays: Arrivals, names: list[str], spread: bool
) -> tuple[Array, Array]:
    """The patches of a cube's events, and where they go."""
    time, share = cube.time, np.clip(np.abs(rays.spacing), 0.01, WIDEST)
    dip, bend = parabola(
        rays.seen.a, rays.seen.b, np.maximum(rays.t, time.d), cube.midpoints.d, time.d
    )
    radius = share * np.ceil(1 / share - 0.2)  # a whole number of the rays' new intervals
    values = {name: cube[name].take(nodes, axis=-1) for name in names} | rays.attributes
    place = rays.x, (rays.t - time.o) / time.d
    moves = moves_of(*place, dip, bend, np.maximum(radius, 0.8), share, list(values.values()))
    patches = patches_of(cube, nodes)
    if spread:
        patches /= rays.spreading[..., None]
    kept = cube.present()[..., nodes] & rays.kept
    return listed(moves, kept), listed(patches, kept)


def _with_refracted_range(cube: Cube, before: Cube) -> Cube:
    """The cube with its range of angles turned by Snell's law, from the v0 that it had `before`."""
    ratios = cube.surface.v0 / before.surface.v0
    if (ratios == 1).all():
        return cube

    def refracted(angles: ArrayLike, ratio: Array | float) -> Array:
        sine = np.clip(np.sin(np.radians(angles)) * ratio, -LARGEST_SINE, LARGEST_SINE)
        return np.asarray(np.clip(np.degrees(np.arcsin(sine)), -89, 89))

    panels, curves = dict(cube.panels), {}
    for name in "amin", "amax":
        if name in panels:
            panels[name] = storage.zeros(cube[name][:1].shape)
            for rows in storage.chunks(cube.midpoints.n, cube.time.n):
                panels[name][0, rows] = refracted(cube[name][0, rows], ratios[rows])
        if (limit := getattr(cube.settings, name)) is not None:
            curve = Curve.of(limit)
            turned = refracted(curve.values, cube.v0 / before.v0)
            curves[name] = Curve.through(np.array(curve.times), turned)
    return replace(cube, panels=panels, settings=cube.settings.updated(**curves))


def _shifted_panels(cube: Cube, setup: Setup, delay: Array) -> Results:
    """The cube's ranges and measures, later by `delay`. They are smooth, and need no rays."""
    names = [name for name in (*RANGES, *MEASURES) if name in cube.panels]
    samples = delay / cube.time.d

    def work(block: Block, cube: Cube) -> Results:
        return {name: _shifted(cube[name][0], samples[block.inner])[None] for name in names}

    return setup.run_line(work, "shifting", cube) if names else {}


def _shifted(traces: Array, samples: Array) -> Array:
    """Each of the traces, later by its number of `samples`. The first and last values go on."""
    out = np.empty(traces.shape)
    kernels.slide(np.ascontiguousarray(traces, np.float64), samples.ravel(), out)
    return out
