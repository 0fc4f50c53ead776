"""Mends elevations and depths that are wild, unset, or of another scale or sign.

`places` is (trace, 2): where the sources and receivers lie along a line, or as complex numbers on
the map.
"""

import numpy as np

from sfcrs.common import Array
from sfcrs.io.geometry.mending.limits import (
    CLOSELY,
    FEW,
    ROUGHLY,
    SOME,
    WILD,
)
from sfcrs.io.geometry.words import named
from sfcrs.io.tables.trace_header import all_scaled, column
from sfcrs.model.ground import ENDS, FEWEST_LEVELS, RELIEF, at_sea, of_another_kind, unset_end

SIDE, AROUND = (
    2,
    8,
)  # stations against which one is judged: on each side along a line, or on the map
HEIGHTS = ("selev", "gelev", "sdel", "gdel", "swdep", "gwdep", "sdepth")
CROWDED = 0.3  # of a crooked line's length: the gaps between the positions of single stations


def mended_heights(places: Array, table: Array, live: Array, notes: list[str]) -> Array:
    """The (trace, word) values of the HEIGHTS, scaled and mended."""
    values = all_scaled(table, HEIGHTS, "scalel").T
    if not values.any():
        return values
    scalel, length = int(np.median(column(table, "scalel")[live])), length_of(places[live])
    if scalel > 1 and np.ptp(np.quantile(values[live, 1], (FEW, 1 - FEW))) > length:
        notes.append(
            f"scalel={scalel} makes the line higher than it is long, so it is taken to divide"
        )
        values /= scalel**2
    ground, water, depths = values[:, :2], values[:, 4:6], values[:, 6]
    usual = float(np.median(depths[live]))
    wild = np.abs(depths) > max(WILD * abs(usual), ROUGHLY * length)
    if (wild & live).any():
        notes.append(f"{named(wild & live)} have a stray sdepth, so {usual:g} is used")
    depths[wild] = usual
    ground[:] = _without_strays(places, _in_water(ground, depths, water, live, notes), live, notes)
    if (end := unset_end(ground[live])) is not None:
        notes.append(f"no trace has a {ENDS[end]} elevation, so the other stations give it")
        ground[:, end] = _between(places[live, 1 - end], ground[live, 1 - end], places[:, end])
    elif at_sea(ground[live]) and not np.c_[ground[:, 0], depths, water][live].any():
        notes.append(
            "selev is 0 and gelev is negative, so the sources are taken to be at sea level"
        )
    return values


def length_of(places: Array) -> float:
    """The length of the line, or the diagonal of the survey."""
    return float(np.hypot(np.ptp(places.real), np.ptp(places.imag)))


def _in_water(ground: Array, depths: Array, water: Array, live: Array, notes: list[str]) -> Array:
    """The standard has the sea's surface in `selev`, and a negative `gelev`. Not all files do."""
    selev, gelev = np.median(ground[live], axis=0)
    afloat, ground = water.any() and (np.median(water[live], axis=0) > 0).any(), ground.copy()

    def mirrors(depth: Array) -> bool:
        return bool(selev < 0 and np.median(np.abs(ground[:, 0] + depth)[live]) < -CLOSELY * selev)

    if mirrors(water[:, 0]) or ((afloat or gelev < 0) and mirrors(depths)):
        notes.append(
            "selev repeats a depth, so the sources are taken to lie sdepth below sea level"
        )
        ground[:, 0] = selev = 0
    if afloat and selev == 0 and 0 < gelev <= np.median(water[live], axis=0).max():
        notes.append("gelev is positive under water, so it is taken as the receivers' depth")
        ground[:, 1] *= -1
    return ground


def _without_strays(places: Array, ground: Array, live: Array, notes: list[str]) -> Array:
    """The (trace, 2) elevations, with those of the stations around in place of the strays."""
    odd, found, areal = np.zeros(ground.shape, bool), ground.copy(), np.iscomplexobj(places)
    for end in (0, 1):
        if np.ptp(ground[live, end]):
            stray = _stray_on_map if areal else _stray_on_line
            odd[live, end] = stray(places[live, end], ground[live, end])
    good = live[:, None] & ~odd
    for end, what in enumerate(ENDS):
        at, own = places[good[:, end], end], ground[good[:, end], end]
        wrong = odd[:, end] | (ground[:, end] < own.min()) | (ground[:, end] > own.max())
        if wrong.any():
            known = (at, own) if areal else _profile(places, ground, good, end)
            found[wrong, end] = _between(*known, places[wrong, end])
        if odd[:, end].any():
            traces = named(odd[:, end])
            notes.append(
                f"{traces} have a stray or no {what} elevation, so the stations around give it"
            )
    return found


