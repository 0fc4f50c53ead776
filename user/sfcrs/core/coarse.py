"""A survey is searched and smoothed on coarser bins and samples, and interpolated once.

Attributes hardly change within an aperture, and a survey has very many bins in one.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from sfcrs.common import Array
from sfcrs.core.grid import WIDEST_STEP
from sfcrs.core.kernels.coarse import along_dips
from sfcrs.core.setup import Setup
from sfcrs.engine import Results, Tile
from sfcrs.model import Bins, Cube3
from sfcrs.model.volume import COEFFICIENTS
from sfcrs.native.lanes import LANES

STEPS = 3.0  # about so many coarse bins span the half-width of a typical aperture
PANELS = (*COEFFICIENTS, "coh", "fold")


@dataclass(frozen=True, eq=False)
class CoarseBins:
    """A `setup` whose axes are `taken` from the y, x and time of the `whole` one."""

    whole: Setup
    setup: Setup
    taken: tuple[slice, slice, slice]

    @classmethod
    def of(cls, whole: Setup) -> "CoarseBins":
        typical = whole.in_bins(float(np.median(whole.apertures.plane)) / STEPS)
        steps = np.clip(typical + 0.3, 1, np.clip(np.array(whole.shape) // 3, 1, WIDEST_STEP))
        y, x = (
            slice((count - 1) % step // 2, None, step)
            for count, step in zip(whole.shape, steps.astype(int).tolist(), strict=True)
        )
        grid, surface = whole.grid(), whole.surface.part(x)
        side = max(round(whole.side / x.step), 4)
        axes = grid.time, grid.apertures, whole.y.part(y), surface.midpoints
        setup = Setup(*axes, whole.settings, surface, side=side)
        return cls(whole, setup, (y, x, slice(grid.nodes[0], None, grid.spacing)))

    def cube(self, panels: dict[str, Array], *further: dict[str, Array]) -> Cube3:
        """The cube of coarse (y, x, time) panels."""
        bins = Bins(self.setup.x, self.setup.y)
        return Cube3(panels, self.setup.time, bins, self.whole.settings, further=further)

    def sampled(self, cube: Cube3) -> Cube3:
        """A cube of the whole survey, on the coarse bins."""
        events = map(cube.event, range(cube.events))
        return self.cube(*({name: one[name][self.taken] for name in PANELS} for one in events))

    def interpolated(self, coarse: Cube3) -> list[dict[str, Array]]:
        """The PANELS of each event, at every sample of the whole survey."""
        whole, setup = self.whole, self.setup
        places = (
            np.clip((np.arange(fine.n) - taken.start) / taken.step, 0, count - 1)
            for fine, count, taken in zip(
                (whole.y, whole.x, whole.time), coarse["px"].shape, self.taken, strict=True
            )
        )
        scales = setup.y.d / setup.time.d, setup.x.d / setup.time.d
        work = partial(_interpolated, scales, whole.apertures.dips_apart)
        found = whole.run(work, "interpolating", _Between(coarse, *places))
        return [{name: one[k] for name, one in found.items()} for k in range(coarse.events)]


@dataclass(frozen=True, eq=False)
class _Between:
    """Places between the samples of a `coarse` cube, counted along each of its axes."""

    coarse: Cube3
    y: Array
    x: Array
    times: Array

    def part(self, x: slice, y: slice) -> "_Between":
        """Some of them, with the coarse bins around."""
        rows, columns = (slice(int(at[0]), math.ceil(at[-1]) + 1) for at in (self.y[y], self.x[x]))
        places = self.y[y] - rows.start, self.x[x] - columns.start  # which changes no fraction
        return _Between(self.coarse.part(columns, rows), *places, self.times)


def _interpolated(scales: tuple[float, float], apart: Array, tile: Tile, at: _Between) -> Results:
    events = at.coarse.events
    field = np.zeros((events, *at.coarse["px"].shape, LANES), np.float32)
    for k, lane in np.ndindex(events, len(PANELS)):
        field[k, ..., lane] = at.coarse.event(k)[PANELS[lane]]
    out = np.zeros((events, *tile.shape, len(at.times), LANES), np.float32)
    along_dips(field, at.y, at.x, at.times, scales, apart, out)
    return {name: out[..., lane] for lane, name in enumerate(PANELS)}
