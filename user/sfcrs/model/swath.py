"""Tells a narrow 3-D survey from a crooked line, whose midpoints may scatter just as widely.

The stations tell them apart. The shortest cable that joins the stations of one line is about as
long as that line, and for several lines side by side it is several times as long.
"""

import numpy as np

from sfcrs.common import Array
from sfcrs.common.arrays import drawn, spread

SHOTS = 5
STATIONS = 600  # that are joined at most


def is_swath(sources: Array, receivers: Array, width: float) -> bool:
    """Whether shots are recorded on several lines, or both kinds of station lie on three or more.

    `width` is that of the band of midpoints.
    """
    longest = float(np.hypot(*(receivers - sources).T).max())
    if width <= 0.005 * longest:
        return False
    shots, ends, votes = sources @ [1, 1j], receivers @ [1, 1j], []
    for shot in shots[spread(len(shots), SHOTS)]:
        own = np.unique(ends[shots == shot])
        lines, interval = _side_by_side(own[drawn(len(own), STATIONS)])
        votes.append(lines > 1.8 and width > 1.5 * interval * min(1, STATIONS / len(own)))
    if np.mean(votes) > 0.5:
        return True
    cell = max(longest / 50, width / 200)
    return all(_side_by_side(_middle(points, cell))[0] > 2.5 for points in (shots, ends))


def _middle(points: Array, cell: float) -> Array:
    """The points nearest to the middle, with only one from each cell."""
    points = points[np.unique(np.rint(points / cell), return_index=True)[1]]
    return np.asarray(points[np.argsort(np.abs(points - points[len(points) // 2]))[:STATIONS]])


def _side_by_side(points: Array) -> tuple[float, float]:
    """The shortest cable through complex points over their span, and its usual piece."""
    if len(points) < 8:
        return 1.0, 0.0
    span = np.abs(points - points[np.abs(points - points[0]).argmax()]).max()
    last, left, gaps, pieces = points[0], points[1:], np.full(len(points) - 1, np.inf), []
    while len(left):  # Prim's method: join the point that is nearest to those joined
        gaps = np.minimum(gaps, np.abs(left - last))
        k = gaps.argmin()
        pieces.append(gaps[k])
        last, left[k], gaps[k] = left[k], left[-1], gaps[-1]
        left, gaps = left[:-1], gaps[:-1]
    return float(sum(pieces) / span), float(np.median(pieces))
