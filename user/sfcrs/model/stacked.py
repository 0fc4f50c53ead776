"""What a stack or an image keeps of the line that it was made from."""

from dataclasses import replace

import numpy as np

from sfcrs.model.coverage import bins_of
from sfcrs.model.frame import Frame
from sfcrs.model.ground import at_sea
from sfcrs.model.line import Line, once_a_line
from sfcrs.model.profile import Profile


@once_a_line
def stacked_frame(line: Line) -> Frame:
    """The line's frame with its extent, its fold, and the elevation of its ground."""
    grid, frame, rows = line.midpoints, line.frame, line.order
    fold = Profile.on(grid, np.bincount(bins_of(line), minlength=grid.n))
    terrain = frame.terrain or (frame.surface if frame.corrected is not None else None)
    if terrain is None and frame.corrected is None and line.elevations is not None:
        heights = line.elevations[rows]
        if heights.any() and not at_sea(heights):
            x, first = np.unique(line.x[rows] + line.h[rows], return_index=True)
            terrain = Profile.on(grid, np.interp(grid.values, x, heights[first, 1]))
    extent = tuple(line.x[rows[[0, -1]]].tolist())
    return replace(frame, extent=extent, on_ground=True, fold=fold, terrain=terrain)
