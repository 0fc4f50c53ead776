"""Where a line runs on the map."""

import numpy as np

from sfcrs.common.arrays import Array, spread
from sfcrs.common.text import number

Track = tuple[tuple[float, float, float], ...]  # position along the line, easting, northing
KNOTS = 49  # few enough for one line of a header


def track_of(x: Array, middles: Array) -> Track:
    """A smooth course through the (trace, 2) midpoints, or none if x is the easting and y is 0."""
    if np.ptp(x) == 0 or (not middles[:, 1].any() and np.array_equal(x, middles[:, 0])):
        return ()
    rows = spread(len(x), 20000)
    distinct = len(np.unique(np.rint(x / np.ptp(x) * 100)))
    for degree, count in ((1, 2), (min(12, 1 + distinct // 5), KNOTS)):
        curves = [np.polynomial.Chebyshev.fit(x[rows], one[rows], degree) for one in middles.T]
        knots = np.linspace(x.min(), x.max(), count)
        if np.abs([curve(x) for curve in curves] - middles.T).max() < 1e-5 * np.ptp(x):
            break
    table = np.round(np.column_stack([knots, *(curve(knots) for curve in curves)]), 4)
    table = table[np.unique(table[:, 0], return_index=True)[1]]  # one gather has no length
    return tuple(map(tuple, table.tolist())) if len(table) > 1 else ()


def on_map(track: Track, x: Array) -> tuple[Array, Array]:
    """The easting and northing of positions. The line runs straight on beyond its ends."""
    if not track:
        return x, np.zeros_like(x)
    knots = np.array(track)
    k = np.clip(np.searchsorted(knots[:, 0], x), 1, len(knots) - 1)
    share = (x - knots[k - 1, 0]) / (knots[k, 0] - knots[k - 1, 0])
    east, north = (knots[k - 1, 1:] + share[:, None] * (knots[k, 1:] - knots[k - 1, 1:])).T
    return east, north


def locate(track: Track, points: Array) -> tuple[Array, Array]:
    """The reverse of `on_map`: the positions of (point, 2) coordinates, and how far aside."""
    knots = np.array(track)
    x, on_line, wanted = knots[:, 0], knots[:, 1:] @ [1, 1j], points @ [1, 1j]
    chord, tangents = on_line[-1] - on_line[0], np.gradient(on_line, x)
    found = np.interp(
        ((wanted - on_line[0]) / chord).real, ((on_line - on_line[0]) / chord).real, x
    )
    for _ in range(4):
        found = found.clip(x[0], x[-1])
        step = (wanted - np.interp(found, x, on_line)) / np.interp(found, x, tangents)
        found += step.real
    return found, step.imag


def spelt(track: Track) -> str:
    """As a header's value."""
    return ",".join(":".join(f"{value:.12g}" for value in knot) for knot in track)


def parsed(words: str) -> Track:
    """The reverse of `spelt`."""
    knots = np.array([[number(word) for word in knot.split(":")] for knot in words.split(",")])
    if knots.shape[1:] != (3,) or len(knots) < 2 or (np.diff(knots[:, 0]) <= 0).any():
        raise ValueError("is not a rising list of position:easting:northing")
    return tuple(map(tuple, knots.tolist()))
