"""A coarse velocity scan of a few gathers, which assumes nothing about units or scale.

Each gather is also scanned along curves that bend upwards. No reflection does, but noise adds up
along them as well as along the true ones, even if it is alike from trace to trace. So this null
scan wins as often as the true one in noise, and its wins say what chance can do.
"""

from dataclasses import replace

import numpy as np

from sfcrs.common import Curve
from sfcrs.common.arrays import Array, spread
from sfcrs.common.threads import each
from sfcrs.core.band import coarse_line
from sfcrs.core.reader import Reader
from sfcrs.core.scanning import Scan, trials_of
from sfcrs.engine import Block
from sfcrs.methods.search.defaults.linear_waves import without_linear_waves
from sfcrs.methods.search.defaults.picks import Picks
from sfcrs.methods.search.follow.paths import LEG, Follower
from sfcrs.model import Line, Settings, Surface
from sfcrs.model.aperture import DEPTHS, plane_zone
from sfcrs.model.coverage import bins_of, offset_range

PLACES = 12
STEP = 1 / 3  # between trials, in periods of moveout at the aperture's edge
SILENT = (
    1e-4  # of a trace's peak; below it a noise-free synthetic has only coherent rounding errors
)
EARLIEST = 1.5  # periods; until then the near traces hold the shot's own wavelet
ALIKE_TIMES = 1 / 24  # of the traces: picks of like velocity so close in time support each other
OVER_CHANCE = 2.0  # a pick is believed if its support is so many times the best of the null scan's
# Where no gather shows anything, events are followed over so many legs. The trial velocities are
# the farthest offset over the last time, times factors that span all usual surveys.
LEGS, FACTORS = 24, np.geomspace(1, 20, 41)


def pilot_picks(line: Line, settings: Settings, mix: int, surface: Surface) -> tuple[Picks, bool]:
    """The velocities at a fixed sample of the line's midpoints, and whether they are clear.

    They are those that stand out from chance or, if none does, the best that there are.
    """
    line = coarse_line(line, settings)
    reader = Reader.of(line, settings, surface).binned()
    bins = np.sort(bins_of(line), kind="stable")  # which is quick, since they rise or fall
    # On a short line, mixed gathers that lie close together would all give the same picks.
    places = np.unique(bins[spread(len(bins), min(PLACES, line.midpoints.n // (mix + 1) + 1))])
    true, null = _scanned(line, reader, settings, mix, places.tolist())
    near = ALIKE_TIMES * line.time.n * line.time.d
    support = true.support(near)
    believed = true.where(support > OVER_CHANCE * null.support(near).max(initial=0))
    if len(believed.time) < 2 * len(places):
        followed = _followed(line, reader, settings, int(bins[len(bins) // 2]))
        believed = followed if followed.time.size else believed
    if believed.time.size or not support.size:
        return believed, True
    return true.where(support >= np.quantile(support, 0.9)), False


def _scanned(
    line: Line, reader: Reader, settings: Settings, mix: int, places: list[int]
) -> tuple[Picks, Picks]:
    """The tiles of time in which the true scan wins at each place, and those of the null scan.

    Each pick has the margin of its win as its weight.
    """
    span, time = reader.span, line.time
    t0 = np.maximum(time.o + (np.arange(0, time.n, span) + span // 2) * time.d, time.d)
    trials, low, high = _ladder(line, settings, t0, STEP * reader.period * time.d)
    upwards = trials_of(c=-trials["c"], width=trials["width"], reach=trials["reach"])
    tile, width = np.arange(time.n) // span, (max(mix, 2) + 1) * abs(line.midpoints.d)

    def best_of_tiles(place: int) -> Array:
        block, found = Block.around(place, place + 1, mix, line.midpoints.n), []
        quiet, audible = without_linear_waves(reader, block, width), _audible(line, place, span)
        for curves in trials, upwards:
            peaks = Scan(quiet, curves, mix).peaks(low[tile], high[tile], inner=block.within)
            scores = np.pad(peaks.score[0, 0], (0, -time.n % span)).reshape(-1, span)
            best = np.arange(len(t0)) * span + scores.argmax(axis=1)
            c = trials["c"][tile[best], np.rint(peaks.place[0, 0, best]).astype(int)]
            counts = audible & (c > 0) & (time.values[best] > EARLIEST * reader.seconds)
            found.append([time.values[best], 2 / np.sqrt(c.clip(1e-30)), scores.max(1) * counts])
        return np.array(found)

    true, null = np.stack(list(each(best_of_tiles, places, "pilot scan")), axis=2)
    # An event leaks into the null scan of the next tile, whose curves rise through it.
    lead = true[2] - np.maximum(null[2], np.pad(null[2, :, 1:], ((0, 0), (0, 1))))
    lag = null[2] - np.maximum(true[2], np.pad(true[2, :, :-1], ((0, 0), (1, 0))))
    # Where the true curve runs off the traces, the null scan has no rival.
    offsets = np.minimum(DEPTHS * null[0] * null[1] / 2, 2 * offset_range(line)[1])
    lag *= np.hypot(null[0], offsets / null[1]) < time.last
    return Picks(true[0], true[1], lead).where(lead > 0), Picks(null[0], null[1], lag).where(
        lag > 0
    )


def _followed(line: Line, reader: Reader, settings: Settings, middle: int) -> Picks:
    """The velocities of the events that can be followed on both sides of a midpoint."""
    time, step, t0 = line.time, abs(line.midpoints.d), line.time.values[:: reader.span]
    t0 = np.maximum(t0 + reader.span // 2 * time.d, time.d)
    velocities = FACTORS * 2 * offset_range(line)[1] / t0[-1]
    typical, v = float(np.median(velocities)), velocities[:, None]
    low, high = Curve.of(settings.vmin or 0)(t0), Curve.of(settings.vmax or 1e30)(t0)
    reach = DEPTHS * v * t0 / 4 * ((low < v) & (v < high))
    leg = max(round(LEG * float(plane_zone(typical, t0[-1] / 2, reader.seconds)) / step), 1)
    first = max(min(middle - LEGS * leg // 2, line.midpoints.n - LEGS * leg), 0)
    some = replace(reader, widest=step).part(slice(first, first + LEGS * leg))
    paths = Follower(some, 4 / v**2 + 0 * t0, reach, leg, 1 / typical).paths()
    times = [time.o + time.d * path.samples.mean() for path in paths]
    found = np.interp([path.trial for path in paths], range(len(velocities)), velocities)
    return Picks(np.array(times), found, np.array([path.score for path in paths]))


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
