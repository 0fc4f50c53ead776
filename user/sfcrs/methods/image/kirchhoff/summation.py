"""Sums a line's traces into image gathers, from the true places of its sources and receivers.

The migration in time and that in depth differ only in their `Rays`.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol, Self

import numpy as np

from sfcrs.common import Array, storage
from sfcrs.common.arrays import spread
from sfcrs.engine import Block
from sfcrs.engine.runner import blocks_of, on_cluster, run_by_trace
from sfcrs.methods.image.kirchhoff import kernels
from sfcrs.methods.image.kirchhoff.antialias import BandedTraces, Bands
from sfcrs.methods.image.kirchhoff.kernels import TIME, WEIGHT
from sfcrs.model import Axis, Line
from sfcrs.model.coverage import typical_fold
from sfcrs.native.lanes import aligned, widened

MOST_CLASSES = 16
TOGETHER, CACHED = 4, 512  # image traces that take their turns at so many traces, in the cache
SENT = 128  # midpoints in a block on a cluster, where each block filters all traces that it reads
OPEN, WIDEST = 0.6, 0.9  # half-offset over depth, between which a trace is muted
FEW = 0.1  # of the fold: where the mutes leave less, the image fades out
STRETCH = 1.3, 1.5  # of the wavelet, between which it is muted too


class Rays(Protocol):
    """The ways from stations down to the samples of some image traces. Depths count from a top."""

    @property
    def reach(self) -> float:
        """How far along the line they go."""

    @property
    def slowest(self) -> float:
        """The greatest mean slowness along them."""

    def part(self, x: slice, limits: Array) -> Self:
        """Those to some of the image traces, from the stations within these limits."""

    def depths(self, k: int) -> Array:
        """Those of the samples of an image trace."""

    def ways(self, k: int, here: float, places: Array, dt: float) -> Array:
        """(station, 3, sample), in whole vectors. `places` are x + i depth."""


class Window(NamedTuple):
    """For each image sample: how far off the `middle` of its aperture lies, and its `radius`."""

    middle: Array
    radius: Array


class Gathers(NamedTuple):
    """Image gathers: `traces` (midpoint, class, sample), whose classes have these half-`offsets`.

    `folds` (midpoint, class) are the traces to a bin, by which the image weighs them, and `live`
    (midpoint, sample) counts all that are not muted.
    """

    traces: Array
    offsets: Axis
    folds: Array
    live: Array

    def stack(self) -> Array:
        """The image."""
        image = storage.zeros(self.live.shape)
        for rows in storage.chunks(len(image), self.traces[0].size):
            image[rows] = (self.folds[rows, :, None] * self.traces[rows]).sum(axis=1) / self.live[
                rows
            ]
        return image


@dataclass(frozen=True, eq=False)
class _Near:
    """Image traces at the places `here`, with all that lies within their reach.

    `x`, `kinds` and `which` give each of the `traces` its midpoint, its offset class and its two
    stations. `places` are those stations from the number `station` on, as x + i depth. `ground` is
    the depth of the surface at `here`, and `folds` its traces of each class.
    """

    here: Array
    ground: Array
    folds: Array
    window: Window | None
    rays: Rays
    traces: BandedTraces
    x: Array
    kinds: Array
    which: Array
    places: Array
    station: int = 0

    def part(self, x: slice, y: slice) -> "_Near":
        """Some of the image traces of the whole line."""
        limits = np.array(
            [self.here[x].min() - self.rays.reach, self.here[x].max() + self.rays.reach]
        )
        own, stations = (slice(*np.searchsorted(at, limits)) for at in (self.x, self.places.real))
        window = self.window and Window(self.window.middle[x], self.window.radius[x])
        image = self.here[x], self.ground[x], self.folds[x], window, self.rays.part(x, limits)
        traces = self.traces.part(own), self.x[own], self.kinds[own], self.which[own]
        return _Near(*image, *traces, self.places[stations], stations.start)


class _Gather(NamedTuple):
    """What `add_traces` needs for one image trace. `rows` is the first column of the `traces`."""

    mutes: Array
    ways: Array
    tapers: Array
    traces: Array
    rows: Array
    sums: Array


@dataclass(frozen=True, eq=False)
class _Summation:
    """What all blocks share. `grain` is how closely stations are placed."""

    samples: int
    offsets: Axis
    spacing: float
    grain: float

    def __call__(self, where: Block, block: _Near) -> Array:
        """(midpoint, class, sample): the sums, and their live fold as one more class."""
        bands, time = block.traces.samples(), block.traces.bands.time
        bands = bands.reshape(len(bands), math.prod(bands.shape[1:]))
        aliasing = (0.5 / (block.traces.bands.ends * self.spacing * time.d)).astype(np.float32)
        found = np.zeros((len(block.here), self.offsets.n + 1, self.samples), np.float32)
        for first in range(0, len(found), TOGETHER):
            group = range(first, min(first + TOGETHER, len(found)))
            gathers = [self._gather(block, k) for k in group]
            for start in range(0, len(bands), CACHED):
                for _, ways, tapers, traces, rows, sums in gathers:
                    some = traces[slice(*rows.searchsorted((start, start + CACHED)))]
                    kernels.add_traces(bands, some, ways, time.o / time.d, aliasing, tapers, sums)
            for k, (mutes, *_, sums) in zip(group, gathers, strict=True):
                scale = mutes * (self.spacing * math.sqrt(time.d / np.pi))
                found[k, :-1], found[k, -1] = (
                    sums[:, : self.samples] * scale,
                    block.folds[k] @ mutes,
                )
        return found

    def _gather(self, block: _Near, k: int) -> _Gather:
        """That of one image trace, with nothing summed yet."""
        here, reach = block.here[k], block.rays.reach
        first, stop = np.searchsorted(block.places.real, limits := (here - reach, here + reach))
        near = slice(*np.searchsorted(block.x, limits))
        pairs, kinds = block.which[near] - (block.station + first), block.kinds[near]
        within = (pairs >= 0) & (pairs < stop - first)
        kept = np.flatnonzero(within[:, 0] & within[:, 1] & (kinds < self.offsets.n))
        own, (one, other), kinds = kept + near.start, pairs.take(kept, axis=0).T, kinds[kept]
        ways = block.rays.ways(k, here, block.places[first:stop], block.traces.bands.time.d)
        mutes, (tapers, rows) = self._mutes(block, k), self._tapers(block, k, own)
        lit = _firsts(ways[:, WEIGHT])
        starts = np.max(
            [lit[one], lit[other], _firsts(mutes)[kinds], _firsts(tapers)[rows]], axis=0
        )
        stops = self.samples - _firsts(tapers[:, ::-1])[rows]
        traces = np.column_stack([own, one, other, kinds, rows, starts, stops])
        sums = aligned((self.offsets.n, ways.shape[2]))
        return _Gather(mutes, ways, widened(tapers), traces, own, sums)

    def _mutes(self, block: _Near, k: int) -> Array:
        """(class, sample): 0 where an offset's rays are too wide open, or stretch the wavelet."""
        here, ground, h = block.here[k], block.ground[k], np.r_[0, self.offsets.values]
        opening = h[1:, None] / np.maximum(block.rays.depths(k) - ground, self.grain)
        ends = here + np.r_[-h, h].clip(-block.rays.reach, block.rays.reach) + 1j * ground
        times = block.rays.ways(k, here, ends, 1.0)[:, TIME].reshape(2, len(h), -1).sum(axis=0)
        at, wide = np.arange(self.samples), self.samples // 50 + 1
        rates = times[:, (at + wide).clip(max=at[-1])] - times[:, (at - wide).clip(0)]
        kept = np.interp(rates[1:] / (np.abs(rates[0]) + 1e-30), 1 / np.flip(STRETCH), (0, 1))
        return np.asarray(np.minimum(kept, np.interp(opening, (OPEN, WIDEST), (1, 0))), np.float32)

    def _tapers(self, block: _Near, k: int, own: Array) -> tuple[Array, Array]:
        """The (row, sample) weights of the aperture, and the row of each of the `own` traces."""
        if block.window is None:
            return np.ones((1, self.samples), np.float32), 0 * own
        bins, rows = np.unique(
            np.rint((block.x[own] - block.here[k]) / self.spacing), return_inverse=True
        )
        away = np.abs((self.spacing * bins[:, None]).astype("f4") - block.window.middle[k])
        fade = (2 - away / block.window.radius[k]).clip(0, 1)
        return fade * fade * (3 - 2 * fade), rows


