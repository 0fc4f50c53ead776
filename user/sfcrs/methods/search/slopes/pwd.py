"""Local slopes by plane-wave destruction."""

from functools import partial
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sfcrs.common import CrsError, log, storage
from sfcrs.common.arrays import Array, as_samples, require_finite, spread
from sfcrs.common.declare import FLOAT, INT, Par, checked, stored
from sfcrs.common.threads import each
from sfcrs.core.period import dominant_period
from sfcrs.methods.search.slopes.destructor import Destructor

UNKNOWN = 0.02  # a slope with less than this share of the full weight comes from its neighbours

Along = Annotated[int, Par(INT, "the axis along which slopes are found", at_least=2, at_most=3)]
Rect1 = Annotated[
    int | None, Par(INT, "radius of smoothing in time", "samples", "1.5 periods", at_least=1)
]
Rect2 = Annotated[
    int | None,
    Par(
        INT, "radius of smoothing along axis=", "traces", "a period's samples, 6 to 15", at_least=1
    ),
]
Order = Annotated[int, Par(INT, "accuracy of the filter", at_least=1, at_most=5)]
Niter = Annotated[int, Par(INT, "Gauss-Newton steps", at_least=1, at_most=1000)]
Mask = Annotated[
    ArrayLike | None, Par(stored("array"), "0 at unknown samples, or at dead traces", auto="none")
]
P0 = Annotated[
    float | None, Par(FLOAT, "initial slope", "samples/trace", "from the low frequencies")
]
Idip = Annotated[ArrayLike | None, Par(stored("array"), "initial slope of every sample", auto="p0")]


class Slopes(NamedTuple):
    """The slope in samples per trace, and its coherence from 0 to 1, shaped as the data."""

    slope: Array
    coh: Array


@checked
def pwdslope(
    data: ArrayLike,
    *,
    axis: Along = 2,
    rect1: Rect1 = None,
    rect2: Rect2 = None,
    order: Order = 1,
    niter: Niter = 3,
    mask: Mask = None,
    p0: P0 = None,
    idip: Idip = None,
) -> Slopes:
    """The local slopes of a (trace, time) section, or of (gather, trace, time) gathers.

    A slope is positive where time grows with the trace's index. Axes are counted from the last.
    """
    shape = np.shape(data)
    panels = as_samples(data, max(min(len(shape), 3), 2), "the data")
    panels = panels.reshape(-1, *panels.shape[-2:])
    if mask is not None:
        panels = np.where(_like(mask, panels, "mask") != 0, panels, np.float32(0))
    require_finite(panels, "the input", "zero such traces with sfcrsprep zeronan=y")

    def turned(values: Array) -> Array:
        return values if axis == 2 else values.swapaxes(0, 1)

    count, panel, nt = turned(panels).shape
    if panel < 2:
        raise CrsError(f"axis {axis} has 1 trace, and a slope needs 2; check axis=")
    traces = turned(panels).reshape(-1, nt)
    start = p0 if idip is None else turned(_like(idip, panels, "idip")).reshape(len(traces), -1)
    live = np.flatnonzero(traces.any(axis=1))
    if not live.size or nt < 8:
        raise CrsError("the input is all zero, or has fewer than 8 samples in a trace")
    period = dominant_period(traces[live[spread(len(live), 200)]], 1.0)
    rect1, rect2 = rect1 or round(1.5 * period), rect2 or int(np.clip(round(period), 6, 15))
    log.info("rect1=%d rect2=%d", rect1, rect2)
    run = partial(each, label="slopes")
    found = Destructor(period, rect1, rect2, order).slopes(traces, panel, niter, start, run)
    slope, weight, coh = (one.reshape(count, panel, nt) for one in found)
    for k in range(count):
        _fill(slope[k], weight[k] > UNKNOWN * (2 * np.pi / period) ** 2)
    return Slopes(turned(slope).reshape(shape), turned(coh).reshape(shape))


def _like(given: ArrayLike, panels: Array, key: str) -> Array:
    """A value for every sample or for every trace, in the shape of the panels."""
    values = np.asarray(given)
    if values.size not in (panels.size, panels[..., 0].size) or not np.isfinite(values).all():
        raise CrsError(
            f"{key}= needs {panels.size} numbers, one for each sample; it has {values.size}"
        )
    return values.reshape(*panels.shape[:2], -1)


def _fill(slope: Array, known: Array) -> None:
    """Interpolates the slopes that are not known: along each trace, then across empty traces."""
    some, index = known.any(axis=1), np.arange(slope.shape[1])
    for ix in np.flatnonzero(some & ~known.all(axis=1)):
        slope[ix] = np.interp(index, index[known[ix]], slope[ix, known[ix]])
    if some.any():
        live, dead = np.flatnonzero(some), np.flatnonzero(~some)
        for part in storage.chunks(len(dead), len(index)):
            place = np.interp(dead[part], live, np.arange(len(live)))
            before, share = place.astype(np.intp), place[:, None] % 1
            after = np.minimum(before + 1, len(live) - 1)
            slope[dead[part]] = slope[live[before]] * (1 - share) + slope[live[after]] * share
