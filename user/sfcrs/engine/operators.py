"""Lays out the events of a block as the points that kernels work through, and reads them back."""

import numpy as np

from sfcrs.common.arrays import Array
from sfcrs.engine.grid import SearchGrid
from sfcrs.engine.traces import TraceReader
from sfcrs.kernels.layout import POINT
from sfcrs.model.attributes import Coefficients
from sfcrs.model.bounds import Bounds

# Points are grouped in slabs of this many samples, within which the aperture changes little.
SLAB = 96


class Operators:
    """The `chosen` (event, midpoint, time) samples at `part` of the surface and the times `t0`.

    `operator`, `width` and `reach` broadcast against `chosen`. Samples at or before time zero
    are left out. `records` and `gather` are what a kernel takes.
    """

    def __init__(
        self,
        reader: TraceReader,
        part: slice,
        t0: Array,
        chosen: Array,
        operator: Coefficients,
        width: Array,
        reach: Array,
    ) -> None:
        self._reader, self._part, self._operator, self.shape = reader, part, operator, chosen.shape
        dt = reader.line.time.d
        ix, it, event = np.nonzero((chosen & (t0 > dt / 4)).transpose(1, 2, 0))
        slab = (np.maximum(t0 - t0[0], 0) / (dt * SLAB)).astype(np.uint16)[it]
        order = np.argsort(slab, kind="stable")
        self.where = event[order], ix[order], it[order]
        self.records = records = np.zeros(len(order), POINT)
        records["x"], records["e"], records["slowness"] = reader.sites[part][ix[order]].T
        records["t0"], x = t0[it[order]] / dt, reader.surface.x[part]
        records["group"] = slab[order].astype(np.int64) * len(x) + ix[order]
        records["width"], records["reach"] = self.take(width), self.take(reach)
        records["a"] = self.take(operator.a) / dt
        records["b"], records["c"] = self.take(operator.b) / dt**2, self.take(operator.c) / dt**2
        self.buffer = reader.load(x, float(records["width"].max(initial=0)))

    def take(self, values: Array) -> Array:
        """Each point's value, from an array that broadcasts to (event, midpoint, time)."""
        return np.broadcast_to(values, self.shape)[self.where]

    def bound(self, bounds: Bounds) -> None:
        """Keeps searches inside the bounds, or no further outside them than the points are."""
        records, dt = self.records, self._reader.line.time.d
        for name, low, high, unit in (("a", *bounds[:2], dt), ("c", *bounds[2:], dt**2)):
            records[f"{name}min"] = np.minimum(self.take(low) / unit, records[name])
            records[f"{name}max"] = np.maximum(self.take(high) / unit, records[name])

    def drop_clipped(self) -> None:
        """Zeroes the `coh` of points that a search has drawn to the edge of the angle range.

        Such an operator only grazes an event that the range is meant to keep out.
        """
        records, start = self.records, self.take(self._operator.a) / self._reader.line.time.d
        moved = ~np.isclose(records["a"], start, rtol=1e-5, atol=0)
        records["coh"] *= ~moved | (
            (records["amin"] < records["a"]) & (records["a"] < records["amax"])
        )

    def panel(self, name: str) -> Array:
        """What was measured (`coh`, `fold` or `lean`), and zero at the samples left out."""
        panel = np.zeros(self.shape, np.float32)
        panel[self.where] = self.records[name]
        return panel

    def operator(self) -> Coefficients:
        """The points' coefficients, and the given ones at the samples left out."""
        dt, given = self._reader.line.time.d, self._operator
        found = Coefficients(*(np.array(np.broadcast_to(one, self.shape), float) for one in given))
        for name, values, scale in zip("abc", found, (dt, dt**2, dt**2), strict=True):
            values[self.where] = self.records[name] * np.float64(scale)
        return found

    def measured(self, grid: SearchGrid, chosen: Array) -> Array:
        """What has been found at the `chosen` nodes, as the grid interpolates it."""
        found = self.operator(), chosen, self.panel("coh"), self.panel("fold")
        return grid.measured(self._part, *found)
