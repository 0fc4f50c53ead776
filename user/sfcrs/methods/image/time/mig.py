"""Time migration from the attributes, with no velocity model."""

import math
from dataclasses import replace
from typing import Annotated, NamedTuple

import numpy as np

from sfcrs.common import Array, CrsError, parameters as p
from sfcrs.common.declare import FLOAT, Par, choice, group, takes
from sfcrs.core.fill import Filler
from sfcrs.core.moves import laid, listed, moves_of
from sfcrs.core.patches import patches_of
from sfcrs.core.setup import Setup
from sfcrs.engine import Block, Results
from sfcrs.methods.image.time import kernels
from sfcrs.methods.options import Basics
from sfcrs.methods.search.defaults import defaults
from sfcrs.model import Cube, Section
from sfcrs.model.attributes import coefficients_of, reliability

FOCUSED = 0.15  # the least weight of a mapped patch, which is that of a diffraction's
MOST_BANDS = 12

Imaging = Annotated[
    str,
    Par(choice("kirchhoff", "map"), "sum along hyperbolas, or move each event to its apex"),
]
Steepest = Annotated[
    float, Par(FLOAT, "steepest dip that is migrated", "degrees", above=0, at_most=85)
]


class Migrated(NamedTuple):
    """The time-migrated section, and the migration velocity on the same axes."""

    image: Section
    velocity: Section


class Apexes(NamedTuple):
    """For (event, midpoint, node): the apex in traces and samples, and what the event is there.

    `slowness` is 4 / v^2, `sine` and `cosine` are the dip's, and neighbouring apexes lie `spacing`
    traces apart, in reverse order if the wave has passed a focus. `kept` is false for events that
    are absent, too steep or not real.
    """

    x: Array
    t: Array
    slowness: Array
    sine: Array
    cosine: Array
    spacing: Array
    kept: Array


@group
class Migration(Basics):
    """The options of `crsmig`."""

    imaging: Imaging = "kirchhoff"
    steepest: Steepest = 65.0
    minsnr: p.MinSnr = None
    mincoh: p.MinCoh = None


@takes(Migration)
def crsmig(cube: Cube, options: Migration) -> Migrated:
    """The cube's stack, migrated in time, and the velocity that its attributes give for that.

    Every event belongs at the apex of the operator that has K_N = K_NIP. The velocities of the
    reliable ones go there, and are smoothed and filled in.
    """
    cube.frame.require_unmigrated("the input")
    cube, setup = defaults.for_cube(cube, options)
    if cube.surface.elevation is not None and np.ptp(cube.surface.elevation) > 0:
        raise CrsError("the cube lies on a floating datum; run sfcrsredatum first")
    time, grid, sine = cube.time, cube.midpoints, math.sin(math.radians(options.steepest))
    nodes, trend = setup.grid().nodes, setup.vtrend(time.values)
    reach = 1.5 * trend.max() * time.last / 2 * sine
    halo, filler = math.ceil(reach / abs(grid.d)) + 3, Filler(setup)

    def collect(block: Block, cube: Cube) -> Results:
        apex = _apexes(cube, block.outer, nodes, sine, reach)
        margin = reliability(cube, options.minsnr, options.mincoh)[..., nodes]
        ix, it = np.rint(apex.x).astype(int) - block.inner.start, np.rint(apex.t).astype(int)
        kept = apex.kept & (margin >= 1) & (ix >= 0) & (ix < block.size) & (it >= 0) & (it < time.n)
        weight = cube["coh"][..., nodes] ** 2 * time.n / len(nodes)
        sums = [
            np.bincount((ix * time.n + it)[kept], one[kept], block.size * time.n)
            for one in (weight * apex.slowness, weight)
        ]
        return {"sums": np.reshape(sums, (2, block.size, time.n))}

    def fill(block: Block, sums: Array) -> Results:
        weighted, weights = sums
        slowness = filler.on_line(block, weighted[None], weights, 4 / trend[None] ** 2)
        return {"velocity": 2 / np.sqrt(slowness)}

    def lay(block: Block, cube: Cube) -> Results:
        moves, patches = _moves(cube, block.outer, nodes, sine, reach)
        return {"image": laid(moves, patches, block.inner, np.zeros((1, block.size, time.n), "f4"))}

    sums = setup.run_line(collect, "apexes", cube, halo=halo, least=halo)["sums"]
    velocity = setup.run_line(fill, "velocity", sums, halo=filler.halo[1])["velocity"][0]
    section = cube.section()
    if options.imaging == "map":
        image = setup.run_line(lay, "mapping", cube, halo=halo, least=halo)["image"][0]
    else:
        image = _kirchhoff(section, velocity, sine, setup)
    section = replace(section, frame=replace(section.frame, migrated=True))
    return Migrated(replace(section, data=image), replace(section, data=velocity, name="velocity"))