def _firsts(weights: Array) -> Array:
    """Where each row begins to be above 0. That is its end if it never is."""
    live = weights > 0
    return np.where(live.any(axis=1), live.argmax(axis=1), live.shape[1])


def _stations(ends: Array, tops: Array, grain: float) -> tuple[Array, Array]:
    """The distinct places as x + i depth, in order, and the (trace, 2) numbers among them."""

    def coded(rows: slice) -> Array:
        return np.asarray(np.rint(ends[rows] / grain) + 1j * np.rint(tops[rows] / grain))

    parts, which = list(storage.chunks(len(ends), 16)), storage.zeros(ends.shape, np.int64)
    places = np.unique(np.concatenate([np.unique(coded(rows)) for rows in parts]))
    for rows in parts:
        which[rows] = np.searchsorted(places, coded(rows))
    return places * grain, which


def _folds(bins: Array, kinds: Array, shape: tuple[int, int], zone: float) -> Array:
    """(midpoint, class): the traces to a bin, on average over a Fresnel `zone` of so many bins."""
    side = math.ceil(zone)
    kept = (kinds < shape[1]) & (bins >= -side) & (bins < shape[0] + side)
    numbers = (np.rint(bins[kept]).astype(np.int64) + side) * shape[1] + kinds[kept]
    counts = np.bincount(numbers, minlength=(shape[0] + 2 * side + 1) * shape[1]).reshape(
        -1, shape[1]
    )
    triangle = (side + 1 - np.abs(np.arange(-side, side + 1))) / (side + 1) ** 2
    return np.column_stack([np.convolve(one, triangle, "valid")[: shape[0]] for one in counts.T])


