"""Where the attributes put each event: at the apex of the operator that has K_N = K_NIP."""

import math
from typing import NamedTuple

import numpy as np

from sfcrs.common import Array
from sfcrs.core.fill import Filler
from sfcrs.core.moves import laid, listed, moves_of
from sfcrs.core.patches import patches_of
from sfcrs.core.setup import Setup
from sfcrs.engine import Block, Results
from sfcrs.model import Cube
from sfcrs.model.attributes import coefficients_of, reliability

FOCUSED = 0.15  # the least weight of a mapped patch, which is that of a diffraction's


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


def _reach(cube: Cube, setup: Setup, steepest: float) -> tuple[float, int]:
    """How far an event may move, as a length and in midpoints."""
    reach = 1.5 * setup.vtrend(cube.time.values).max() * cube.time.last / 2 * math.sin(steepest)
    return reach, math.ceil(reach / abs(cube.midpoints.d)) + 3


def mapped(cube: Cube, setup: Setup, steepest: float) -> Array:
    """The image that moving each event's patches gives."""
    (reach, halo), nodes = _reach(cube, setup, steepest), setup.grid().nodes

    def lay(block: Block, cube: Cube) -> Results:
        moves, patches = _moves(cube, block.outer, nodes, math.sin(steepest), reach)
        return {
            "image": laid(moves, patches, block.inner, np.zeros((1, block.size, cube.time.n), "f4"))
        }

    return np.asarray(setup.run_line(lay, "mapping", cube, halo=halo, least=halo)["image"][0])


def apertures_of(
    cube: Cube, setup: Setup, velocity: Array, steepest: float, minsnr: float | None
) -> tuple[Array, Array]:
    """For each image sample: how far off its events were recorded, and a radius around that.

    The radius is the Fresnel zone's, and grows where events come from several directions.
    """
    (reach, halo), nodes, time, filler = (
        _reach(cube, setup, steepest),
        setup.grid().nodes,
        cube.time,
        Filler(setup),
    )

    def collect(block: Block, cube: Cube) -> Results:
        apex = _apexes(cube, block.outer, nodes, math.sin(steepest), reach)
        ix, it = np.rint(apex.x).astype(int) - block.inner.start, np.rint(apex.t).astype(int)
        kept = apex.kept & (reliability(cube, minsnr, None)[..., nodes] >= 1)
        kept &= (ix >= 0) & (ix < block.size) & (it >= 0) & (it < time.n)
        weight, slope = cube["coh"][..., nodes] ** 2 * time.n / len(nodes), apex.sine / apex.cosine
        sums = [
            np.bincount((ix * time.n + it)[kept], one[kept], block.size * time.n)
            for one in (weight * slope, weight * slope**2, weight)
        ]
        return {"sums": np.reshape(sums, (3, block.size, time.n))}

    def fill(block: Block, sums: Array, velocity: Array) -> Results:
        slope, square = filler.on_line(block, sums[:2], sums[2], np.zeros((2, time.n)))
        speeds, t = velocity[0, block.within], time.values.clip(time.d)
        depths, fresnel = (
            speeds * t / 2,
            speeds * np.sqrt(t * setup.apertures.period * (1 + slope**2)) / 2,
        )
        radius = fresnel * (1 + slope**2) + depths * np.sqrt(np.maximum(square - slope**2, 0))
        return {"both": np.array([depths * slope, radius])}

    sums = setup.run_line(collect, "apexes", cube, halo=halo, least=halo)["sums"]
    middle, radius = setup.run_line(fill, "apertures", sums, velocity[None], halo=filler.halo[1])[
        "both"
    ]
    return middle, radius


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
