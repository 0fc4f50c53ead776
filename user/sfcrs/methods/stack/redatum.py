"""Redatuming: every event goes along its own ray from the floating datum to a flat level."""

import math
from dataclasses import replace
from typing import Annotated

import numpy as np

from sfcrs.common import parameters as p
from sfcrs.common.arrays import Array
from sfcrs.common.curve import Curve
from sfcrs.common.declare import BOOL, FLOAT, Par, checked
from sfcrs.common.errors import CrsError, log
from sfcrs.engine.blocks import Block, run_blocks
from sfcrs.engine.grid import collected, nodes_of
from sfcrs.engine.patches import cut
from sfcrs.kernels import compiled
from sfcrs.methods.told import settled
from sfcrs.model import tilt
from sfcrs.model.aperture import APART, Apertures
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
from sfcrs.model.surface import Surface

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


@checked
def crsredatum(
    cube: Cube,
    *,
    level: p.Level = None,
    vreplace: Vreplace = None,
    spread: Spread = False,
    v0: p.V0 = None,
    period: p.Period = None,
) -> Cube:
    """The cube as it would be at the flat elevation `level`, above the ground or below it.

    Short patches move as a whole, which keeps the wavelet. Each is weighted by how far its rays
    have spread, so amplitudes stay as they are. What moves off the axes is lost.
    """
    cube = settled(cube, None, v0, period=period)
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
    apertures = Apertures.of(cube.settings, time, grid)
    nodes, t0 = nodes_of(time, apertures.period, None), apertures.t0
    side = float(nodes[1] - nodes[0]) if len(nodes) > 1 else 1.0
    apart = APART * apertures.dip_resolution * abs(grid.d) / time.d
    names: list[str] = [
        name for name in ("coh", "angle", "knip", "kn", "fold") if name in cube.panels
    ]
    flat = Coefficients(0 * t0, 0 * t0, 4 / Curve.of(cube.settings.vtrend)(t0) ** 2)

    def work(block: Block) -> dict[str, Array]:
        moves, patches = _moves(cube, block.outer, nodes, level, above, names, spread)
        cover, dips, panels = collected(moves, block.inner, side, apart, cube.events, names)
        for name, otherwise in attributes(flat, t0, above.v0[block.inner]).items():
            panels[name] = np.where(cover > 0, panels[name], otherwise)
        strong = panels["coh"] >= MINCOH
        if "fold" in panels:
            strong = signal_to_noise(panels["coh"], panels["fold"]) >= MINSNR
        panels["coh"][1:] *= (strong & (cover > 0.3))[1:]
        dips[1:][panels["coh"][1:] == 0] = np.nan
        panels["stack"] = np.zeros_like(dips)
        compiled.redatum.lay(moves, patches, block.inner.start, dips, panels["stack"])
        return by_coherence(panels)

    halo = math.ceil(rise.max() * math.tan(math.radians(STEEPEST)) / abs(grid.d) + WIDEST) + 1
    panels = run_blocks(work, grid.n, "redatuming", halo, least=halo)
    panels |= replace(above, elevation=np.full((grid.n, 1), level)).panels(time)
    return Cube(panels, time, grid, cube.settings.told(v0=vreplace))


def _moves(
    cube: Cube,
    part: slice,
    nodes: Array,
    level: float,
    above: Surface,
    names: list[str],
    spread: bool,
) -> tuple[Array, Array]:
    """The patches of these midpoints, and where they go, as `kernels.redatum` takes them."""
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
    moves = np.stack(
        [x, (t - time.o) / time.d, dip, bend, np.maximum(radius, 0.8), share, *values], -1
    )
    patches = cut(cube, part, nodes)
    if spread:
        patches /= np.sqrt(np.maximum(np.abs(grown[0] * grown[1]), 0.25))[..., None]
    kept = cube.present(part)[..., nodes] & (np.abs(ray["angle"]) < STEEPEST) & (t > 0)
    order = 1, 2, 0  # by midpoint first, so that sums do not depend on the block
    kept = kept.transpose(order)
    return moves.transpose(*order, 3)[kept], patches.transpose(*order, 3)[kept]
