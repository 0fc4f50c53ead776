"""A coarse velocity scan of a few gathers, which assumes nothing about units or scale."""

from functools import partial
from typing import NamedTuple

import numpy as np

from sfcrs.common import CrsError, Curve
from sfcrs.common.arrays import Array, spread, weighted_quantile
from sfcrs.common.threads import each
from sfcrs.core.band import coarse_line
from sfcrs.core.reader import Reader
from sfcrs.core.scanning import Scan, trials_of
from sfcrs.engine import Block
from sfcrs.methods.search.defaults.linear_waves import without_linear_waves
from sfcrs.methods.search.defaults.smooth_noise import Best, less_smooth_noise
from sfcrs.model import Line, Settings, Surface
from sfcrs.model.aperture import DEPTHS
from sfcrs.model.line import once_a_line

PLACES = 12
WIDE_MIX = 10  # neighbours on each side for a second try, on a very noisy line
STEP = 1 / 3  # between trials, in periods of moveout at the aperture's edge
SILENT = (
    1e-4  # of a trace's peak; below it a noise-free synthetic has only coherent rounding errors
)
EARLIEST = 1.5  # periods; until then the near traces hold the shot's own wavelet
FEWEST = 0.4  # clear picks for each place; a line's only reflection is not seen at all of them
ALIKE = 1.2  # the ratio within which two velocities, or two times, agree
# Noise on a field line is not white, and beats chance here and there. So a first try is believed
# for its picks that score STRONG times chance, or recur at the share RECURRING of the places.
STRONG, RECURRING = 1.5, 0.35
SCATTERED = 1.6  # picks with a greater `scatter` may be noise that is not white at all
NEAREST = 4  # an aperture always takes in about this many traces of a gather


class Picks(NamedTuple):
    """Stacking velocities at their times and midpoints, each with a weight."""

    time: Array
    velocity: Array
    weight: Array
    x: Array

    def where(self, kept: Array) -> "Picks":
        """Those picks for which `kept` is true."""
        return Picks(*(values[kept] for values in self))

    @property
    def scatter(self) -> float:
        """The ratio of the fast velocities to the slow ones, less the outer tenths by weight."""
        if not self.time.size:
            return 1.0
        slow, fast = (weighted_quantile(self.velocity, self.weight, q) for q in (0.1, 0.9))
        return fast / slow

    def recur(self, share: float) -> Array:
        """Whether that `share` of the other midpoints have a pick of like time and velocity."""
        midpoints, others = np.unique(self.x), np.zeros(len(self.x), int)
        for x in midpoints:
            there = self.where(self.x == x)
            agree = _alike(self.velocity, there.velocity) & _alike(self.time, there.time)
            others += agree.any(axis=1) & (self.x != x)
        return np.asarray(others >= share * (len(midpoints) - 1))


def _alike(ours: Array, theirs: Array) -> Array:
    return np.asarray((ours[:, None] <= ALIKE * theirs) & (theirs <= ALIKE * ours[:, None]))


def bins_of(line: Line) -> Array:
    """The output midpoint nearest to each live trace that lies on the grid."""
    grid = line.midpoints
    bins = np.rint((line.x[line.order] - grid.o) / grid.d)
    bins = bins[(bins >= 0) & (bins < grid.n)].astype(np.intp)
    if not bins.size:
        x = line.x[line.order]
        raise CrsError(
            f"no trace lies between the midpoints {grid.o:.8g} and {grid.last:.8g}; "
            f"the line runs from {x[0]:.8g} to {x[-1]:.8g}, so check x0=, dx= and nx="
        )
    return bins


@once_a_line
def typical_fold(line: Line) -> float:
    """The median number of live traces in a bin that has any."""
    counts = np.bincount(bins_of(line))
    return float(np.median(counts[counts > 0]))


@once_a_line
def offset_range(line: Line) -> tuple[float, float]:
    """The half-offset that takes in the nearest few traces of a gather, and the largest."""
    h = np.abs(line.h[line.order])
    nearest = float(np.quantile(h, min(NEAREST / typical_fold(line), 0.5)))
    return max(nearest, float(h[h > 0].min(initial=h.max()))), float(h.max())


