"""Fills the gaps between reliable values smoothly, with a finite reach along the line."""

import math

import numpy as np

from sfcrs.common import Array
from sfcrs.engine.block import Block
from sfcrs.kernels import compiled
from sfcrs.kernels.layout import aligned, padded
from sfcrs.model.aperture import Apertures

# Each scale has a half-width in plane apertures, a length in periods, and a weight. That of a
# coarser scale is small, so that it counts only where the finer ones hold nothing.
SCALES = ((0.5, 0.3, 1.0), (1.0, 1.5, 0.1), (2.0, 6.0, 0.01))
LAST_RESORT = 1e-5


class Filler:
    """Normalised convolution at several scales, on a grid with the steps `dx` and `dt`."""

    def __init__(self, apertures: Apertures, dx: float, dt: float) -> None:
        nt = len(apertures.t0)
        self._radii = np.pad(apertures.plane / abs(dx), (0, padded(nt) - nt), "edge")
        self._period = apertures.period / dt
        self.halo = math.ceil(SCALES[-1][0] * self._radii.max()) + 1

    def fill(self, block: Block, values: Array, reliability: Array, otherwise: Array) -> Array:
        """(value, inner midpoint, time) from the outer `values` and their `reliability`.

        A value with reliability 1 stays, one with reliability 0 is replaced, and those between are
        blended. `otherwise` is (value, time), for where nothing is in reach.
        """
        around = self.around(block, reliability * values, reliability, otherwise)
        return around + reliability[block.within] * (values[:, block.within] - around)

    def around(
        self, block: Block, weighted: Array, weights: Array, otherwise: Array, scales: int = 3
    ) -> Array:
        """The weighted mean of the neighbours, from values that have their weights applied."""
        count, nx, nt = weighted.shape
        channels = aligned((nx, count + 1, padded(nt)))
        channels[:, 0, :nt] = weights
        channels[:, 1:, :nt] = weighted.transpose(1, 0, 2)
        sums, row = np.zeros((block.size, *channels.shape[1:])), aligned((padded(nt),))
        for width, length, weight in SCALES[:scales]:
            radii = np.maximum(width * self._radii, 1).astype(np.float32)
            decay = math.exp(-1 / (length * self._period))
            compiled.fill.spread(channels, block.first, radii, decay, weight, row, sums)
        sums = sums[..., :nt].transpose(1, 0, 2)
        return (sums[1:] + LAST_RESORT * otherwise[:, None]) / (sums[0] + LAST_RESORT)