def _apexes(cube: Cube, part: slice, nodes: Array, steepest: float, reach: float) -> Apexes:
    (a, b, c), t0 = coefficients_of(cube, nodes), cube.time.values[nodes]
    real, c = c > 0, np.where(c > 0, c, 1.0)
    slowness = a * a + c
    sine, cosine, shift = a / np.sqrt(slowness), np.sqrt(c / slowness), a * t0 / slowness
    x = np.arange(part.start, part.stop)[:, None] - shift / cube.midpoints.d
    kept = cube.present()[..., nodes] & real & (t0 > 0)
    kept &= (np.abs(sine) < steepest) & (np.abs(shift) < reach)
    t = (t0 * cosine - cube.time.o) / cube.time.d
    return Apexes(x, t, slowness, sine, cosine, (c - b) / slowness, kept)


def _moves(
    cube: Cube, part: slice, nodes: Array, steepest: float, reach: float
) -> tuple[Array, Array]:
    """The patches of these midpoints, and where they go."""
    apex = _apexes(cube, part, nodes, steepest, reach)
    dip = apex.sine * np.sqrt(apex.slowness) / apex.cosine * cube.midpoints.d / cube.time.d
    spacing = np.clip(np.abs(apex.spacing), 0.01, 2.0)
    share = np.maximum(np.sqrt(spacing), FOCUSED)
    radius = np.maximum(spacing * np.ceil(1.4 / spacing), 1)
    moves = moves_of(apex.x, apex.t, dip, 0 * dip, radius, share)
    # A focus has turned the phase by 90 degrees, and this turns it back.
    turn, nt = np.pi / 2 * np.clip(-2 * apex.spacing - 0.2, 0, 1)[..., None], cube.time.n
    turned = np.fft.irfft(-1j * np.fft.rfft(cube["stack"], 2 * nt))[..., :nt]
    patches = np.cos(turn) * patches_of(cube, nodes)
    patches += np.sin(turn) * patches_of(cube, nodes, turned)
    return listed(moves, apex.kept), listed(patches.astype(np.float32), apex.kept)


def _kirchhoff(section: Section, velocity: Array, steepest: float, setup: Setup) -> Array:
    time, grid = section.time, section.midpoints
    slowness = 2 * abs(grid.d) / (velocity.astype(np.float64) * time.d)
    count = int(np.clip(np.ceil(slowness.max() * steepest), 2, MOST_BANDS))
    f = np.fft.rfftfreq(2 * time.n)
    passed = np.clip(2.5 - 3 * f * np.arange(1, count + 1)[:, None, None], 0, 1)
    response = np.sqrt(-2j * np.pi * f) * np.sin(np.pi / 2 * passed) ** 2

    def filtered(block: Block, traces: Array) -> Results:
        spectra = np.fft.rfft(traces, 2 * time.n)
        bands = np.fft.irfft(spectra * response)[..., : time.n]
        return {"bands": np.pad(bands, ((0, 0), (0, 0), (2, 2)))}

    def summed(block: Block, bands: Array, slowness: Array) -> Results:
        out, bands = np.zeros((block.size, time.n)), np.ascontiguousarray(bands)
        kernels.migrate(
            bands, slowness[0, block.within], block.first, time.o / time.d, steepest, out
        )
        return {"image": out[None]}

    bands = setup.run_line(filtered, "filtering", section.data[None])["bands"]
    halo = math.ceil(steepest * time.last / time.d / slowness.min())
    return setup.run_line(summed, "migration", bands, slowness[None], halo=halo)["image"][0]
