"""The bins and samples of a survey at which attributes are searched, and the way back to all."""

import math
from dataclasses import dataclass, replace

import numpy as np

from sfcrs.common import Array
from sfcrs.core.area import Area
from sfcrs.core.grid import WIDEST_STEP, nodes_of
from sfcrs.engine.tile import Results, Square, Tile, at
from sfcrs.methods.search.survey import kernels
from sfcrs.model import Axis
from sfcrs.model.aperture import Apertures
from sfcrs.model.attributes import Coefficients
from sfcrs.model.volume import COEFFICIENTS
from sfcrs.native.lanes import LANES

STEPS = 3.0  # about so many steps between nodes span the half-width of a typical aperture
MEASURED = (*COEFFICIENTS, "coh", "fold")  # the channels of an array at the nodes


@dataclass(frozen=True, eq=False)
class Nodes:
    """A regular grid `area`, which is `taken` from the y, x and time of the `whole` one."""

    whole: Area
    area: Area
    taken: tuple[slice, slice, slice]

    @classmethod
    def of(cls, whole: Area) -> "Nodes":
        """The nodes of an area."""
        typical = whole.in_bins(float(np.median(whole.apertures.plane)) / STEPS)
        steps = np.clip(typical + 0.3, 1, np.clip(np.array(whole.shape) // 3, 1, WIDEST_STEP))
        y, x = (
            slice((count - 1) % step // 2, None, step)
            for count, step in zip(whole.shape, steps.astype(int).tolist(), strict=True)
        )
        samples = nodes_of(whole.time, whole.apertures.period).tolist()
        time = slice(samples[0], None, samples[1] - samples[0] if samples[1:] else whole.time.n)
        area = Area(
            _every(whole.time, time),
            whole.apertures.at(time),
            _every(whole.y, y),
            _every(whole.x, x),
            whole.runner,
            (whole.y, whole.x),
        )
        return cls(whole, area, (y, x, time))

    @property
    def scales(self) -> tuple[float, float]:
        """What turns the dips along y and along x into samples per node."""
        return self.area.y.d / self.area.time.d, self.area.x.d / self.area.time.d

    def places(self, part: Square) -> tuple[Array, Array, Array]:
        """The y, x and times of some nodes."""
        return self.area.y.values[part[0]], self.area.x.values[part[1]], self.area.time.values

    def sampled(self, panels: list[Array]) -> Array:
        """(panel, y, x, time): the values of panels at the nodes."""

        def work(tile: Tile) -> Results:
            return {"nodes": np.array([at(one[self.taken], tile.inner) for one in panels])}

        return self.area.run(work, "sampling")["nodes"]

    def interpolated(self, nodes: Array) -> Results:
        """The MEASURED panels at every sample, each (y, x, time)."""
        area, whole = self.area, self.whole
        y, x, times = (
            np.clip((np.arange(fine.n) - taken.start) / taken.step, 0, coarse.n - 1)
            for fine, coarse, taken in zip(
                (whole.y, whole.x, whole.time), (area.y, area.x, area.time), self.taken, strict=True
            )
        )

        def work(tile: Tile) -> Results:
            rows, columns = y[tile.y.inner], x[tile.x.inner]
            south, west = int(rows[0]), int(columns[0])
            part = slice(south, math.ceil(rows[-1]) + 1), slice(west, math.ceil(columns[-1]) + 1)
            field, out = in_lanes(at(nodes, part)), np.empty((*tile.shape, len(times), LANES), "f4")
            # Whole numbers are taken off, which changes no fraction.
            kernels.interpolate(field, rows - south, columns - west, times, self.scales, out)
            return {name: out[None, ..., k] for k, name in enumerate(MEASURED)}

        found = replace(whole, others=(area.y, area.x)).run(work, "interpolating")
        return {name: one[0] for name, one in found.items()}


def in_lanes(channels: Array) -> Array:
    """(y, x, time, lane): the channels as the first lanes of a vector."""
    field = np.zeros((*channels.shape[1:], LANES), np.float32)
    field[..., : len(channels)] = np.moveaxis(channels, 0, -1)
    return field


def half_width(apertures: Apertures, values: Array) -> Array:
    """The radius of the aperture: that of the Fresnel zone in its narrowest direction."""
    xx, xy, yy = values[5:8] - values[2:5]
    largest = np.abs(xx + yy) / 2 + np.hypot((xx - yy) / 2, xy)
    return apertures.half_width(Coefficients(largest, 0 * largest, largest))


def _every(axis: Axis, taken: slice) -> Axis:
    values = axis.values[taken]
    return replace(axis, n=len(values), d=axis.d * taken.step, o=float(values[0]))