def pilot_picks(line: Line, settings: Settings, mix: int, surface: Surface) -> tuple[Picks, bool]:
    """The velocities at a fixed sample of the line's midpoints, and whether they are clear.

    They are those that stand out from chance or, if hardly any does, the best that there are.
    """
    line = coarse_line(line, settings)
    reader = Reader.of(line, settings, surface).binned()
    span, time = reader.span, line.time
    t0 = np.maximum(time.o + (np.arange(0, time.n, span) + span // 2) * time.d, time.d)
    trials, low, high = _ladder(line, settings, t0, STEP * reader.period * time.d)
    tile = np.arange(time.n) // span
    bins = np.sort(bins_of(line), kind="stable")  # which is quick, since they rise or fall
    width = (max(mix, 2) + 1) * abs(line.midpoints.d)

    def best_of_tiles(trials: Array, place: int) -> Array:
        block = Block.around(place, place + 1, mix, line.midpoints.n)
        quiet = without_linear_waves(reader, block, width)
        peaks = Scan(quiet, trials, mix).peaks(low[tile], high[tile], inner=block.within)
        scores = np.pad(peaks.score[0, 0], (0, -time.n % span)).reshape(-1, span)
        best = np.arange(len(t0)) * span + scores.argmax(axis=1)
        times, numbers = time.values[best], np.rint(peaks.place[0, 0, best]).astype(int)
        counts = _audible(line, place, span) & (times > EARLIEST * reader.seconds)
        c = trials["c"][tile[best], numbers]
        return np.stack([times, numbers, c, scores.max(axis=1) * counts])

    def scanned(trials: Array) -> Best:
        return Best(*np.hstack(list(each(partial(best_of_tiles, trials), places, "pilot scan"))))

    # On a short line, mixed gathers that lie close together would all give the same picks.
    count = min(PLACES, line.midpoints.n // min(mix + 1, 4) + 1)
    places = np.unique(bins[spread(len(bins), count)]).tolist()
    times, _, c, scores = tiles = scanned(trials)
    found = (scores > 0) & (c > 0)
    gathers = min(1.5 * mix + 1, line.midpoints.n)
    chance = 1 + 5 / np.sqrt(gathers)  # noise hardly ever scores more
    x = np.repeat(line.midpoints.values[places], len(t0))

    def above(least: float) -> Picks:
        kept = found & (scores > least)
        return Picks(times[kept], 2 / np.sqrt(c[kept]), scores[kept] - least, x[kept])

    if (picks := above(chance)).scatter > SCATTERED:
        upwards = trials_of(c=-trials["c"], width=trials["width"], reach=trials["reach"])
        scores = less_smooth_noise(tiles, scanned(upwards), chance, len(places))
        picks = above(chance)
    believed = (picks.weight > (STRONG - 1) * chance) | picks.recur(RECURRING)
    if believed.sum() < len(places) and mix < WIDE_MIX:
        return pilot_picks(line, settings, WIDE_MIX, surface)
    if not (clear := len(picks.time) >= FEWEST * len(places)) and found.any():
        picks = above(0.99 * np.quantile(scores[found], 0.9))
    return picks, clear


def _audible(line: Line, place: int, span: int) -> Array:
    """For each tile of `span` samples, whether any trace at that midpoint is more than SILENT."""
    x, step = line.midpoints.values[place], abs(line.midpoints.d)
    rows = line.between(x - step, x + step)
    loudest = (np.abs(line.traces[rows]) / line.peaks[rows, None]).max(axis=0, initial=0)
    return np.asarray(np.maximum.reduceat(loudest, np.arange(0, line.time.n, span)) > SILENT)


def _ladder(line: Line, settings: Settings, t0: Array, step: float) -> tuple[Array, Array, Array]:
    """Trials from infinite velocity down to where the aperture empties, and the range to pick in.

    Each trial has the offset aperture of its own velocity. Trials are even in moveout while that
    takes in all offsets, and then even in the logarithm of the slowness p = 2 / v.
    """
    nearest, farthest = offset_range(line)
    t = t0[:, None]
    turning = DEPTHS * t / (2 * farthest)
    straight = t * (np.hypot(1, DEPTHS / 2) - 1) / step
    per_e = t * (DEPTHS / 2) ** 2 / np.hypot(1, DEPTHS / 2) / step

    def place(p: Array) -> Array:
        near = (np.hypot(t, p * farthest) - t) / step
        return np.where(p < turning, near, straight + per_e * np.log(p / turning))[:, 0]

    low, high = np.full(len(t0), 0.5), place(DEPTHS * t / (2 * max(nearest, farthest / 50)))
    if settings.vmax is not None:
        low = place(2 / Curve.of(settings.vmax)(t))
    if settings.vmin is not None:
        high = np.minimum(high, place(2 / Curve.of(settings.vmin)(t)))
    k = np.arange(int(high.max()) + 3)
    near = np.sqrt(k * step * (k * step + 2 * t)) / farthest
    p = np.where(k < straight, near, turning * np.exp(np.minimum((k - straight) / per_e, 10)))
    reach = np.minimum(DEPTHS * t / (2 * np.maximum(p, 1e-3 * turning)), 2 * farthest)
    return trials_of(c=p**2, width=abs(line.midpoints.d), reach=reach), low, high


def no_velocity(line: Line, settings: Settings) -> str:
    """Why the pilot scan may have found nothing at all."""
    offset, duration = 2 * offset_range(line)[1], line.time.last
    if settings.vmin is None and settings.vmax is None:
        return f"offsets up to {offset:g} show no moveout in {duration:g} s; give vmin= and vmax="
    return (
        f"no stacking velocity between vmin and vmax fits offsets up to {offset:g} and times up to "
        f"{duration:g} s; give velocities in the offsets' unit per second"
    )
