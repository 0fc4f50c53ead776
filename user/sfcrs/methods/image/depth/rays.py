"""The rays of the Kirchhoff depth migration."""

from dataclasses import dataclass, replace

import numpy as np

from sfcrs.common import Array, storage
from sfcrs.common.threads import each
from sfcrs.methods.image.depth import ray_kernels
from sfcrs.methods.image.depth.eikonal import first_arrivals
from sfcrs.methods.image.depth_models import sampled
from sfcrs.model import Axis, Section
from sfcrs.native.lanes import all_aligned, padded

CELLS = 120  # of the traveltime grid, down to the last depth
APART = 4  # cells between the sources of two tables
SIDEWAYS = 1.5  # depths that a ray may travel along the line


@dataclass(frozen=True, eq=False)
class Tables:
    """First arrivals from sources along the line: (source, side, depth), as mean slownesses.

    Those vary slowly, so a station between two sources, or a little above them, can use them too.
    """

    means: Array
    sources: Axis
    cell: float
    axis: Axis  # the image's depths
    first: int = 0  # of the sources, from which on there are `means`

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
        return cls(means, sources, cell, velocity.time)

    @property
    def reach(self) -> float:
        """How far along the line they hold."""
        return self.cell * (self.means.shape[1] // 2 - 1)

    @property
    def slowest(self) -> float:
        """The greatest of the means."""
        return float(self.means.max())

    def part(self, x: slice, limits: Array) -> "Tables":
        """Those for the stations within these limits."""
        first, last = self._table_at(limits).astype(int)
        return replace(self, means=self.means[first : last + 2], first=first)

    def depths(self, k: int) -> Array:
        """Those of the image, from its top on."""
        return self.axis.values - self.axis.o

    def ways(self, k: int, here: float, places: Array, dt: float) -> Array:
        """(station, 3, depth): the rays from some stations down to the image trace `here`."""
        across, table = here - places.real, self._table_at(places.real) - self.first
        side = across / self.cell + self.means.shape[1] // 2
        stations = np.c_[table, side, across, places.imag]
        z = self.axis.d * np.arange(padded(self.axis.n), dtype=np.float32)
        column, ways = all_aligned((CELLS + 1,), (len(places), 3, len(z)), zeroed=False)
        ray_kernels.legs(self.means, stations, z, self.cell, 1 / dt, column, ways)
        return ways

    def _table_at(self, x: Array) -> Array:
        return np.asarray(((x - self.sources.o) / self.sources.d).clip(0, self.sources.n - 1.001))
