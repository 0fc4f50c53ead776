"""Finds elevations and depths that are wild or unset, and takes them from the stations around."""

import numpy as np

from sfcrs.common import Array
from sfcrs.io.geometry.words import named
from sfcrs.model.ground import ENDS, at_sea, of_another_kind

SIDE = 2  # stations on each side against which one is judged


def mended_ground(places: Array, ground: Array, live: Array, notes: list[str]) -> Array:
    """The (trace, 2) elevations at `places`, with no strays. Live ones add to `notes`."""
    odd, found = np.zeros(ground.shape, bool), ground.copy()
    for end in (0, 1):
        if np.ptp(ground[live, end]):
            odd[live, end] = _stray(places[live, end], ground[live, end])
    good = live[:, None] & ~odd
    for end, what in enumerate(ENDS):
        own = ground[good[:, end], end]
        wrong = odd[:, end] | (ground[:, end] < own.min()) | (ground[:, end] > own.max())
        if wrong.any():
            found[wrong, end] = np.interp(places[wrong, end], *_profile(places, ground, good, end))
        if odd[:, end].any():
            notes.append(stray_note(odd[:, end], what))
    return found


def stray_note(odd: Array, what: str) -> str:
    """Names the traces whose elevation at one end has been mended."""
    return f"{named(odd)} have a stray or no {what} elevation, so the stations around give it"


def unset_or_unlike(e: Array, interval: float) -> Array:
    """The elevations that are unset or of another scale, at stations about `interval` apart."""
    odd, given = np.zeros(len(e), bool), np.unique(e[e != 0])
    steps = np.diff(given) if len(given) > 1 else np.array([0.2 * interval])
    low, high = np.percentile(e[e != 0], (10, 90))
    clear = max(10 * np.median(steps), 0.3 * (high - low), 2 * interval * (len(given) < 4))
    if np.mean(e != 0) > 0.2 and np.abs(given).min() > clear:
        odd = e == 0
    while (more := of_another_kind(e[~odd])).any():
        odd[np.flatnonzero(~odd)[more]] = True
    return odd


def mended_depths(depths: Array, live: Array, length: float, notes: list[str]) -> Array:
    """The sources' depths, with the usual one in place of any that is wild."""
    usual = float(np.median(depths[live]))
    wild = np.abs(depths) > max(10 * abs(usual), 0.1 * length)
    if (wild & live).any():
        notes.append(f"{named(wild & live)} have a stray sdepth, so {usual:g} is used")
    return np.where(wild, usual, depths)


def _profile(places: Array, ground: Array, good: Array, end: int) -> tuple[Array, Array]:
    """The good stations of one end, with those of the other if they stand on the same ground."""
    own, other = (_stations(places[good[:, k], k], ground[good[:, k], k]) for k in (end, 1 - end))
    apart = np.median(np.abs(np.interp(own[0], *other) - own[1]))
    if apart > 0.1 * np.ptp(own[1]) or at_sea(ground[good.all(axis=1) | ~good.all(axis=1).any()]):
        return own
    return _stations(places[good], ground[good])


def _stations(x: Array, e: Array, width: float = 0.0) -> tuple[Array, Array]:
    """The positions that differ by about `width`, rising, and the median elevation at each."""
    cell = np.rint((x - x.min()) / (width or 1e-5 * np.ptp(x) or 1.0))
    order = np.lexsort((e, cell))
    first = np.flatnonzero(np.diff(cell[order], prepend=-1))
    middle = order[first + np.diff(first, append=len(order)) // 2]
    return x[middle], e[middle]


def _stray(x: Array, e: Array) -> Array:
    """Elevations that are unset, of another scale, or on a spike steeper than any hillside."""
    stations = _stations(x, e)[0]
    # On a crooked line one station has many positions, so small gaps do not count.
    gaps = np.sort(np.diff(stations))
    interval = gaps[np.searchsorted(np.cumsum(gaps), 0.3 * gaps.sum())] if gaps.size else np.inf
    odd = unset_or_unlike(e, interval)
    stations, levels = _stations(x[~odd], e[~odd], interval / 4)
    if len(stations) <= 2 * SIDE:
        return odd
    windows = np.lib.stride_tricks.sliding_window_view(
        np.pad(levels, SIDE, "reflect"), 2 * SIDE + 1
    )
    misfit = np.abs(e - np.interp(x, stations, np.median(windows, axis=1)))
    rough = max(np.percentile(np.abs(np.diff(levels)), 75), np.percentile(misfit[~odd], 75))
    apart = np.interp(x, stations, np.gradient(stations))
    spikes = misfit > np.maximum(10 * rough, np.maximum(apart, interval))
    return np.asarray(odd | spikes | ((e == 0) & (misfit > 10 * rough) & (np.mean(e == 0) < 0.1)))