def migrate_line(
    line: Line,
    tops: Array,
    rays: Rays,
    grid: Axis,
    *,
    classes: int | None,
    fhi: float | None,
    window: Window | None = None,
) -> Gathers:
    """The image gathers at the midpoints `grid`.

    `tops` holds the (trace, 2) depths of the sources and receivers.
    """
    rows, depths, spacing = line.order, rays.depths(grid.n // 2), abs(line.midpoints.d)
    x, h, tops, fold = line.x[rows], line.h[rows], tops[rows], typical_fold(line)
    classes = classes or int(np.clip(fold, 1, MOST_CLASSES))
    span = min(np.abs(h).max(), WIDEST * depths[-1]) - np.abs(h).min()
    width = max(span / max(classes - 1, 0.499), spacing / classes)
    offsets = Axis(classes, width, float(np.abs(h).min()), "Half-offset", grid.unit)
    kinds = np.rint((np.abs(h) - offsets.o) / width).clip(0, classes).astype(np.int64)
    grain = min(spacing, float(np.median(np.diff(depths)))) / 8
    places, which = _stations(np.c_[x - h, x + h], tops, grain)
    ground = np.interp(grid.values, x, tops.mean(axis=1))
    del h, tops
    some = rows[spread(len(rows), 200)]
    bands = Bands.of(line.traces[some], line.time, 2 * rays.slowest * spacing, fhi)
    zone = math.sqrt(np.median(depths.clip(0)) / (rays.slowest * bands.ends[0])) / abs(grid.d)
    folds = _folds((x - grid.o) / grid.d, kinds, (grid.n, classes), zone) * spacing / abs(grid.d)
    folds = (folds + 1e-3 * folds.mean(axis=0) + 1e-9).astype(np.float32)  # beyond the line too
    traces = BandedTraces(line.traces, rows, bands)
    traces = traces if on_cluster() else traces.filtered()
    whole = _Near(grid.values, ground, folds, window, rays, traces, x, kinds, which, places)
    work = _Summation(len(depths), offsets, spacing, grain)
    live, gathers = (
        storage.zeros((grid.n, len(depths))),
        storage.zeros((grid.n, classes, len(depths))),
    )
    blocks = blocks_of(grid.n, least=SENT) if on_cluster() else blocks_of(grid.n)

    usual = (folds**2).sum(axis=0) / folds.sum(axis=0)  # where a class has any traces

    def keep(part: slice, found: Array) -> None:
        gathers[part] = found[:, :-1] / np.maximum(folds[part], usual)[..., None]
        live[part] = np.maximum(found[:, -1], FEW * folds[part].sum(axis=1, keepdims=True))

    run_by_trace(work, "migration", blocks, whole, keep=keep)
    return Gathers(gathers, offsets, folds, live)
