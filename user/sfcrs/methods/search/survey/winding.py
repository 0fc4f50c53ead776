"""A survey as one long line, which runs through its rows of bins to and fro.

Neighbours on that line are neighbours on the map. So the pilot scan, the defaults and the velocity
scan of a line serve a survey as they are, with the length of each offset and no azimuth.
"""

import math
from dataclasses import replace

import numpy as np

from sfcrs.common import Array, CrsError, storage
from sfcrs.common.threads import threads
from sfcrs.core.reader import Reader
from sfcrs.core.setup import Setup
from sfcrs.model import Axis, Bins, Line, Settings, Surface, Survey

SMALLEST_SIDE = 12  # bins; smaller tiles would spend their time on copying their halo


def winding_line(survey: Survey) -> Line:
    """The line of a survey. Traces that lie off the bins come beyond its end."""
    (ny, nx), x = survey.bins.shape, survey.bins.x
    row, column = survey.bins.numbers(survey.midpoints)
    along = (survey.midpoints[:, 0] - x.o) / x.d
    places = row * nx + np.where(row % 2, nx - 1 - along, along)
    inside = (row >= 0) & (row < ny) & (column >= 0) & (column < nx)
    grid = Axis(ny * nx, x.d, 0.0, unit=x.unit)
    places = np.where(inside, places, ny * nx + 100) * x.d
    h = np.hypot(*survey.half_offsets.T)
    line = Line(survey.traces, survey.time, places, h, grid, mask=survey.mask, frame=survey.frame)
    if not inside[line.order].any():
        raise CrsError("no trace has its midpoint in the bins; check origin= and azimuth=")
    return line


def unwound(section: Array, bins: Bins) -> Array:
    """The (y, x, time) volume of a section along the winding line."""
    rows = section.reshape(*bins.shape, -1)
    volume = storage.zeros(rows.shape)
    volume[::2], volume[1::2] = rows[::2], rows[1::2, ::-1]
    return volume


def setup_for(survey: Survey, settings: Settings) -> Setup:
    """With tiles whose traces, on all threads together, fit the memory at hand."""
    bins = survey.bins
    setup = Setup.of(settings, survey.time, Surface.of(bins.x, settings.v0), bins.y)
    per_bin = np.percentile(survey.fold(), 90) * 4 * (survey.time.n + 8 * setup.period)
    across = math.sqrt(storage.share_of_memory(threads()) / max(per_bin, 1))
    side = across - 2 * max(setup.halo(setup.apertures.widest))
    return replace(setup, side=int(np.clip(side, SMALLEST_SIDE, setup.side)))


def reader_of(line: Line, survey: Survey, settings: Settings) -> Reader:
    """Access to the traces of a survey's winding `line`, at their true places on the map."""
    return Reader.of(line, settings).on_map(survey.midpoints, survey.half_offsets, survey.bins)
