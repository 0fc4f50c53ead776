"""The user's own CDP, inline and crossline numbers, by which wells and picks tie to a stack."""

from typing import NamedTuple

import numpy as np

from sfcrs.common import Array
from sfcrs.common.arrays import drawn
from sfcrs.model.axis import Axis
from sfcrs.model.bins import Bins
from sfcrs.model.lattice import SAMPLE, numbered_lattice
from sfcrs.model.profile import Profile

MOST_KNOTS = 400


def cdps_along(x: Array, cdp: Array) -> Profile | None:
    """The CDP number at every position, if the numbers count the midpoints. NaN is not known."""
    x, cdp = x[known := np.isfinite(cdp)], cdp[known]
    numbers, which, counts = np.unique(cdp, return_inverse=True, return_counts=True)
    if len(numbers) < 2 or not np.ptp(x):
        return None
    centres = np.bincount(which, x) / counts
    rate, start = np.polyfit(centres - centres[0], numbers, 1, w=np.sqrt(counts))
    scatter = abs(rate) * np.std(x - centres[which])  # within a number; a shot's is far wider
    in_order = np.mean(rate * np.diff(centres) > 0) > 0.9
    if not in_order or scatter > np.median(np.diff(numbers)):
        return None
    straight = start + rate * (centres - centres[0])
    order = np.argsort(centres)
    if np.mean(np.abs(straight - numbers) < 0.5) > 0.98:
        return Profile.through(centres[order], straight[order], 2)
    return Profile.through(centres[order], numbers[order], min(len(numbers), MOST_KNOTS))


def cdps_on(grid: Axis, cdps: Profile | None) -> Array:
    """The number of each midpoint. They count from 1 if there are none, or too few for the grid."""
    if cdps is None:
        return np.arange(grid.n) + 1
    exact = cdps.continued(grid.values)
    if grid.n > 1 and abs(exact[-1] - exact[0]) < 0.9 * (grid.n - 1):
        return np.arange(grid.n) + 1
    even = _evenly(exact)
    return np.rint(exact).astype(np.int64) if even is None else even


def _evenly(exact: Array) -> Array | None:
    """Whole numbers with one step, if these lie at most halfway to the next number from them."""
    step = round((exact[-1] - exact[0]) / max(len(exact) - 1, 1))
    rest = exact - step * np.arange(len(exact))
    first = np.floor(np.median(rest) + 0.45)  # a wide bin between two numbers takes the lower
    if np.abs(rest - first).max() > 0.6:
        return None
    return int(first) + step * np.arange(len(exact))


class AreaNumbers(NamedTuple):
    """The inline and crossline numbers at a point of the map, and their growth from there.

    A CDP number is `cdp + cdp_by_inline * inline + cdp_by_crossline * crossline`, if these are set.
    """

    east: float
    north: float
    inline: float
    inline_by_east: float
    inline_by_north: float
    crossline: float
    crossline_by_east: float
    crossline_by_north: float
    cdp: float = 0.0
    cdp_by_inline: float = 0.0
    cdp_by_crossline: float = 0.0

    @classmethod
    def found(cls, middles: Array, numbers: Array) -> "AreaNumbers | None":
        """From (trace, 3) inlines, crosslines and CDPs, if the first two count the midpoints."""
        rows = drawn(len(middles), SAMPLE)
        middles, numbers = middles[rows], numbers[rows]
        lattice = numbered_lattice(middles, numbers[:, 1::-1])
        if lattice is None or lattice.centres is None:
            return None
        fits = (lattice.centres != middles).any(axis=1) | numbers[:, :2].all(axis=1)
        centres, numbers = lattice.centres[fits], numbers[fits].astype(np.float64)
        origin, ones = centres.mean(axis=0), np.ones(len(centres))
        inline, crossline = np.linalg.lstsq(np.c_[ones, centres - origin], numbers[:, :2])[0].T
        terms = np.c_[ones, numbers[:, :2]]
        cdp = np.rint(np.linalg.lstsq(terms, numbers[:, 2])[0])
        cdp *= np.array_equal(terms @ cdp, numbers[:, 2]) and cdp[1:].all()
        return cls(*map(float, (*origin, *inline, *crossline, *cdp)))

    @classmethod
    def of_bins(cls, bins: Bins) -> "AreaNumbers":
        """Inlines run along x. They and the crosslines count from 1 at the origin of the bins."""
        along, across = (bins.directions / [[bins.x.d], [bins.y.d]]).tolist()
        return cls(*bins.origin, 1.0, across[0], across[1], 1.0, along[0], along[1])

    def at(self, points: Array) -> Array:
        """The (..., 2) inline and crossline numbers of points on the map, not rounded."""
        growth = [
            [self.inline_by_east, self.crossline_by_east],
            [self.inline_by_north, self.crossline_by_north],
        ]
        return (points - [self.east, self.north]) @ growth + [self.inline, self.crossline]


class BinNumbers(NamedTuple):
    """Each is (y, x)."""

    inline: Array
    crossline: Array
    cdp: Array


def numbers_on(bins: Bins, given: AreaNumbers | None) -> BinNumbers:
    """Those of each bin: the `given` ones if the bins lie on their grid, else counted from 1."""
    x, y = bins.x.values, bins.y.values
    row, column = bins.on_map(np.c_[x, 0 * x + y[0]]), bins.on_map(np.c_[0 * y + x[0], y])
    for numbers in given, AreaNumbers.of_bins(bins):
        if numbers is None:
            continue
        sides = [_evenly(one) for side in (row, column) for one in numbers.at(side).T]
        if len(found := [one for one in sides if one is not None]) < len(sides):
            continue
        inline, crossline = (found[k] + found[k + 2][:, None] - found[k][0] for k in (0, 1))
        if len(np.unique(inline + 1j * crossline)) == inline.size:
            break
    assert numbers is not None
    cdp = numbers.cdp + numbers.cdp_by_inline * inline + numbers.cdp_by_crossline * crossline
    counted = np.arange(inline.size).reshape(inline.shape) + 1
    return BinNumbers(inline, crossline, cdp if numbers.cdp_by_inline else counted)
