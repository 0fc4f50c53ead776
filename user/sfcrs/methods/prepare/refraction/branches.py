"""Parts the typical curve of the first breaks into straight branches, one for each layer."""

from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from sfcrs.common import Array

CLASSES = 20  # of offset
MOST = 4  # branches
FASTER = 1.2  # than the one before. A lesser bend is a gradient within a layer
LONGER = 2.0  # its last offset over its first. A shorter one is a knee that uneven soil has rounded
BETTER = 0.5  # a further branch has to leave this share of the misfit
EXACT = 1 / 40  # periods of misfit that call for no more


class Branch(NamedTuple):
    """A straight piece of the curve, between the offsets `near` and `far`."""

    near: float
    far: float
    slowness: float
    intercept: float


def branches_of(offsets: Array, times: Array, period: float) -> list[Branch]:
    """The fewest that fit the median time in each class of offset, the slowest first."""
    classes = np.minimum(np.sqrt(offsets / offsets.max()) * CLASSES, CLASSES - 1).astype(int)
    rows = [own for k in range(CLASSES) if (own := np.flatnonzero(classes == k)).size > 2]
    x, t = (
        np.array([(np.median(offsets[own]), np.median(times[own])) for own in rows])
        .reshape(-1, 2)
        .T
    )
    rising = t <= np.minimum.accumulate(t[::-1])[::-1]  # at the shot, a later wave may be picked
    x, t = x[rising], t[rising]
    best, least = list[Branch](), np.inf
    for count in range(1, min(MOST, len(x) // 2) + 1):
        misfit, found = _best_fit(x, t, count)
        if misfit < BETTER * least and least > EXACT * period:
            best, least = found, misfit
    return best


def _best_fit(x: Array, t: Array, count: int) -> tuple[float, list[Branch]]:
    """The broken line with so many ever faster branches and the least rms misfit, and that."""
    knees = np.array(list(combinations(x[1:-1], count - 1))).reshape(
        -1 if count > 1 else 1, count - 1
    )
    starts = np.c_[np.zeros(len(knees)), knees]
    shapes = np.dstack(
        [np.ones((len(knees), len(x))), (x[:, None] - starts[:, None]).clip(0) / x[-1]]
    )
    values = np.linalg.pinv(shapes) @ t
    misfits, slopes = (
        (t - np.einsum("ijk,ik->ij", shapes, values)).std(axis=1),
        values[:, 1:].cumsum(axis=1) / x[-1],
    )
    misfits[(slopes[:, -1] <= 0) | (slopes[:, :-1] < FASTER * slopes[:, 1:]).any(axis=1)] = np.inf
    misfits[(knees[:, 1:] < LONGER * knees[:, :-1]).any(axis=1)] = np.inf
    k = int(misfits.argmin())
    intercepts = values[k, 0] - np.cumsum(values[k, 1:] * starts[k] / x[-1])
    limits = pairwise([*starts[k], np.inf])
    return float(misfits[k]), [
        Branch(*ends, *rest) for ends, *rest in zip(limits, slopes[k], intercepts, strict=True)
    ]
