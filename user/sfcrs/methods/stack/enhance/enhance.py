"""Cleaner, regular gathers from partial CRS stacks."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated

import numpy as np

from sfcrs.common import Array, CrsError, parameters as p, storage
from sfcrs.common.declare import FLOAT, INT, Par, group, takes
from sfcrs.core.events import distinct, known_at
from sfcrs.core.grid import NodeGrid
from sfcrs.core.kernels.layout import FRACTION, HE, ME, H, M
from sfcrs.core.patches import PADDING, Patches
from sfcrs.core.reader import Reader
from sfcrs.engine import Block
from sfcrs.engine.checkpoint import restartable
from sfcrs.engine.runner import blocks_of, run_by_trace
from sfcrs.methods.options import (
    Basics,
    Bins,
    MidpointAperture,
)
from sfcrs.methods.prestack import Prestack
from sfcrs.methods.stack.enhance import kernels
from sfcrs.model import Axis, Cube, Line
from sfcrs.model.coverage import typical_fold
from sfcrs.model.geometry import regrid
from sfcrs.model.ground import true_elevations
from sfcrs.native.lanes import LANES, aligned

UNSURE = 0.05  # the weight of an operator that was filled in, where a reliable one has 1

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
    checkpoint: p.Checkpoint = None


@dataclass(frozen=True)
class _Gathers:
    """The traces that are to be made, by midpoint and then by offset.

    `places` is (trace, 4), as the kernel takes it. Each midpoint's traces begin at its `starts`.
    """

    places: Array
    starts: Array

    def part(self, x: slice, y: slice) -> "_Gathers":
        """Those of some of the midpoints."""
        own = self.starts[x.start : x.stop + 1]
        return _Gathers(self.places[own[0] : own[-1]], own - own[0])


@takes(Enhancement)
@restartable
def crsenhance(cube: Cube, line: Line, options: Enhancement) -> Line:
    """Each trace as the mean of its neighbours in midpoint and offset, along all operators.

    The traces are those of `line`, dead ones included, or regular gathers if any of `x0` to `nh`
    is given. Moveout is kept. A trace that lies off the cube's midpoints stays as it is.
    """
    prestack = Prestack.of(cube, line, options)
    cube, setup, recorded, line = prestack.cube, prestack.setup, line, prestack.line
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
        out = replace(line, traces=storage.zeros(line.traces.shape), mask=mask)
    reach = options.hwidth or float(np.clip(4 * step, 0.1 * offsets.max(), 0.25 * offsets.max()))
    heights = None
    if cube.surface.elevation is not None:
        heights = out.elevations if given else true_elevations(line)
    bins = np.rint((out.x - grid.o) / grid.d).clip(-1, grid.n).astype(np.intp)
    inside = (bins >= 0) & (bins < grid.n) & (True if out.mask is None else out.mask)
    rows = np.flatnonzero(inside)[np.lexsort((np.abs(out.h[inside]), bins[inside]))]
    starts = np.searchsorted(bins[rows], np.arange(grid.n + 1))
    for row in () if given else np.flatnonzero(~inside & (line.peaks > 0)):
        out.traces[row] = line.traces[row]
    gathers = _Gathers(_places(out, heights, rows, reader.sites[0, bins[rows]]), starts)
    reader = replace(reader, widest=max(options.share, 1) * reader.widest)
    work = partial(_stacked, setup.grid().thinned(), reach, options)

    def keep(part: slice, traces: Array) -> None:
        out.traces[rows[starts[part.start] : starts[part.stop]]] = traces

    run_by_trace(work, "partial stacks", blocks_of(grid.n), cube, reader, gathers, keep=keep)
    return out if given else replace(recorded, traces=out.traces, mask=out.mask)


def _places(line: Line, heights: Array | None, rows: Array, sites: Array) -> Array:
    """The midpoints of some traces, counted from their `sites`, and their half-offsets."""
    places = storage.zeros((len(rows), 4), np.float64)
    places[:, M], places[:, H] = line.x[rows] - sites["x"], line.h[rows]
    sources, receivers = (0, 0) if heights is None else heights[rows].T
    places[:, ME], places[:, HE] = (sources + receivers) / 2 - sites["e"], (receivers - sources) / 2
    return places


def _stacked(
    search: NodeGrid,
    reach: float,
    options: Enhancement,
    block: Block,
    cube: Cube,
    reader: Reader,
    gathers: _Gathers,
) -> Array:
    """The traces of a block."""
    nodes, apertures, nt = search.nodes, search.apertures, reader.time.n
    found, margin, present = known_at(cube, nodes, None, options.minsnr)
    chosen = distinct(found[0], present, apertures)
    width = np.maximum(options.share * apertures.half_width(found), abs(cube.midpoints.d))
    operators = search.operators(reader, chosen, found, width)
    event, midpoint, _ = operators.where
    weights = operators.take(UNSURE + np.clip(margin / 4, 0, 1)) * (event == 0)
    order = np.argsort(midpoint, kind="stable")
    points, weights = operators.points[order], weights[order]
    firsts = np.searchsorted(midpoint[order], np.arange(block.size + 1))
    fade = np.pad(Patches(reader, cube.time).fade.astype("f4"), (PADDING, PADDING + LANES))
    sums = aligned((LANES, 4, nt + 2 * len(fade)))
    scratch = 0 * fade, aligned((FRACTION + 1, LANES)), sums
    traces = np.zeros((len(gathers.places), nt), np.float32)
    for k in range(block.size):
        here, own = slice(*firsts[k : k + 2]), slice(*gathers.starts[k : k + 2])
        some = operators.buffer, points[here], weights[here], gathers.places[own]
        kernels.partial(*some, reach, UNSURE / 4, fade, scratch, traces[own])
    traces /= np.float32(reader.gain)
    return traces


def _regular(cube: Cube, line: Line, midpoints: Axis, offsets: Axis) -> Line:
    """Empty gathers, on the cube's datum if it has one."""
    if midpoints.n * offsets.n > 1000 * len(line.x):
        raise CrsError(
            f"nx={midpoints.n} and nh={offsets.n} make too many traces; check dx= and dh="
        )
    offsets = replace(offsets, label="Half-offset", unit=midpoints.unit)
    traces = storage.zeros((midpoints.n, offsets.n, line.time.n))
    out, surface = Line.regular(traces, line.time, offsets, midpoints), cube.surface
    own = replace(line.frame, course=cube.frame.course, cdps=cube.frame.cdps)
    out = replace(out, frame=own)
    if own.corrected is not None:
        return out.on_level(own.corrected)
    if surface.elevation is None:
        return out
    order, ends = np.argsort(surface.x), out.ends
    return replace(out, elevations=np.interp(ends, surface.x[order], surface.elevation[order, 0]))
