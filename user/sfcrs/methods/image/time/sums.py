"""Kirchhoff time migration with an rms velocity: of a section, a volume or a line."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sfcrs.common import Array, storage
from sfcrs.common.arrays import spread
from sfcrs.common.threads import each
from sfcrs.methods.image.kirchhoff.antialias import Bands
from sfcrs.methods.image.time import kernels
from sfcrs.methods.image.time.stations import under
from sfcrs.model import Axis, Section, Volume
from sfcrs.native.lanes import LANES, aligned, padded, widened

FEWEST = 8  # bins along an axis; across fewer, a survey is a wide line


def migrate_section(section: Section, velocity: Array, steepest: float) -> Array:
    """With a velocity on the section's axes, up to an angle in radians."""
    out = storage.zeros(section.data.shape)
    _Sum.of(section.data, velocity, section.time, section.midpoints, steepest)(
        section.data, velocity, out, lambda work, parts: each(work, parts, "migration")
    )
    return out


def migrate_volume(volume: Volume, velocity: Array, steepest: float) -> Array:
    """Along x and then along y, which is exact in a constant velocity (Gibson and others, 1983)."""
    out = storage.zeros(volume.data.shape)
    out[:] = volume.data
    for axes, grid in ((0, 1, 2), volume.bins.x), ((1, 0, 2), volume.bins.y):
        rows, speeds = out.transpose(axes), velocity.transpose(axes)
        if grid.n >= FEWEST:
            sample = rows[np.ix_(spread(len(rows), 14), spread(grid.n, 14))].reshape(
                -1, volume.time.n
            )
            along = _Sum.of(sample, speeds, volume.time, grid, steepest)

            def work(
                k: int, along: _Sum = along, rows: Array = rows, speeds: Array = speeds
            ) -> None:
                along(rows[k], speeds[k], rows[k], map)

            list(each(work, range(len(rows)), "migration"))
    return out


@dataclass(frozen=True, eq=False)
class _Sum:
    """The migration of a section. `step` is twice that between its traces."""

    bands: Bands
    time: Axis
    step: float
    sine: float
    reach: int

    @classmethod
    def of(cls, data: Array, velocity: Array, time: Axis, grid: Axis, steepest: float) -> "_Sum":
        step, sine = 2 * abs(grid.d), math.sin(steepest)
        bands = Bands.of(data[spread(len(data), 200)], time, sine * step / velocity.min(), None)
        return cls(
            bands,
            time,
            step,
            sine,
            min(math.ceil(sine * time.last * velocity.max() / step), grid.n),
        )

    def __call__(self, data: Array, velocity: Array, out: Array, run: Callable[..., Any]) -> None:
        """Sets `out`, which may be the `data`. `run` is like `map`."""
        bands, fine, count, reach = self.bands, self.bands.time, len(data), self.reach
        shape = len(bands.ends), fine.n, (padded(count) + 2 * reach + LANES) | LANES
        filtered, times = storage.zeros(shape), np.r_[fine.o, self.time.values] / fine.d
        aliasing = 1 / (2 * bands.ends * fine.d)

        def filter_some(first: int) -> None:
            some = bands(data[first : first + 4 * LANES]).transpose(1, 2, 0)
            filtered[..., reach + first :][..., : some.shape[2]] = some * np.float32(
                math.sqrt(fine.d)
            )

        def sum_some(first: int) -> None:
            speeds = velocity[np.arange(first, first + LANES).clip(max=count - 1)]
            slowness = np.ascontiguousarray(self.step / fine.d / speeds.T, np.float32)
            found = np.empty_like(slowness)
            kernels.migrate(
                filtered, slowness, reach + first, reach, times, aliasing, self.sine, found
            )
            out[first : first + LANES] = found.T[: count - first]

        list(run(filter_some, range(0, count, 4 * LANES)))
        list(run(sum_some, range(0, count, LANES)))


@dataclass(frozen=True, eq=False)
class RmsRays:
    """As `summation.Rays`, for an rms `velocity` (midpoint, time) up to the angle `steepest`.

    The top is the level from which its times count. `above` is the velocity down to the stations.
    """

    velocity: Array
    above: Array
    time: Axis
    steepest: float
    reach: float
    slowest: float

    @classmethod
    def of(
        cls, velocity: Section, above: Array, steepest: float, last: float, widest: float
    ) -> "RmsRays":
        """For traces that end at the time `last`, and whose half-offsets go up to `widest`."""
        speeds = velocity.data
        reach = math.sin(steepest) * float(speeds.max()) * last / 2 + widest
        return cls(speeds, above, velocity.time, steepest, reach, 1 / float(speeds.min()))

    def part(self, x: slice, limits: Array) -> "RmsRays":
        """Those to some of the image traces."""
        return replace(self, velocity=self.velocity[x], above=self.above[x])

    def depths(self, k: int) -> Array:
        """As straight rays have them."""
        return np.asarray(self.velocity[k] * self.time.values / 2)

    def ways(self, k: int, here: float, places: Array, dt: float) -> Array:
        """(station, 3, sample)."""
        tops, which = np.unique(places.imag, return_inverse=True)
        found = under(
            tops[:, None], self.above[k] * dt, self.velocity[k] * dt, self.time.values / dt
        )
        down, slowness = found[0] * (found[0] > 0.01), found[1]
        rows = widened(down / slowness), widened(slowness, "edge")
        ways = aligned((len(places), 3, padded(self.time.n)), zeroed=False)
        kernels.legs(*rows, which, here - places.real, math.cos(self.steepest), ways)
        return ways
