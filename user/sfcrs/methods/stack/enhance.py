"""Cleaner, regular gathers from partial CRS stacks."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated

import numpy as np

from sfcrs.common import Array, CrsError, parameters as p, storage
from sfcrs.common.declare import FLOAT, INT, Par, group, takes
from sfcrs.engine import Block, each
from sfcrs.engine.patches import PADDING, Patches
from sfcrs.kernels import compiled
from sfcrs.kernels.layout import FRACTION, HE, LANES, ME, H, M
from sfcrs.methods.options import (
    Basics,
    Bins,
    MidpointAperture,
)
from sfcrs.methods.pilot import typical_fold
from sfcrs.methods.prestack import Prestack
from sfcrs.model import Axis, Cube, Line
from sfcrs.model.attributes import coefficients_of, reliability
from sfcrs.model.geometry import regrid

UNSURE = 0.05  # the weight of an operator that was filled in, where a reliable one has 1
ALIKE = 0.24  # of hwidth: traces of a gather whose offsets differ by less share one partial stack

Share = Annotated[
    float, Par(FLOAT, "share of the midpoint aperture that is stacked", above=0, at_most=2)
]
Hwidth = Annotated[
    float | None,
    Par(FLOAT, "how far in half-offset neighbours lie", "length", "about four traces", above=0),
]
H0 = Annotated[float | None, Par(FLOAT, "first output half-offset", "length", "the nearest")]
Dh = Annotated[
    float | None, Par(FLOAT, "step between output half-offsets", "length", "by the fold", above=0)
]
Nh = Annotated[int | None, Par(INT, "number of output offsets", auto="to the farthest", at_least=1)]


@group
class Enhancement(Bins, MidpointAperture, Basics):
    """The options of `crsenhance`."""

    share: Share = 0.75
    hwidth: Hwidth = None
    h0: H0 = None
    dh: Dh = None
    nh: Nh = None
    operator: p.Operator = None
    minsnr: p.MinSnr = None


@takes(Enhancement)
def crsenhance(cube: Cube, line: Line, options: Enhancement) -> Line:
    """Each trace as the mean of its neighbours in midpoint and offset, along all operators.

    The traces are those of `line`, dead ones included, or regular gathers if any of `x0` to `nh`
    is given. Moveout is kept. A trace that lies off the cube's midpoints stays as it is.
    """
    prestack = Prestack.of(cube, line, options)
    cube, setup = prestack.cube, prestack.setup
    grid, reader = cube.midpoints, setup.reader(line)
    x0, dx, nx, h0, dh, nh = options.x0, options.dx, options.nx, options.h0, options.dh, options.nh
    offsets = np.abs(line.h[line.order])
    step = float(np.ptp(offsets)) / max(typical_fold(replace(line, midpoints=grid)) - 1, 1)
    if given := any(one is not None for one in (x0, dx, nx, h0, dh, nh)):
        first, step = float(offsets.min()) if h0 is None else h0, dh or step or abs(grid.d)
        count = nh or max(int((offsets.max() - first) / step + 0.5) + 1, 1)
        out = _regular(cube, line, regrid(grid, grid.values, x0, dx, nx), Axis(count, step, first))
    else:
        unplaced = None if line.mask is None else ~line.mask & (line.h == 0)
        mask = ~unplaced if unplaced is not None and unplaced.any() else None
        out = replace(line, traces=storage.room(line.traces.shape), mask=mask)
    reach = options.hwidth or float(np.clip(4 * step, 0.1 * offsets.max(), 0.25 * offsets.max()))
    heights = out.elevations if given and reader.elevations is not None else reader.elevations
    ends = np.zeros((len(out.x), 2)) if heights is None else heights
    bins = np.rint((out.x - grid.o) / grid.d).clip(-1, grid.n).astype(np.intp)
    inside = (bins >= 0) & (bins < grid.n) & (True if out.mask is None else out.mask)
    rows = np.flatnonzero(inside)[np.argsort(bins[inside], kind="stable")]
    starts = np.searchsorted(bins[rows], np.arange(grid.n + 1))
    for row in () if given else np.flatnonzero(~inside & (line.peaks > 0)):
        out.traces[row] = line.traces[row]
    patches, search = Patches(reader, cube.time), setup.grid().thinned()
    nodes, apertures = search.nodes, search.apertures
    fade = np.pad(patches.fade, PADDING)

    def work(block: Block) -> None:
        found = coefficients_of(cube, block.inner, nodes)
        chosen = apertures.distinct(found.a, cube.present(block.inner)[..., nodes])
        width = np.maximum(options.share * apertures.half_width(found), abs(grid.d))
        operators = search.operators(reader, block.inner, chosen, found, width)
        margin = reliability(cube, options.minsnr, None, block.inner)[..., nodes]
        event, midpoint, _ = operators.where
        weights = operators.take(UNSURE + np.clip(margin / 4, 0, 1)) * (event == 0)
        buffer, scratch = operators.buffer, 0 * fade
        for k, ix in enumerate(range(block.inner.start, block.inner.stop)):
            here = midpoint == k
            points, (x, e, _) = operators.points[here], reader.sites[ix]
            own_rows = rows[starts[ix] : starts[ix + 1]] if here.any() else rows[:0]
            for some in _of_like_offset(own_rows, out.h, ALIKE * reach):
                own, (sources, receivers) = np.zeros((FRACTION + 1, LANES), "f4"), ends[some].T
                own[M, : len(some)], own[H, : len(some)] = out.x[some] - x, out.h[some]
                own[ME, : len(some)] = (sources + receivers) / 2 - e
                own[HE, : len(some)] = (receivers - sources) / 2
                sums = np.zeros((len(some), 4, line.time.n))
                compiled.partial.partial(
                    buffer, points, weights[here], own, reach, fade, scratch, sums
                )
                first, first_weight, later, later_weight = sums.swapaxes(0, 1)
                mean = first / np.maximum(first_weight, UNSURE / 4)
                out.traces[some] = (mean + later / np.maximum(later_weight, 0.75)) / reader.gain

    list(each(work, setup.runner.blocks(grid.n), "partial stacks"))
    return out


def _of_like_offset(rows: Array, h: Array, apart: float) -> Iterator[Array]:
    """The rows in groups that fit a vector, and whose half-offsets differ by less than `apart`."""
    rows = rows[np.argsort(np.abs(h[rows]), kind="stable")]
    sizes, first = np.abs(h[rows]), 0
    while first < len(rows):
        stop = max(int(np.searchsorted(sizes, sizes[first] + apart)), first + 1)
        yield from np.array_split(rows[first:stop], -((first - stop) // LANES))
        first = stop


def _regular(cube: Cube, line: Line, midpoints: Axis, offsets: Axis) -> Line:
    """Empty gathers, on the cube's datum if it has one."""
    if midpoints.n * offsets.n > 1000 * len(line.x):
        raise CrsError(
            f"nx={midpoints.n} and nh={offsets.n} make too many traces; check dx= and dh="
        )
    offsets = replace(offsets, label="Half-offset", unit=midpoints.unit)
    traces = storage.room((midpoints.n, offsets.n, line.time.n))
    out, surface = Line.regular(traces, line.time, offsets, midpoints), cube.surface
    if surface.elevation is None:
        return out
    order, ends = np.argsort(surface.x), np.c_[out.x - out.h, out.x + out.h]
    return replace(out, elevations=np.interp(ends, surface.x[order], surface.elevation[order, 0]))
