"""Cleaner, regular gathers from partial CRS stacks."""

from dataclasses import replace
from typing import Annotated, TypeVar, cast

import numpy as np

from sfcrs.common import Array, CrsError, parameters as p, storage
from sfcrs.common.declare import FLOAT, INT, Par, group, takes
from sfcrs.core.kernels.layout import HE, ME, H, M
from sfcrs.engine.checkpoint import restartable
from sfcrs.methods.matched_data import survey_of
from sfcrs.methods.options import (
    Basics,
    Bins,
    MidpointAperture,
)
from sfcrs.methods.prepare.survey_datum import on_survey_datum
from sfcrs.methods.prestack import Prestack, along_survey
from sfcrs.methods.search.survey.winding import reader_of, winding_line
from sfcrs.methods.stack.enhance.partial_stacks import Gathers, Neighbours
from sfcrs.model import Axis, Cube, Cube3, Line, Survey
from sfcrs.model.coverage import typical_fold
from sfcrs.model.geometry import regrid
from sfcrs.model.ground import true_elevations

ON_LINE, IN_SURVEY = (
    0.75,
    1.0,
)  # shares of the aperture; few traces of a survey have one offset vector
AROUND = 0.4  # of the largest half-offset: how far the neighbours lie in a survey

Traces = TypeVar("Traces", bound=Line | Survey)
Share = Annotated[
    float | None,
    Par(
        FLOAT,
        "share of the midpoint aperture that is stacked",
        auto="0.75, or in a survey 1",
        above=0,
        at_most=2,
    ),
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

    share: Share = None
    hwidth: Hwidth = None
    h0: H0 = None
    dh: Dh = None
    nh: Nh = None
    nazimuth: Annotated[
        int | None,
        Par(
            INT,
            "number of azimuths in a survey's regular gathers",
            auto="4",
            at_least=1,
            at_most=36,
        ),
    ] = None
    operator: p.Operator = None
    minsnr: p.MinSnr = None
    checkpoint: p.Checkpoint = None


@takes(Enhancement)
@restartable
def crsenhance(cube: Cube | Cube3, line: Traces, options: Enhancement) -> Traces:
    """Each trace as the mean of its neighbours in midpoint and offset, along all operators.

    The traces are those of `line`, dead ones included, or regular gathers if any of `x0` to
    `nazimuth` is given. Moveout is kept. A trace that lies off the cube's midpoints stays as it is.
    """
    if isinstance(cube, Cube3) and isinstance(line, Survey):
        return cast(Traces, _of_survey(cube, line, options))
    if isinstance(cube, Cube3) or isinstance(line, Survey):
        raise CrsError("crsenhance needs a Cube and a Line, or a Cube3 and a Survey")
    if options.nazimuth:
        raise CrsError("nazimuth= is for a survey, and this is a line; leave it out")
    return cast(Traces, _of_line(cube, cast(Line, line), options))


def _half_offsets(lengths: Array, step: float, options: Enhancement) -> Axis:
    """Those of regular gathers."""
    first, step = float(lengths.min()) if options.h0 is None else options.h0, options.dh or step
    return Axis(options.nh or max(int((lengths.max() - first) / step + 0.5) + 1, 1), step, first)


def _of_line(cube: Cube, line: Line, options: Enhancement) -> Line:
    prestack = Prestack.of(cube, line, options)
    cube, setup, recorded, line = prestack.cube, prestack.setup, line, prestack.line
    grid, reader, offsets = cube.midpoints, setup.reader(line), np.abs(line.h[line.order])
    x0, dx, nx = options.x0, options.dx, options.nx
    step = float(np.ptp(offsets)) / max(typical_fold(replace(line, midpoints=grid)) - 1, 1)
    if given := any(one is not None for one in (x0, dx, nx, options.h0, options.dh, options.nh)):
        step = (regular := _half_offsets(offsets, step or abs(grid.d), options)).d
        out = _regular(cube, line, regrid(grid, grid.values, x0, dx, nx), regular)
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
    for row in () if given else np.flatnonzero(~inside & (line.peaks > 0)):
        out.traces[row] = line.traces[row]
    places, share = (
        _places(out, heights, rows, reader.sites[0, bins[rows]]),
        options.share or ON_LINE,
    )
    gathers = Gathers(rows, places, np.bincount(bins[rows], minlength=grid.n)[None])
    reader = replace(reader, widest=max(share, 1) * reader.widest)
    Neighbours(share, reach, options.minsnr).stack(cube, reader, setup, gathers, out.traces)
    return out if given else replace(recorded, traces=out.traces, mask=out.mask)


def _of_survey(cube: Cube3, recorded: Survey, options: Enhancement) -> Survey:
    if (options.x0, options.dx, options.nx) != (None, None, None):
        raise CrsError("a survey's gathers lie on the bins of its cube; leave out x0=, dx= and nx=")
    cube, survey, setup = along_survey(cube, recorded, options)
    line, bins, share = winding_line(survey), cube.bins, options.share or IN_SURVEY
    lengths, ends = line.h[line.order], (survey.sources, survey.receivers)
    if given := any(
        one is not None for one in (options.h0, options.dh, options.nh, options.nazimuth)
    ):
        offsets = _half_offsets(lengths, float(np.ptp(lengths)) / 5 or bins.x.d, options)
        out = _regular_survey(cube, survey, offsets, options.nazimuth or 4)
    else:
        placed = np.asarray(np.hstack(ends).any(axis=1))
        out = replace(
            survey, traces=storage.zeros(survey.traces.shape), mask=None if placed.all() else placed
        )
    (row, column), halves = bins.numbers(out.midpoints), out.half_offsets
    inside = (row >= 0) & (row < bins.y.n) & (column >= 0) & (column < bins.x.n)
    inside &= True if out.mask is None else out.mask
    for k in () if given else np.flatnonzero(~inside & (line.peaks > 0)):
        out.traces[k] = survey.traces[k]
    numbers = row * bins.x.n + column
    rows = np.flatnonzero(inside)[np.lexsort((*halves[inside].T, numbers[inside]))]
    centres = np.c_[bins.x.values[column[rows]], bins.y.values[row[rows]]]
    counts = np.bincount(numbers[rows], minlength=bins.y.n * bins.x.n).reshape(bins.shape)
    gathers = Gathers(rows, np.c_[out.midpoints[rows] - centres, halves[rows]], counts)
    reader = reader_of(line, survey, setup.settings)
    neighbours = Neighbours(share, options.hwidth or AROUND * lengths.max(), options.minsnr)
    neighbours.stack(
        cube, replace(reader, widest=max(share, 1) * reader.widest), setup, gathers, out.traces
    )
    if given:
        return out
    if "datum" in cube.panels and setup.settings.v0 is not None:  # back to the ground
        moved = replace(out, elevations=survey_of(cube, recorded).elevations)
        out = on_survey_datum(moved, cube["datum"][..., 0], -setup.settings.v0)
    return replace(recorded, traces=out.traces, mask=out.mask)


def _regular_survey(cube: Cube3, survey: Survey, offsets: Axis, azimuths: int) -> Survey:
    """Empty gathers in every bin, by offset and then by azimuth from x, on the cube's datum."""
    bins, turns = cube.bins, np.pi * np.arange(azimuths) / azimuths
    if (count := bins.y.n * bins.x.n * offsets.n * azimuths) > 1000 * len(survey.traces):
        raise CrsError(f"nh={offsets.n} and nazimuth={azimuths} make too many traces; check dh=")
    halves = np.multiply.outer(offsets.values, np.c_[np.cos(turns), np.sin(turns)]).reshape(-1, 2)
    centres = np.stack(np.meshgrid(bins.x.values, bins.y.values), axis=-1).reshape(-1, 1, 2)
    sources, receivers = (bins.on_map(centres + sign * halves).reshape(-1, 2) for sign in (-1, 1))
    heights = None if cube.level is None else np.full((count, 2), cube.level)
    if "datum" in cube.panels:
        heights = cube["datum"][..., 0].repeat(2 * len(halves)).reshape(-1, 2)
    traces = storage.zeros((count, survey.time.n))
    return Survey(
        traces, survey.time, sources, receivers, bins, elevations=heights, frame=survey.frame
    )


def _places(line: Line, heights: Array | None, rows: Array, sites: Array) -> Array:
    """The midpoints of some traces, counted from their `sites`, and their half-offsets."""
    places = storage.zeros((len(rows), 4), np.float64)
    places[:, M], places[:, H] = line.x[rows] - sites["x"], line.h[rows]
    sources, receivers = (0, 0) if heights is None else heights[rows].T
    places[:, ME], places[:, HE] = (sources + receivers) / 2 - sites["e"], (receivers - sources) / 2
    return places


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
