"""What is left of a line without its prevailing events, as a small line of a few offsets.

A CMP stack has one velocity, and cancels the events that have another. Sums over narrow classes of
offset keep them all, and are still few enough to be searched quickly.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from sfcrs.common.arrays import Array, single
from sfcrs.core.events import known_at, on_datum
from sfcrs.core.fill import Filler
from sfcrs.core.grid import NodeGrid
from sfcrs.core.reader import Reader
from sfcrs.core.resample import Interpolation
from sfcrs.core.setup import Setup
from sfcrs.engine import Block, Results
from sfcrs.methods.search.conflicts import remainder_kernels
from sfcrs.model import Axis, Cube, Line, Surface, formulas
from sfcrs.model.aperture import Apertures
from sfcrs.model.attributes import Coefficients
from sfcrs.model.coverage import offset_range
from sfcrs.native.lanes import LANES, aligned, padded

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

    reader: Reader
    apertures: Apertures
    flat: Array


def remainder_of(
    cube: Cube, line: Line, reader: Reader, setup: Setup, grid: NodeGrid
) -> Remainder | None:
    """Sums the near offsets in classes, and subtracts from each its mean along the first event.

    It is None if nothing is left.
    """
    dx, dt = cube.midpoints.d, reader.time.d
    every = max(int(min(setup.apertures.period, 2 * reader.half * dt) / cube.time.d / SAMPLES), 1)
    apertures = _near_offsets(line, setup).at(np.arange(0, cube.time.n, every))
    time = Axis(math.ceil(cube.time.n / every), every * cube.time.d, cube.time.o)
    filler = Filler(grid)
    radii = np.maximum(NOTCH * apertures.plane / abs(dx), 3)
    places = np.interp(time.values, grid.times, np.arange(len(grid.nodes)))
    at_samples, in_vectors = Interpolation(places), Interpolation(_in_vectors(places))
    t0, scale = (single(_in_vectors(one)) for one in (apertures.t0 / dt, 1 / apertures.half_offset))
    level = np.multiply.outer([0, 0, 1], 4 / setup.vtrend(grid.apertures.t0) ** 2)

    def summed(block: Block, cube: Cube, reader: Reader) -> Results:
        prevailing = _prevailing(cube, grid, filler, level, block)
        flat = np.maximum(prevailing.c + prevailing.a**2, 0)
        shapes = np.array(
            formulas.parabola(prevailing.a, prevailing.b, grid.apertures.t0, dx, time.d)
        )
        reader, curves = reader.part(block.within), (t0, in_vectors(flat / dt**2), scale)
        sums, scratch = np.zeros((block.size, time.n, 2 * CLASSES), np.float32), _scratch()
        buffer, sites = reader.load(abs(dx)), reader.sites[0]
        remainder_kernels.sum_by_offset(buffer, sites, abs(dx), curves, scratch, sums)
        return {"sums": sums[None], "shapes": shapes, "flat": flat[None]}

    def subtracted(block: Block, sums: Array, shapes: Array) -> Results:
        dips, bends = at_samples(shapes[:, block.within])
        left = _without(sums[0], block, dips, bends, radii)
        left[np.abs(left).max(axis=-1) <= ROUNDING] = 0
        return {"left": left[None]}

    classes = setup.run_line(summed, "offset classes", cube, reader, halo=filler.halo[1])
    sums, shapes, halo = classes["sums"], classes["shapes"], math.ceil(radii.max())
    found = setup.run_line(subtracted, "remainder", sums, shapes, halo=halo, light=True)
    left = found["left"].reshape(-1, time.n)
    x, edges = cube.midpoints.values, np.sqrt(np.arange(CLASSES + 1) / CLASSES)
    h = np.sqrt(np.diff(edges**3) / np.diff(edges) / 3)  # the rms of even offsets in each class
    small = Line(left, time, x.repeat(CLASSES), np.tile(h, len(x)), cube.midpoints)
    if not small.peaks.any():
        return None
    traces = Reader.of(small, setup.settings, Surface.of(cube.midpoints, cube.v0))
    return Remainder(replace(traces, ncrs=False, offset_taper=0.0), apertures, classes["flat"])


def _near_offsets(line: Line, setup: Setup) -> Apertures:
    """The apertures, cut to the offsets within which a class blurs no event."""
    apertures, (nearest, farthest) = setup.apertures, offset_range(line)
    moveout, t0 = MOVEOUT * apertures.period, apertures.t0
    reach = np.maximum(setup.vtrend(t0) / 2 * np.sqrt(moveout * (moveout + 2 * t0)), 2.01 * nearest)
    untapered = (1 - apertures.taper / 2) * apertures.half_offset
    return replace(apertures, half_offset=np.minimum(reach, untapered).clip(None, 1.001 * farthest))


def _prevailing(
    cube: Cube, grid: NodeGrid, filler: Filler, level: Array, block: Block
) -> Coefficients:
    """A, B and C on the datum at the inner nodes: a smooth mean of the reliable first events.

    Where there are none, they are those of `level` beds.
    """
    first, margin, _ = known_at(cube, grid.nodes, events=1)
    seen = on_datum(cube, first, grid.apertures.t0)[:, 0]
    weights = margin[0].clip(0, 1) ** 2
    return Coefficients(*filler.on_line(block, weights * seen, weights, level))


def _without(sums: Array, block: Block, dips: Array, bends: Array, radii: Array) -> Array:
    """(inner midpoint, class, time): the outer `sums` less what runs along these parabolas.

    The mean is taken over traces and not over sums, so an uneven fold leaves nothing behind.
    """
    left, shapes = np.zeros((block.size, CLASSES, len(radii)), np.float32), (dips, bends, radii)
    remainder_kernels.subtract_along(sums, block.first, shapes, _scratch(), left)
    return left


def _in_vectors(values: Array) -> Array:
    """The values, with the last one repeated until time is whole vectors long."""
    return values.take(np.arange(padded(values.shape[-1])), axis=-1, mode="clip")


def _scratch() -> tuple[Array, Array]:
    return aligned((3, LANES), "i4"), aligned((5, LANES))
