"""Fills the gaps between reliable values smoothly, with a finite reach along the line."""

import math

import numpy as np

from sfcrs.common import Array
from sfcrs.core.kernels.fill import mean_around
from sfcrs.engine.tile import Block, Tile, at
from sfcrs.model.aperture import Apertures
from sfcrs.native.lanes import aligned, all_aligned, padded

# Each scale has a half-width in plane apertures, a length in periods, and a weight. That of a
# coarser scale is small, so that it counts only where the finer ones hold nothing.
SCALES = ((0.5, 0.3, 1.0), (1.0, 1.5, 0.1), (2.0, 6.0, 0.01))


class Filler:
    """Normalised convolution at several scales, on a grid with the steps `dx`, `dt` and `dy`."""

    def __init__(self, apertures: Apertures, dx: float, dt: float, dy: float = math.inf) -> None:
        nt = len(apertures.t0)
        plane = np.pad(apertures.plane, (0, padded(nt) - nt), "edge")
        widths, lengths, self._gains = np.array(SCALES).T.copy()
        radii = plane / dy, plane / abs(dx)
        self._radii = np.maximum(np.multiply.outer(widths, radii), 1, dtype="f4")
        self._decays = np.exp(-dt / (lengths * apertures.period))
        self.halo_y, self.halo = (math.ceil(widths[-1] * one.max()) + 1 for one in radii)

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
        count, *_, nx, nt = weighted.shape
        channels = self.channels(count, weights.size // (nx * nt), nx)
        channels[:, 0, :, :nt] = weights
        channels[:, 1:, :, :nt] = weighted.reshape(count, -1, nx, nt).swapaxes(0, 1)
        return self.means(block, channels, otherwise, scales)

    def channels(self, values: int, ny: int, nx: int, *, zeroed: bool = True) -> Array:
        """Room (y, channel, x, time) for the weights, and then for so many weighted `values`."""
        return aligned((ny, values + 1, nx, self._radii.shape[-1]), zeroed=zeroed)

    def means(
        self, block: Block | Tile, channels: Array, otherwise: Array, scales: int = 3
    ) -> Array:
        """As `around`, from `channels` that have been filled."""
        if isinstance(block, Block):
            row = Tile(Block.around(0, 1, 0, 1), block)
            return self.means(row, channels, otherwise, scales)[:, 0]
        ny, *plane = channels.shape
        planes, trace = all_aligned((scales * (ny > 1), *plane), (plane[-1],))
        out = np.empty((plane[0] - 1, *block.shape, otherwise.shape[-1]), np.float32)
        mean_around(
            channels,
            block.first,
            (self._radii[:scales], self._decays, self._gains),
            np.ascontiguousarray(otherwise, np.float64),
            (planes, np.empty((plane[0], 1, plane[-1])), trace),
            out,
        )
        return out
