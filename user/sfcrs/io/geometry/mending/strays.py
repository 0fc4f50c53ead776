"""Tests that tell stray values from the body of a line. None assumes a unit of length."""

from typing import NamedTuple

import numpy as np

from sfcrs.common import Array
from sfcrs.io.geometry.mending.limits import (
    FAR,
    FEW,
    LEAP,
    ROLLING,
    ROUGHLY,
    SCATTER,
    SOME,
    WILD,
)

FEWEST_OFFSETS = 5  # among fewer, any leap is usual
# Midpoints scatter within their bin. So many steps between bins are too much for the median misfit,
# and are allowed for a single one.
NO_BINS, IN_BIN = 0.6, 0.75


def extent(points: Array) -> float:
    """The diagonal of the box around (point, axis) values, less the outer tenths."""
    sides = np.ptp(np.quantile(points, (FEW, 1 - FEW), axis=0), axis=0)
    return float(np.linalg.norm(sides) / (1 - 2 * FEW))


def longest_usual(offsets: Array, length: float) -> float:
    """The longest offset below any leap in them, on a line of about this length.

    The fewer the traces beyond a leap, the smaller it may be. Far shots into a fixed spread are
    usual, so a small leap counts only where the spread rolls along.
    """
    ordered = np.sort(offsets)
    upper = ordered[len(ordered) // 2 :]
    if not (upper := upper[upper > 0]).size:
        return 0.0
    leap, beyond = upper[1:] / upper[:-1], np.arange(len(upper) - 1, 0, -1) / len(ordered)
    rolling = (length > ROLLING * upper[:-1]) & (
        np.count_nonzero(np.diff(ordered)) >= FEWEST_OFFSETS
    )
    wild = (leap > WILD) | (leap > FAR) & (beyond < SOME) | (leap > LEAP) & (beyond < FEW) & rolling
    return float(upper[wild.argmax()] if wild.any() else upper[-1])


def isolated(points: Array, among: Array, reach: float) -> Array:
    """The (point, axis) values that a gap parts from most of those `among` them.

    The gap is wider than `reach`, and than the line itself; far wider, if many lie beyond it.
    """
    body, found = points.T.compress(among, axis=1), np.zeros(len(points), bool)
    quartiles = np.percentile(body, (25, 75), axis=1)
    least = max(reach, 2 * float(np.linalg.norm(np.ptp(quartiles, axis=0))))
    for values, own, lower, upper in zip(points.T, body, *quartiles, strict=True):
        if not 0 < least < max(lower - own.min(), own.max() - upper):
            continue  # no such gap fits, so the values need not be sorted
        ordered, below = np.sort(own), np.arange(1, len(own)) / len(own)
        share = np.minimum(below, 1 - below)
        widest = least * np.where(share < FEW, 1, np.where(share < 1 / 4, 2 * WILD, np.inf))
        cuts = np.flatnonzero(np.diff(ordered) > widest)
        low, high = cuts[below[cuts] < 0.5], cuts[below[cuts] > 0.5]
        if low.size:
            found |= values <= ordered[low[-1]]
        if high.size:
            found |= values >= ordered[high[0] + 1]
    return found


def adjoining(x: Array, live: Array, others: Array, longest: float) -> Array:
    """Those of the `others` whose midpoints lie among the live ones, or carry on from them."""
    if not others.any():
        return others
    steps = np.diff(np.unique(x[live]))
    gap = max(ROUGHLY * longest, 2 * float(np.quantile(steps, 1 - FEW)) if steps.size else 0.0)
    ordered = np.sort(x[live | others])
    cuts = np.flatnonzero(np.diff(ordered) > gap)
    low = ordered[cuts[ordered[cuts] < x[live].min()]].max(initial=-np.inf)
    high = ordered[cuts[ordered[cuts] >= x[live].max()] + 1].min(initial=np.inf)
    return np.asarray(others & (x > low) & (x < high))


class Midpoints(NamedTuple):
    """The midpoints according to one word, NaN where it is silent, and how far off they may be."""

    x: Array
    slack: float

    def confirms(self, x: Array) -> Array:
        """Where the word agrees with `x`."""
        return np.asarray(np.abs(x - self.x) <= self.slack)

    def denies(self, x: Array) -> Array:
        """Where the word is set, and disagrees with `x`."""
        return np.asarray(np.abs(x - self.x) > self.slack)


def by_cdp(cdp: Array, x: Array, sound: Array) -> Midpoints | None:
    """The midpoints that CDP numbers stand for, if most of the `sound` ones grow along `x`."""
    rows = np.flatnonzero(sound & (cdp != 0))
    rows = rows[np.lexsort((x[rows], cdp[rows]))]
    numbers, places, half = cdp[rows], x[rows], len(rows) // 2
    run = numbers[half : 2 * half] - numbers[:half]
    if not run.any():
        return None
    slope = np.median((places[half : 2 * half] - places[:half])[run > 0] / run[run > 0])
    misfit = places - slope * numbers
    misfit = np.abs(misfit - np.median(misfit))
    step, scatter = abs(slope) * np.median(np.diff(np.unique(numbers))), np.median(misfit)
    if scatter >= NO_BINS * step:
        return None
    near = misfit <= 2 * step + LEAP * SCATTER * scatter
    knots, first, count = np.unique(numbers[near], return_index=True, return_counts=True)
    centres = (places[near][first + count // 2] + places[near][first + (count - 1) // 2]) / 2
    found = np.interp(cdp, knots, centres) + slope * (cdp - cdp.clip(knots[0], knots[-1]))
    estimate = Midpoints(found, float(IN_BIN * step + SCATTER * scatter))
    return estimate._replace(x=np.where((cdp != 0) | estimate.confirms(x), found, np.nan))
