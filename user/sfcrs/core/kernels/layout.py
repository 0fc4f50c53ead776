"""How the arrays that kernels work on are laid out.

In kernels time is counted in samples of the traces, and lengths are in the data's own unit.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sfcrs.native.lanes import LANES

Array = NDArray[Any]

BATCH = 64  # points whose operators pass over the same traces together
TRACES_AT_ONCE = 3 * LANES  # of those traces: so many windows stay in the fastest cache
POINTS_AT_ONCE = 8  # of those points: so many are located before their windows are added up
SHORTEST_MUTE = 8  # fewer zeros than this, between live samples, are just small values

# A live stretch of one trace: a trace with a mute in its middle has two.
SEGMENT = np.dtype(
    [
        ("x", "f8"),  # midpoint
        ("e", "f8"),  # its elevation
        ("h", "f4"),  # half-offset
        ("he", "f4"),  # its vertical part
        ("first", "f4"),  # first and last live sample
        ("last", "f4"),
        ("start", "i4"),  # where the trace begins in the samples
        ("by_station", "f4"),  # its factors in the two null stacks, whose mean square is 1
        ("by_offset", "f4"),
    ]
)

# One event at one zero-offset sample. Neighbours with the same `group` share a midpoint.
POINT = np.dtype(
    [
        ("x", "f8"),
        ("group", "i8"),
        ("e", "f8"),
        ("slowness", "f4"),  # 2 / v0
        ("t0", "f4"),
        ("a", "f4"),
        ("b", "f4"),
        ("c", "f4"),
        ("amin", "f4"),  # bounds on a and c in a search
        ("amax", "f4"),
        ("cmin", "f4"),
        ("cmax", "f4"),
        ("width", "f4"),  # where the aperture ends in midpoint and in half-offset
        ("reach", "f4"),
        ("coh", "f4"),  # what was measured
        ("fold", "f4"),
        ("lean", "f4"),  # how one-sided the event is in midpoint: 0 if even, near 1 if on one side
        ("key", "u4"),  # seeds this point's random numbers
    ]
)

# Where a zero-offset ray emerges: its midpoint, its elevation, and 2 / v0.
SITE = np.dtype([("x", "f8"), ("e", "f8"), ("slowness", "f8")])
# One operator of a scan, with the half-width and the half-offset of its aperture.
TRIAL = np.dtype([(name, "f8") for name in ("a", "c", "width", "reach")])
# The trials that one midpoint needs, from the first up to the stop.
RANGE = np.dtype([("first", "i8"), ("stop", "i8")])
# An event at a node of the search grid. `dip` and `bend` give its time as a parabola, in samples
# and traces. `dip` is NaN where there is no event.
NODE = np.dtype([(name, "f4") for name in ("dip", "bend", "coh", "angle", "knip", "kn", "fold")])

# The same for a 3-D survey, which has y in the place of the elevation.
SURVEY_SEGMENT = np.dtype(
    [(name, "f8") for name in ("x", "y", "south", "north")]  # the last two bound its row of bins
    + [(name, "f4") for name in ("hx", "hy", "first", "last")]
    + [("start", "i4"), ("by_station", "f4"), ("by_offset", "f4")]
)
SURVEY_POINT = np.dtype(
    [("x", "f8"), ("y", "f8"), ("group", "i8")]
    + [(name, "f4") for name in ("t0", "px", "py", "bxx", "bxy", "byy", "cxx", "cxy", "cyy")]
    + [(name, "f4") for name in ("pmax", "cmin", "cmax", "width", "reach", "coh", "fold", "lean")]
)
SURVEY_SITE = np.dtype([("x", "f8"), ("y", "f8")])
SURVEY_TRIAL = np.dtype([(name, "f8") for name in ("px", "py", "width", "reach")])


# Columns of the list of a tile's points. The fourth is the first three as one flat index.
AT_EVENT, AT_TRACE, AT_TIME, AT_FLAT, IN_GROUP = range(5)

# Rows of TraceBuffer.table, with a column for each segment in the aperture.
M, ME, H, HE, FIRST, LAST = range(6)  # from the segment; the midpoint is relative to the point
MY, HY = ME, HE  # in a survey, these rows hold the parts along y
WEIGHT = 6  # from the aperture
LIVE, FRACTION = 7, 8  # from the operator: the weight if it meets live samples, and where
SIGN = 9  # this row and the next: the segment's signs
SLOPE = 11  # this row and all further ones: the derivatives of time by each coefficient

# Rows of TraceBuffer.sums, with a column for each sample of the window.
SUM, ENERGY, MOMENT = 0, 1, 2  # from MOMENT on, the sums weighted by the SLOPE rows
NULL = MOMENT  # in a stack, this row and the next are the sums weighted by the SIGN rows

# Rows of TraceBuffer.tallies: sums of the live weights, of their squares and of the blur.
WEIGHTS, SQUARES, BLURS = range(3)
SIGNED, SQUARED = 3, 5  # each with the next: of the weights times the factors, and their squares


class Events(NamedTuple):
    """The panels (event, midpoint, time) of a cube at some of its midpoints."""

    coh: Array
    angle: Array
    knip: Array
    kn: Array
    fold: Array
    ground: tuple[Array, Array, Array]  # each (midpoint, 1): v0, and the datum's slope and bend
    t0: Array  # in seconds, and above zero


class TraceBuffer(NamedTuple):
    """A tile's traces, and a table of the ones that lie in one aperture."""

    samples: Array  # all traces end to end, with zeros between them
    segments: Array  # sorted by x
    origin: float  # the time of a trace's first sample
    half: int  # the semblance window has 2 half + 1 samples
    midpoint_taper: float
    offset_taper: float
    ncrs: bool  # the operator is the non-hyperbolic one
    table: Array
    starts: Array
    places: Array  # where the operator meets each trace in `samples`
    sums: Array
    totals: Array  # (vector of the window, row, point, lane): the sums of a batch
    tallies: Array  # (row, point, lane); the lanes are added last
    reaching: Array  # the points that reach the traces at hand
    trials: Array  # a batch of points, for a search
    matrix: Array  # the covariance of the coefficients, and two more rows to solve with it
