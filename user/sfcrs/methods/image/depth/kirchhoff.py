"""Kirchhoff depth migration of a line, from the true places of its sources and receivers."""

import math
from dataclasses import dataclass, replace

import numpy as np

from sfcrs.common import Array, storage
from sfcrs.common.threads import each
from sfcrs.engine import Block
from sfcrs.engine.runner import blocks_of, on_cluster, run_by_trace
from sfcrs.methods.image.depth import kirchhoff_kernels
from sfcrs.methods.image.depth.antialias import BandedTraces, Bands
from sfcrs.methods.image.depth.eikonal import first_arrivals
from sfcrs.methods.image.depth_models import sampled
from sfcrs.model import Axis, Line, Section
from sfcrs.model.coverage import typical_fold

CELLS = 120  # of the traveltime grid, down to the last depth
APART = 4  # cells between the sources of two tables
SIDEWAYS = 1.5  # depths that a ray may travel along the line
SENT = 128  # midpoints in a block on a cluster, where each block filters all traces that it reads
OPEN, WIDEST = 0.6, 0.9  # half-offset over depth, between which a trace is muted for its stretch


@dataclass(frozen=True, eq=False)
class Tables:
    """First arrivals from sources along the line: (source, side, depth), as mean slownesses.

    Those vary slowly, so a station between two sources, or a little above them, can use them too.
    """

    means: Array
    sources: Axis
    cell: float

    @classmethod
    def of(cls, velocity: Section, ends: Array, tops: Array) -> "Tables":
        """For stations at the places `ends`, whose depths below the model's top are `tops`."""
        height = velocity.time.last - velocity.time.o
        cell, side = height / CELLS, round(SIDEWAYS * CELLS)
        sources = Axis(int(np.ptp(ends) / (APART * cell)) + 2, APART * cell, float(ends.min()))
        x = sources.o + cell * np.arange(-side, APART * (sources.n - 1) + side + 1)
        z = velocity.time.o + cell * np.arange(CELLS + 1)
        slowness = sampled(velocity, "velocity", x, z)
        np.divide(1, slowness, out=slowness)
        order = np.argsort(ends)
        rows = np.rint(np.interp(sources.values, ends[order], tops[order]) / cell).clip(0, CELLS)
        plain = np.empty((2 * side + 1, 2 * CELLS + 1), np.float32)
        first_arrivals(np.ones(plain.shape), side, CELLS, plain)
        means = storage.zeros((sources.n, 2 * side + 1, CELLS + 1))

        def solve(k: int) -> None:
            own, row = slowness[APART * k :][: 2 * side + 1].astype(np.float64), int(rows[k])
            first_arrivals(own, side, row, means[k])
            # The sweep takes each cell's slowness at its far end. Dividing by its result for a
            # constant velocity takes out most of its other error.
            cells = np.maximum(plain[:, CELLS - row :][:, : CELLS + 1], 1)
            means[k] = (means[k] + (own[side, row] - own) / 2) / cells
            means[k, side, row] = own[side, row]

        list(each(solve, range(sources.n), "traveltimes"))
        return cls(means, sources, cell)

    @property
    def reach(self) -> float:
        """How far along the line they hold."""
        return self.cell * (self.means.shape[1] // 2 - 1)


@dataclass(frozen=True, eq=False)
class _Near:
    """Image traces at the places `here`, with all that lies within their reach.

    `x`, `kinds` and `which` give each of the `traces` its midpoint, its offset class and its two
    stations. `places` are those stations from the number `station` on, as x + i depth, and `means`
    the tables from the number `table` on. `ground` is the depth of the surface at `here`.
    """

    here: Array
    ground: Array
    traces: BandedTraces
    x: Array
    kinds: Array
    which: Array
    places: Array
    station: int
    means: Array
    table: int
    sources: Axis  # of all tables
    reach: float

    def part(self, x: slice, y: slice) -> "_Near":
        """Some of the image traces of the whole line."""
        limits = np.array([self.here[x].min() - self.reach, self.here[x].max() + self.reach])
        own, stations = (slice(*np.searchsorted(at, limits)) for at in (self.x, self.places.real))
        table, last = _table_at(self.sources, limits).astype(int)
        near = replace(self, here=self.here[x], ground=self.ground[x], traces=self.traces.part(own))
        near = replace(near, x=self.x[own], kinds=self.kinds[own], which=self.which[own])
        near = replace(near, places=self.places[stations], station=stations.start)
        return replace(near, means=self.means[table : last + 2], table=table)


@dataclass(frozen=True, eq=False)
class _Summation:
    """What all blocks share. `folds` is (class, 1), and `grain` how closely stations are placed."""

    depths: Axis
    offsets: Axis
    cell: float
    spacing: float
    grain: float
    folds: Array

    def __call__(self, _: Block, block: _Near) -> Array:
        """(midpoint, class, depth): the gathers, and the image as one more class."""
        depths, classes, folds = self.depths, self.offsets.n, self.folds
        bands, time = block.traces.samples(), block.traces.bands.time
        aliasing = 1 / (2 * block.traces.bands.ends * self.spacing * time.d)
        positions, which = block.places.real.copy(), block.which - block.station
        found = np.zeros((len(block.here), classes + 1, depths.n), np.float32)
        for here, ground, out in zip(block.here, block.ground, found, strict=True):
            limits = here - block.reach, here + block.reach
            first, stop = np.searchsorted(positions, limits)
            ways = self._ways(block, here, block.places[first:stop], time.d)
            own = np.arange(*np.searchsorted(block.x, limits))
            own = own[((which[own] >= first) & (which[own] < stop)).all(axis=1)]
            own = own[block.kinds[own] < classes]
            below = np.maximum(depths.values - depths.o - ground, self.grain)
            opening = self.offsets.values[:, None] / below
            mutes = np.clip((WIDEST - opening) / (WIDEST - OPEN), 0, 1).astype(np.float32)
            pairs, kinds = which[own] - first, block.kinds[own]
            begins = (ways[..., 2] > 0).argmax(axis=1)
            starts = np.maximum(begins[pairs].max(axis=1), (mutes > 0).argmax(axis=1)[kinds])
            sums, traces = np.zeros_like(mutes), np.c_[own, pairs, kinds, starts]
            kirchhoff_kernels.add_traces(
                bands, traces, ways, time.o / time.d, aliasing, mutes, sums
            )
            sums *= 2 * self.spacing * math.sqrt(time.d / (4 * np.pi))
            out[:-1] = sums / np.maximum(folds, 1e-9)
            out[-1] = sums.sum(axis=0) / np.maximum((folds * mutes).sum(axis=0), 0.1 * folds.sum())
        return found

    def _ways(self, block: _Near, here: float, places: Array, dt: float) -> Array:
        """(station, depth, 3): the rays from some stations down to the image trace `here`."""
        across, table = here - places.real, _table_at(block.sources, places.real) - block.table
        side = across / self.cell + block.means.shape[1] // 2
        stations = np.c_[table, side, across, places.imag]
        ways = np.empty((len(places), self.depths.n, 3), np.float32)
        kirchhoff_kernels.legs(block.means, stations, self.cell, self.depths.d, 1 / dt, ways)
        return ways


def _table_at(sources: Axis, x: Array) -> Array:
    return np.asarray(((x - sources.o) / sources.d).clip(0, sources.n - 1.001))


def _stations(ends: Array, tops: Array, grain: float) -> tuple[Array, Array]:
    """The distinct places as x + i depth, in order, and the (trace, 2) numbers among them."""

    def coded(rows: slice) -> Array:
        return np.asarray(np.rint(ends[rows] / grain) + 1j * np.rint(tops[rows] / grain))

    parts, which = list(storage.chunks(len(ends), 16)), storage.zeros(ends.shape, np.int64)
    places = np.unique(np.concatenate([np.unique(coded(rows)) for rows in parts]))
    for rows in parts:
        which[rows] = np.searchsorted(places, coded(rows))
    return places * grain, which


def migrate_line(
    line: Line, tops: Array, velocity: Section, classes: int, fhi: float | None
) -> tuple[Array, Array, Axis]:
    """The image, its (midpoint, offset, depth) gathers, and their half-offsets.

    `tops` holds the (trace, 2) depths of the sources and receivers, on the velocity's axis.
    """
    rows, depths, spacing = line.order, velocity.time, abs(line.midpoints.d)
    x, h, tops = line.x[rows], line.h[rows], tops[rows] - depths.o
    ends = np.c_[x - h, x + h]
    tables = Tables.of(velocity, ends.ravel(), tops.ravel())
    span = min(np.abs(h).max(), WIDEST * (depths.last - depths.o)) - np.abs(h).min()
    width = max(span / max(classes - 1, 0.499), spacing / classes)
    offsets = Axis(classes, width, float(np.abs(h).min()), "Half-offset", velocity.midpoints.unit)
    kinds = np.rint((np.abs(h) - offsets.o) / width).clip(0, classes).astype(np.int64)
    grain, bins = min(spacing, depths.d) / 8, len(rows) / typical_fold(line)
    places, which = _stations(ends, tops, grain)
    folds = np.bincount(kinds, minlength=classes)[:classes, None] / bins
    here = velocity.midpoints.values
    ground = np.interp(here, x, tops.mean(axis=1))
    del h, ends, tops
    bands = BandedTraces(
        line.traces, rows, Bands.of(line, 2 * float(tables.means.max()) * spacing, fhi)
    )
    bands = bands if on_cluster() else bands.filtered()
    traces = bands, x, kinds, which, places, 0
    whole = _Near(here, ground, *traces, tables.means, 0, tables.sources, tables.reach)
    work = _Summation(depths, offsets, tables.cell, spacing, grain, folds)
    image = storage.zeros(velocity.data.shape)
    gathers = storage.zeros((velocity.midpoints.n, classes, depths.n))
    blocks = blocks_of(len(here), least=SENT) if on_cluster() else blocks_of(len(here))

    def keep(part: slice, found: Array) -> None:
        gathers[part], image[part] = found[:, :-1], found[:, -1]

    run_by_trace(work, "migration", blocks, whole, keep=keep)
    return image, gathers, offsets
