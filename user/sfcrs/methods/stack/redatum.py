"""Redatuming: every event goes along its own ray from the floating datum to a flat level."""

import math
from dataclasses import replace
from typing import Annotated

import numpy as np

from sfcrs.common import Array, CrsError, log, parameters as p
from sfcrs.common.declare import BOOL, FLOAT, Par, group, takes
from sfcrs.engine import Block, Results, Setup
from sfcrs.engine.grid import MEASURED
from sfcrs.engine.moves import collected, laid, listed, moves_of
from sfcrs.engine.patches import cut
from sfcrs.methods import defaults
from sfcrs.methods.options import (
    Basics,
)
from sfcrs.model import Surface, tilt
from sfcrs.model.attributes import (
    MINCOH,
    MINSNR,
    Coefficients,
    attributes,
    coefficients,
    coefficients_of,
    parabolas,
    signal_to_noise,
)
from sfcrs.model.cube import Cube, by_coherence

STEEPEST = 75.0  # degrees; flatter rays are left out
WIDEST = 4.0  # the most by which rays are taken to spread
FOCUS = 0.05  # 1 + K s is held this far from zero, where a wave passes through a focus

Vreplace = Annotated[
    float | None,
    Par(FLOAT, "velocity between the datum and the level", "length/s", "v0", above=0),
]
Spread = Annotated[bool, Par(BOOL, "correct amplitudes for the spreading along the extra path")]


def default_level(top: float, cube: Cube) -> float:
    """A round elevation, just above `top`."""
    step = 10.0 ** math.floor(math.log10(cube.v0 * cube.time.d))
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
    have spread, so amplitudes stay as they are. What moves off the axes is lost.
    """
    return redatum(*defaults.for_cube(cube, options), options)


def redatum(cube: Cube, setup: Setup, options: Redatuming) -> Cube:
    """Moves the patches of every event along their rays, and collects them at the level."""
    level, vreplace, spread = options.level, options.vreplace, options.spread
    surface, time, grid = cube.surface, cube.time, cube.midpoints
    if level is None:
        if surface.elevation is None:
            raise CrsError("the cube has no datum; give sfcrsvnmo datum=, or give level= from 0")
        level = default_level(max(surface.elevation.max(), cube.settings.top or -np.inf), cube)
        log.info("level=%g", level)
    above = Surface.of(grid, vreplace) if vreplace else surface
    rise = np.abs(level - surface.height)
    if (2 * rise / above.v0).min() > time.n * time.d or np.isinf(cube.v0):
        raise CrsError(
            f"level={level:g} is so far from the datum, near {surface.height.mean():.5g}, "
            "that nothing stays on the time axis; check its unit"
        )
    search, t0 = setup.grid(), setup.apertures.t0
    names = [name for name in MEASURED if name in cube.panels]
    flat = Coefficients(0 * t0, 0 * t0, 4 / setup.vtrend(t0) ** 2)

    def work(block: Block) -> Results:
        moves, patches = _moves(cube, block.outer, search.nodes, level, above, names, spread)
        cover, dips, panels = collected(
            moves, block.inner, search.spacing, search.apart, cube.events, names
        )
        for name, otherwise in attributes(flat, t0, above.v0[block.inner]).items():
            panels[name] = np.where(cover > 0, panels[name], otherwise)
        strong = panels["coh"] >= MINCOH
        if "fold" in panels:
            strong = signal_to_noise(panels["coh"], panels["fold"]) >= MINSNR
        panels["coh"][1:] *= (strong & (cover > 0.3))[1:]
        dips[1:][panels["coh"][1:] == 0] = np.nan
        panels["stack"] = laid(moves, patches, block.inner, dips)
        return by_coherence(panels)

    halo = math.ceil(rise.max() * math.tan(math.radians(STEEPEST)) / abs(grid.d) + WIDEST) + 1
    panels = setup.run(work, "redatuming", halo, least=halo)
    panels |= replace(above, elevation=np.full((grid.n, 1), level)).panels(time)
    return Cube(panels, time, grid, cube.settings.updated(v0=vreplace))


def _moves(
    cube: Cube,
    part: slice,
    nodes: Array,
    level: float,
    above: Surface,
    names: list[str],
    spread: bool,
) -> tuple[Array, Array]:
    """The patches of these midpoints, and where they go."""
    surface, time, dx = cube.surface, cube.time, cube.midpoints.d
    t0, v = np.maximum(time.values[nodes], time.d / 2), above.v0[part]
    seen = tilt.apparent(surface, part, coefficients_of(cube, part, nodes), t0)
    # Snell's law keeps the times along the datum, whatever the velocity above it.
    upper = replace(above, elevation=surface.elevation)
    ray = attributes(tilt.actual(upper, part, seen, t0), t0, v)
    angle = np.radians(ray["angle"])
    path = (level - surface.height[part]) / np.cos(angle)
    grown = [1 + ray[name] * path for name in ("knip", "kn")]
    share = np.clip(np.abs(grown[1] * (1 - surface.slope[part] * np.tan(angle))), 0.01, WIDEST)
    grown = [np.copysign(np.maximum(np.abs(one), FOCUS), one) for one in grown]
    ray |= {"knip": ray["knip"] / grown[0], "kn": ray["kn"] / grown[1]}
    t = t0 + 2 * path / v
    x = np.arange(part.start, part.stop)[:, None] + path * np.sin(angle) / dx
    later = np.maximum(t, time.d)
    dip, bend = parabolas(
        coefficients(ray["angle"], ray["knip"], ray["kn"], later, v), later, dx, time.d
    )
    radius = share * np.ceil(1 / share - 0.2)  # a whole number of the rays' new intervals
    values = [ray[name] if name in ray else cube[name][:, part][..., nodes] for name in names]
    moves = moves_of(x, (t - time.o) / time.d, dip, bend, np.maximum(radius, 0.8), share, values)
    patches = cut(cube, part, nodes)
    if spread:
        patches /= np.sqrt(np.maximum(np.abs(grown[0] * grown[1]), 0.25))[..., None]
    kept = cube.present(part)[..., nodes] & (np.abs(ray["angle"]) < STEEPEST) & (t > 0)
    return listed(moves, kept), listed(patches, kept)
