"""How well a line's traces cover its bins and its offsets."""

import numpy as np

from sfcrs.common import Array, CrsError
from sfcrs.model.line import Line, once_a_line

NEAREST = 4  # an aperture always takes in about this many traces of a gather


def bins_of(line: Line) -> Array:
    """The output midpoint nearest to each live trace that lies on the grid."""
    grid = line.midpoints
    bins = np.rint((line.x[line.order] - grid.o) / grid.d)
    bins = bins[(bins >= 0) & (bins < grid.n)].astype(np.intp)
    if not bins.size:
        x = line.x[line.order]
        raise CrsError(
            f"no trace lies between the midpoints {grid.o:.8g} and {grid.last:.8g}; "
            f"the line runs from {x[0]:.8g} to {x[-1]:.8g}, so check x0=, dx= and nx="
        )
    return bins


@once_a_line
def typical_fold(line: Line) -> float:
    """The median number of live traces in a bin that has any."""
    counts = np.bincount(bins_of(line))
    return float(np.median(counts[counts > 0]))


@once_a_line
def offset_range(line: Line) -> tuple[float, float]:
    """The half-offset that takes in the nearest few traces of a gather, and the largest."""
    h = np.abs(line.h[line.order])
    nearest = float(np.quantile(h, min(NEAREST / typical_fold(line), 0.5)))
    return max(nearest, float(h[h > 0].min(initial=h.max()))), float(h.max())
