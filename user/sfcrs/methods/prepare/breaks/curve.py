"""The typical time of the first arrivals at each offset, and whether they are a reflection.

At sea, and on synthetic lines, the clearest onset is often that of the first reflection. Near the
shot that is a hyperbola, where waves along the surface are straight, or bend the other way.
"""

from dataclasses import dataclass

import numpy as np

from sfcrs.common import Array
from sfcrs.model import Axis

CLEAR = 0.55  # a mean rise of the energy's logarithm that noise does not reach
FEWEST = 5  # classes of offset, from which on a curve has a shape
EARLY = 1e-4  # for each cell: where nothing rises, the curve takes the earliest time
NEAR_SHOT = 3.0  # periods of moveout, within which that shape is judged at the least
JUMP = 0.5  # periods of misfit: such a curve has leapt from one wave to another
STEEPER = 1.05  # a straight wave may seem so much steeper at the far offsets, by chance
AHEAD = 1.5  # periods by which a direct wave has to come before a reflection to be told from it


def over_chance(sums: Array, counts: Array) -> Array:
    """The mean rises from their (group, cell) `sums`, lowered for groups of so few traces."""
    return np.asarray(sums / (counts + 2 * np.sqrt(counts))[:, None])


@dataclass(frozen=True, eq=False)
class Curves:
    """The mean `rises` of the energy (class, cell), in classes with these mean `offsets`."""

    offsets: Array
    rises: Array
    cells: Axis

    @classmethod
    def of(cls, offsets: Array, classes: Array, rises: Array, cells: Axis) -> "Curves":
        """From rows that are sorted by class."""
        starts = np.flatnonzero(np.diff(classes, prepend=-1))
        counts = np.diff(starts, append=len(classes))
        means = np.add.reduceat(offsets, starts) / counts
        return cls(means, over_chance(np.add.reduceat(rises, starts), counts), cells)

    def best(self, ceiling: Array) -> tuple[Array, Array]:
        """The times of the curve that rises most before the `ceiling`, and its rises.

        Its time never falls with offset, and neither does the offset over the time.
        """
        t, offsets = self.cells.values, self.offsets
        rises = self.rises * (t < ceiling[:, None]) - EARLY * t / self.cells.d
        sums, before = rises[0], []
        for k in range(1, len(offsets)):
            soonest = np.searchsorted(t, (t - 2 * self.cells.d) * offsets[k - 1] / offsets[k])
            back = np.arange(len(t))[:, None] - np.arange((np.arange(len(t)) - soonest).max() + 1)
            back = np.maximum(back, np.minimum(soonest, np.arange(len(t)))[:, None])
            before.append(back[np.arange(len(t)), sums[back].argmax(axis=1)])
            sums = sums[before[-1]] + rises[k]
        path = [sums.argmax()]
        for earlier in reversed(before):
            path.insert(0, earlier[path[0]])
        return t[path], rises[range(len(path)), path]

    def at(self, offsets: Array, times: Array) -> Array:
        """A curve's `times` at any offsets. Beyond the farthest class it goes on straight."""
        slope = (times[-1] - times[-3]) / (self.offsets[-1] - self.offsets[-3])
        beyond = np.maximum(offsets - self.offsets[-1], 0)
        return np.asarray(np.interp(offsets, self.offsets, times) + slope * beyond)


def surface_wave(curves: Curves, period: float, *, expected: bool) -> tuple[Array, Array] | None:
    """The times of a wave along the surface, and a ceiling: those of a clearer reflection.

    If such a wave is `expected`, a curve that could be either is taken for one.
    """
    ceiling = np.full(len(curves.offsets), curves.cells.last + AHEAD * period)
    while len(ceiling) >= FEWEST:
        times, rises = curves.best(ceiling - AHEAD * period)
        if np.count_nonzero(rises > CLEAR) < FEWEST:
            break
        if _is_straight(curves.offsets, times, rises, period, expected=expected):
            return times, ceiling
        ceiling = np.minimum(times, ceiling - AHEAD * period)
    return None


def _is_straight(
    offsets: Array, times: Array, rises: Array, period: float, *, expected: bool
) -> bool:
    """Whether the clear part of a curve near the shot is steep, and no hyperbola.

    Among hills a reflection may look straight too. But it starts late, and steepens with offset.
    """
    x, t, weights = (values[rises > CLEAR] for values in (offsets / offsets[-1], times, rises))
    halves = slice(len(x) // 2 + 1), slice(len(x) // 2, None)
    inner, outer = (np.polyfit(x[half], t[half], 1)[0] for half in halves)
    near = slice(max(np.count_nonzero(t < t[0] + max(t[0], NEAR_SHOT * period)), FEWEST))
    x, t, weights = x[near], t[near], np.sqrt(weights[near])
    squares = np.polyfit(x**2, t**2, 1, w=weights / np.maximum(t, period))
    slope, intercept = np.polyfit(x, t, 1, w=weights)
    fits = np.sqrt(np.polyval(squares, x**2).clip(0)), intercept + slope * x
    curved, straight = (np.sqrt(np.average((fit - t) ** 2, weights=weights**2)) for fit in fits)
    if t[-1] - t[0] <= max(AHEAD * period, intercept) or straight > JUMP * period:
        return False
    if squares[1] < (AHEAD * period) ** 2 or (expected and intercept < AHEAD * period):
        # It starts at the shot, and both fit alike.
        return bool(straight < 2 * curved)
    return bool(straight < curved and outer < STEEPER * inner)
