"""Sources and receivers on hills, below the level from which a velocity in time counts."""

from typing import NamedTuple, Self

import numpy as np

from sfcrs.common import Array
from sfcrs.model import Line, Section
from sfcrs.model.ground import true_elevations


class Stations(NamedTuple):
    """The (trace, 2) depths `tops` below that level, and the velocity `above` at each midpoint."""

    tops: Array
    above: Array

    @classmethod
    def of(cls, line: Line, velocity: Section) -> Self:
        """Those of a line."""
        frame, tops = velocity.frame, np.zeros((len(line.x), 2))
        if frame.level is not None and line.elevations is not None:
            tops = frame.level - true_elevations(line)
        if frame.vabove is None:
            return cls(tops, velocity.data[:, 0])
        return cls(tops, frame.vabove.at(velocity.midpoints.values))


def under(tops: Array, above: Array, speeds: Array, times: Array) -> tuple[Array, Array]:
    """The one-way time from stations straight down to some two-way `times`, and its rms slowness.

    The layer above the stations is taken out of the rms `speeds` by Dix's formula.
    """
    delays = tops / above
    down = np.maximum(times / 2 - delays, 1e-9)
    square = speeds**2
    below = ((square * (times / 2) - above**2 * delays) / down).clip(square / 4, square * 4)
    return down, 1 / np.sqrt(below)
