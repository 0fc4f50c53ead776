"""Where the sources and receivers of a 3-D survey stand.

A layout gives their (y, x, fold, 2) places on the grid's axes, so every bin has the full fold.
Along a line, stations are two bins apart.
"""

import numpy as np

from sfcrs.common import Array
from sfcrs.model import Axis, Bins

FOLD = 12
LINE_SPACING, SOURCE_LINES, RECEIVER_LINES = 200.0, 4, 3  # the lines that reach one bin
SHOT_SPACING, STREAMERS = 50.0, 4


def _whole_stations(length: float, axis: Axis) -> float:
    return 2 * axis.d * max(round(length / (2 * axis.d)), 1)


def _nearest(axis: Axis, spacing: float, count: int) -> Array:
    """(bin, count): the nearest to each bin of a row of places `spacing` apart, between bins."""
    start = axis.o - axis.d / 2
    first = np.ceil((axis.values - start) / spacing - count / 2)
    return np.asarray(start + spacing * (first[:, None] + np.arange(count)))


def _pairs(bins: Bins, x: Array, y: Array) -> tuple[Array, Array]:
    """Every source with one of a column's `x` and one of a row's `y`, and its receiver."""
    sources = np.stack(np.broadcast_arrays(x[None, :, None, :], y[:, None, :, None]), axis=-1)
    sources = sources.reshape(*bins.shape, FOLD, 2)
    middles = np.stack(np.meshgrid(bins.x.values, bins.y.values), axis=-1)[:, :, None]
    return sources, 2 * middles - sources


def land(bins: Bins) -> tuple[Array, Array]:
    """Receiver lines along x, crossed by source lines along y."""
    x = _nearest(bins.x, _whole_stations(LINE_SPACING, bins.x), SOURCE_LINES)
    receiver_y = _nearest(bins.y, _whole_stations(LINE_SPACING, bins.y), RECEIVER_LINES)
    return _pairs(bins, x, 2 * bins.y.values[:, None] - receiver_y)


def marine(bins: Bins) -> tuple[Array, Array]:
    """A boat that sails towards growing x, with one source and a few streamers behind it."""
    spacing = _whole_stations(SHOT_SPACING, bins.x)
    ahead = spacing * (FOLD // 2 + 1)
    sail_lines = bins.y.o + bins.y.d * (STREAMERS * (np.arange(bins.y.n) // STREAMERS + 0.5) - 0.5)
    return _pairs(bins, _nearest(bins.x, spacing, FOLD) + ahead, sail_lines[:, None])


LAYOUTS = {"land": land, "marine": marine}
