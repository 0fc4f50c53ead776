"""Kirchhoff depth migration of a line, from the true places of its sources and receivers."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from sfcrs.common import Array, storage
from sfcrs.common.arrays import spread
from sfcrs.engine import Block, Runner, each
from sfcrs.kernels import compiled
from sfcrs.methods.image.velocities import sampled
from sfcrs.methods.image.wave_equation import ending, highest_frequency
from sfcrs.methods.pilot import typical_fold
from sfcrs.model import Axis, Line, Section

CELLS = 120  # of the traveltime grid, down to the last depth
APART = 4  # cells between the sources of two tables
SIDEWAYS = 1.5  # depths that a ray may travel along the line
PER_PERIOD = 6  # samples at the highest frequency, for linear interpolation
BANK, MOST_BANKS = 1.4, 6  # each bank's highest frequency is so many times lower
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
        slowness = 1 / sampled(
            velocity, "velocity", x, velocity.time.o + cell * np.arange(CELLS + 1)
        )
        order = np.argsort(ends)
        rows = np.rint(np.interp(sources.values, ends[order], tops[order]) / cell).clip(0, CELLS)
        plain = np.empty((2 * side + 1, 2 * CELLS + 1), np.float32)
        compiled.born.sweep(np.ones(plain.shape), side, CELLS, plain)
        means = storage.room((sources.n, 2 * side + 1, CELLS + 1))

        def solve(k: int) -> None:
            own, row = slowness[APART * k :][: 2 * side + 1].astype(np.float64), int(rows[k])
            compiled.born.sweep(own, side, row, means[k])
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


def _banks(line: Line, steepest: float, fhi: float | None) -> tuple[Array, float, Array]:
    """The half derivative of each trace in several bands, its time step, and the bands' ends."""
    time, size = line.time, fft.next_fast_len(line.time.n * 5 // 4, real=True)
    some = line.order[spread(len(line.order), 200)]
    power = (np.abs(fft.rfft(line.traces[some] / line.peaks[some, None], size)) ** 2).sum(axis=0)
    top = min(fhi or highest_frequency(power, 1 / (size * time.d)), 0.5 / time.d)
    count = np.clip(1 + math.ceil(math.log(2 * top * steepest) / math.log(BANK)), 1, MOST_BANKS)
    ends, f = top / BANK ** np.arange(count), fft.rfftfreq(size, time.d)
    passed = np.sin(np.pi / 2 * np.clip(3.5 - 3 * f / ends[:, None], 0, 1)) ** 2
    passed[0] = f <= top
    finer = fft.next_fast_len(math.ceil(PER_PERIOD * top * size * time.d), real=True)
    # Linear interpolation weakens the high frequencies, and this makes up for it.
    response = (
        np.sqrt(-2j * np.pi * f) * passed / np.sinc(np.minimum(f, top) * size * time.d / finer) ** 2
    )
    response, nt = (response * finer / size).astype(np.complex64), time.n * finer // size
    banks = storage.room((len(line.order), len(ends), nt))

    def work(rows: slice) -> None:
        spectra = fft.rfft(line.traces[line.order[rows]] * ending(time.n), size)
        banks[rows] = fft.irfft(spectra[:, None] * response, finer)[..., :nt]

    list(each(work, list(storage.chunks(len(banks), len(ends) * finer)), "filtering"))
    return banks, time.d * size / finer, ends


def migrate_line(
    line: Line, tops: Array, velocity: Section, classes: int, fhi: float | None, runner: Runner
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
    banks, dt, bands = _banks(line, 2 * float(tables.means.max()) * spacing, fhi)
    aliasing, grain = 1 / (2 * bands * spacing * dt), min(spacing, depths.d) / 8
    places, which = np.unique(
        np.rint(ends / grain) + 1j * np.rint(tops / grain), return_inverse=True
    )
    places, which = places * grain, which.reshape(-1, 2)
    z, bins = depths.values - depths.o, len(rows) / typical_fold(line)
    folds = np.bincount(kinds, minlength=classes)[:classes, None] / bins
    ground = np.interp(velocity.midpoints.values, x, tops.mean(axis=1))
    image = storage.room(velocity.data.shape)
    gathers = storage.room((velocity.midpoints.n, classes, depths.n))

    def work(block: Block) -> None:
        for ix in range(block.inner.start, block.inner.stop):
            here = velocity.midpoints.values[ix]
            first, stop = np.searchsorted(places.real, (here - tables.reach, here + tables.reach))
            across, near = here - places.real[first:stop], places[first:stop]
            table = ((near.real - tables.sources.o) / tables.sources.d).clip(
                0, tables.sources.n - 1.001
            )
            stations = np.c_[
                table, across / tables.cell + tables.means.shape[1] // 2, across, near.imag
            ]
            ways = np.empty((len(near), depths.n, 3), np.float32)
            compiled.depth.legs(tables.means, stations, tables.cell, depths.d, 1 / dt, ways)
            own = np.arange(*np.searchsorted(x, (here - tables.reach, here + tables.reach)))
            own = own[
                ((which[own] >= first) & (which[own] < stop)).all(axis=1) & (kinds[own] < classes)
            ]
            opening = offsets.values[:, None] / np.maximum(z - ground[ix], grain)
            mutes = np.clip((WIDEST - opening) / (WIDEST - OPEN), 0, 1).astype(np.float32)
            pairs, begins = which[own] - first, (ways[..., 2] > 0).argmax(axis=1)
            starts = np.maximum(begins[pairs].max(axis=1), (mutes > 0).argmax(axis=1)[kinds[own]])
            sums, traces = np.zeros_like(mutes), np.c_[own, pairs, kinds[own], starts]
            compiled.depth.add_traces(banks, traces, ways, line.time.o / dt, aliasing, mutes, sums)
            sums *= 2 * spacing * math.sqrt(dt / (4 * np.pi))
            gathers[ix] = sums / np.maximum(folds, 1e-9)
            image[ix] = sums.sum(axis=0) / np.maximum(
                (folds * mutes).sum(axis=0), 0.1 * folds.sum()
            )

    list(each(work, runner.blocks(velocity.midpoints.n), "migration"))
    return image, gathers, offsets