def _between(places: Array, heights: Array, wanted: Array) -> Array:
    """The elevations at the `wanted` places, from those of some stations."""
    if not np.iscomplexobj(places):
        order = np.argsort(places)
        return np.asarray(np.interp(wanted, places[order], heights[order]))
    stations, which = np.unique(wanted, return_inverse=True)
    distances, around = _around(places, heights, stations, AROUND)
    return np.asarray(np.average(around, 1, 1 / (distances**2 + 1e-12))[which])


def _unset_or_unlike(e: Array, interval: float) -> Array:
    """The elevations that are unset or of another scale, at stations about `interval` apart."""
    odd, given = np.zeros(len(e), bool), np.unique(e[e != 0])
    steps = np.diff(given) if len(given) > 1 else np.array([SOME * interval])
    low, high = np.quantile(e[e != 0], (FEW, 1 - FEW))
    clear = max(
        WILD * np.median(steps), RELIEF * (high - low), 2 * interval * (len(given) < FEWEST_LEVELS)
    )
    if np.mean(e != 0) > SOME and np.abs(given).min() > clear:
        odd = e == 0
    while (more := of_another_kind(e[~odd])).any():
        odd[np.flatnonzero(~odd)[more]] = True
    return odd


def _profile(places: Array, ground: Array, good: Array, end: int) -> tuple[Array, Array]:
    """The good stations of one end, with those of the other if they stand on the same ground."""
    own, other = (_stations(places[good[:, k], k], ground[good[:, k], k]) for k in (end, 1 - end))
    apart = np.median(np.abs(np.interp(own[0], *other) - own[1]))
    if apart > ROUGHLY * np.ptp(own[1]) or at_sea(
        ground[good.all(axis=1) | ~good.all(axis=1).any()]
    ):
        return own
    return _stations(places[good], ground[good])


def _stations(x: Array, e: Array, width: float = 0.0) -> tuple[Array, Array]:
    """The positions that differ by about `width`, rising, and the median elevation at each."""
    cell = np.rint((x - x.min()) / (width or 1e-5 * np.ptp(x) or 1.0))
    order = np.lexsort((e, cell))
    first = np.flatnonzero(np.diff(cell[order], prepend=-1))
    middle = order[first + np.diff(first, append=len(order)) // 2]
    return x[middle], e[middle]


def _stray_on_line(x: Array, e: Array) -> Array:
    """Elevations that are unset, of another scale, or on a spike steeper than any hillside."""
    stations = _stations(x, e)[0]
    # On a crooked line one station has many positions, so small gaps do not count.
    gaps = np.sort(np.diff(stations))
    interval = gaps[np.searchsorted(np.cumsum(gaps), CROWDED * gaps.sum())] if gaps.size else np.inf
    odd = _unset_or_unlike(e, interval)
    stations, levels = _stations(x[~odd], e[~odd], interval / 4)
    if len(stations) <= 2 * SIDE:
        return odd
    windows = np.lib.stride_tricks.sliding_window_view(
        np.pad(levels, SIDE, "reflect"), 2 * SIDE + 1
    )
    misfit = np.abs(e - np.interp(x, stations, np.median(windows, axis=1)))
    rough = max(np.percentile(np.abs(np.diff(levels)), 75), np.percentile(misfit[~odd], 75))
    apart = np.interp(x, stations, np.gradient(stations))
    spikes = misfit > np.maximum(WILD * rough, np.maximum(apart, interval))
    return np.asarray(odd | spikes | ((e == 0) & (misfit > WILD * rough) & (np.mean(e == 0) < FEW)))


def _around(places: Array, heights: Array, wanted: Array, count: int) -> tuple[Array, Array]:
    """The distances and elevations of the stations nearest to each of the `wanted` places."""
    from scipy.spatial import KDTree

    stations, first = np.unique(places, return_index=True)
    ranks = list(range(1, min(count, len(stations)) + 1))
    tree = KDTree(np.c_[stations.real, stations.imag])
    distances, nearest = tree.query(np.c_[wanted.real, wanted.imag], ranks)
    return np.asarray(distances), heights[first][nearest]


def _stray_on_map(places: Array, heights: Array) -> Array:
    """The same for places on the map."""
    cell = 1e-3 * float(np.abs(places - places[0]).max()) or 1.0  # keeps moving stations few
    places = np.rint(places / cell) * cell
    stations, which = np.unique(places, return_inverse=True)
    distances, around = _around(places, heights, stations, AROUND + 1)
    apart = np.median(distances, axis=1)
    odd = _unset_or_unlike(heights, float(np.median(apart)))
    misfit = np.abs(heights - np.median(around, axis=1)[which])
    rough = np.percentile(np.median(np.abs(around - around[:, :1]), axis=1), 75)
    return np.asarray(
        odd | ((misfit > np.maximum(WILD * rough, apart[which])) & (len(around) > AROUND))
    )
