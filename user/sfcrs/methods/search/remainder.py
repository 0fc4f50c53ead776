"""What is left of a line without its prevailing events, as a small line of a few offsets.

A CMP stack has one velocity, and cancels the events that have another. Sums over narrow classes of
offset keep them all, and are still few enough to be searched quickly.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from sfcrs.common.arrays import Array, single
from sfcrs.engine import Block, Results, SearchGrid, Setup, TraceReader
from sfcrs.engine.fill import Filler
from sfcrs.kernels import compiled
from sfcrs.kernels.layout import LANES, aligned, padded
from sfcrs.methods.pilot import offset_range
from sfcrs.model import Axis, Cube, Line, Surface, tilt
from sfcrs.model.aperture import Apertures
from sfcrs.model.attributes import Coefficients, coefficients_of, parabolas, reliability

CLASSES = LANES // 4  # of offset: their sums and weights fill half a vector
MOVEOUT = 3.0  # periods, of a flat event at the end of the last class
NOTCH = 0.6  # of the aperture: the half-width in which the first event is averaged
SAMPLES = 7  # the fewest that are kept of a period
ROUNDING = 1e-6  # of a typical trace's peak: a trace with no more left than this is dead


@dataclass(frozen=True, eq=False)
class Remainder:
    """The traces that are left, on flat ground, with the moveout of a flat event taken out.

    `apertures` are those at their samples. The `reader` gives half-offsets as shares of the
    apertures' `half_offset`. `flat` is (1, midpoint, node): the C that has been taken out.
    """

    reader: TraceReader
    apertures: Apertures
    flat: Array


def remainder_of(cube: Cube, line: Line, setup: Setup, grid: SearchGrid) -> Remainder | None:
    """Sums the near offsets in classes, and subtracts from each its mean along the first event.

    It is None if nothing is left.
    """
    reader, dx = setup.reader(line), cube.midpoints.d
    dt = reader.line.time.d
    every = max(int(min(setup.apertures.period, 2 * reader.half * dt) / cube.time.d / SAMPLES), 1)
    apertures = _near_offsets(line, setup).at(np.arange(0, cube.time.n, every))
    time = Axis(math.ceil(cube.time.n / every), every * cube.time.d, cube.time.o)
    filler = Filler(grid.apertures, dx, grid.spacing * cube.time.d)
    radii = np.maximum(NOTCH * apertures.plane / abs(dx), 3)

    def summed(block: Block) -> Results:
        prevailing = _prevailing(cube, setup, grid, filler, block)
        flat = np.maximum(prevailing.c + prevailing.a**2, 0)
        sites, c = reader.sites[block.inner], _at_samples(flat, grid, time) / dt**2
        buffer, t0 = reader.load(sites["x"], abs(dx)), apertures.t0 / dt
        sums = np.zeros((block.size, time.n, 2 * CLASSES), np.float32)
        curves = _in_vectors(t0), _in_vectors(c), _in_vectors(1 / apertures.half_offset)
        compiled.remainder.sum_by_offset(buffer, sites, abs(dx), curves, _scratch(), sums)
        shapes = np.array(parabolas(prevailing, grid.apertures.t0, dx, time.d))
        return {"sums": sums[None], "shapes": shapes, "flat": flat[None]}

    def subtracted(block: Block) -> Results:
        dips, bends = _at_samples(classes["shapes"][:, block.inner], grid, time)
        left = _without(classes["sums"][0, block.outer], block, dips, bends, radii)
        return {"left": (left * (np.abs(left).max(axis=-1, keepdims=True) > ROUNDING))[None]}

    classes = setup.run(summed, "offset classes", filler.halo)
    found = setup.run(subtracted, "remainder", math.ceil(radii.max()), light=True)
    left = found["left"].reshape(-1, time.n)
    x, edges = cube.midpoints.values, np.sqrt(np.arange(CLASSES + 1) / CLASSES)
    h = np.sqrt(np.diff(edges**3) / np.diff(edges) / 3)  # the rms of even offsets in each class
    small = Line(left, time, x.repeat(CLASSES), np.tile(h, len(x)), cube.midpoints)
    if not small.peaks.any():
        return None
    traces = TraceReader.of(small, setup.settings, Surface.of(cube.midpoints, cube.v0))
    return Remainder(replace(traces, ncrs=False, offset_taper=0.0), apertures, classes["flat"])


def _near_offsets(line: Line, setup: Setup) -> Apertures:
    """The apertures, cut to the offsets within which a class blurs no event."""
    apertures, (nearest, farthest) = setup.apertures, offset_range(line)
    moveout, t0 = MOVEOUT * apertures.period, apertures.t0
    reach = np.maximum(setup.vtrend(t0) / 2 * np.sqrt(moveout * (moveout + 2 * t0)), 2.01 * nearest)
    untapered = (1 - apertures.taper / 2) * apertures.half_offset
    return replace(apertures, half_offset=np.minimum(reach, untapered).clip(None, 1.001 * farthest))


def _prevailing(
    cube: Cube, setup: Setup, grid: SearchGrid, filler: Filler, block: Block
) -> Coefficients:
    """A, B and C on the datum at the inner nodes: a smooth mean of the reliable first events."""
    nodes, t0 = grid.nodes, grid.apertures.t0
    first = Coefficients(*(one[0] for one in coefficients_of(cube, block.outer, nodes, events=1)))
    seen = np.array(tilt.apparent(cube.surface, block.outer, first, t0))
    weights = np.clip(reliability(cube, None, None, block.outer, nodes, events=1)[0], 0, 1) ** 2
    level = np.stack([0 * t0, 0 * t0, 4 / setup.vtrend(t0) ** 2])
    return Coefficients(*filler.around(block, weights * seen, weights, level))


def _at_samples(values: Array, grid: SearchGrid, time: Axis) -> Array:
    """Values at the nodes, interpolated to every sample of a time axis."""
    place = np.interp(time.values, grid.times, np.arange(len(grid.nodes)))
    below = place.astype(int)
    early, late = values[..., below], values[..., np.ceil(place).astype(int)]
    return np.ascontiguousarray(early + (place - below) * (late - early))


def _without(sums: Array, block: Block, dips: Array, bends: Array, radii: Array) -> Array:
    """(inner midpoint, class, time): the outer `sums` less what runs along these parabolas.

    The mean is taken over traces and not over sums, so an uneven fold leaves nothing behind.
    """
    left, shapes = np.zeros((block.size, CLASSES, len(radii)), np.float32), (dips, bends, radii)
    compiled.remainder.subtract_along(sums, block.first, shapes, _scratch(), left)
    return left


def _in_vectors(values: Array) -> Array:
    """The values, with the last one repeated until time is whole vectors long."""
    return single(values).take(np.arange(padded(values.shape[-1])), axis=-1, mode="clip")


def _scratch() -> tuple[Array, Array]:
    return aligned((3, LANES), "i4"), aligned((5, LANES))
