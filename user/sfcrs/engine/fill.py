"""Fills the gaps between reliable values smoothly, with a finite reach along the line."""

import math

import numpy as np

from sfcrs.common import Array
from sfcrs.engine.block import Block, Tile, at
from sfcrs.engine.windows import in_triangles
from sfcrs.kernels import compiled
from sfcrs.kernels.layout import aligned, padded
from sfcrs.model.aperture import Apertures

# Each scale has a half-width in plane apertures, a length in periods, and a weight. That of a
# coarser scale is small, so that it counts only where the finer ones hold nothing.
SCALES = ((0.5, 0.3, 1.0), (1.0, 1.5, 0.1), (2.0, 6.0, 0.01))
LAST_RESORT = 1e-5


class Filler:
    """Normalised convolution at several scales, on a grid with the steps `dx`, `dt` and `dy`."""

    def __init__(self, apertures: Apertures, dx: float, dt: float, dy: float = math.inf) -> None:
        nt = len(apertures.t0)
        plane = np.pad(apertures.plane, (0, padded(nt) - nt), "edge")
        self._radii, self._period = (plane / dy, plane / abs(dx)), apertures.period / dt
        self.halo_y, self.halo = (math.ceil(SCALES[-1][0] * one.max()) + 1 for one in self._radii)

    def fill(
        self, block: Block | Tile, values: Array, reliability: Array, otherwise: Array
    ) -> Array:
        """(value, inner midpoint, time) from the outer `values` and their `reliability`.

        A value with reliability 1 stays, one with reliability 0 is replaced, and those between are
        blended. `otherwise` is (value, time), for where nothing is in reach.
        """
        around = self.around(block, reliability * values, reliability, otherwise)
        return around + at(reliability, block.within) * (at(values, block.within) - around)

    def around(
        self,
        block: Block | Tile,
        weighted: Array,
        weights: Array,
        otherwise: Array,
        scales: int = 3,
    ) -> Array:
        """The weighted mean of the neighbours, from values that have their weights applied."""
        if isinstance(block, Block):
            row = Tile(Block.around(0, 1, 0, 1), block)
            return self.around(row, weighted[:, None], weights[None], otherwise, scales)[:, 0]
        count, ny, nx, nt = weighted.shape
        channels = aligned((count + 1, ny, nx, padded(nt)))
        channels[0, ..., :nt], channels[1:, ..., :nt] = weights, weighted
        sums = np.zeros(((count + 1) * block.y.size, block.x.size, padded(nt)))
        for width, length, weight in SCALES[:scales]:
            along_y, radii = (np.maximum(width * one, 1, dtype="f4") for one in self._radii)
            rows = in_triangles(channels, 1, block.y, along_y).reshape(len(sums), nx, -1)
            decay, scratch = math.exp(-1 / (length * self._period)), aligned((padded(nt),))
            compiled.fill.spread(rows, block.x.first, radii, decay, weight, scratch, sums)
        sums = sums.reshape(count + 1, *block.shape, -1)[..., :nt]
        return (sums[1:] + LAST_RESORT * otherwise[:, None, None]) / (sums[0] + LAST_RESORT)
