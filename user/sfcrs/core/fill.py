"""Fills the gaps between reliable values smoothly, with a finite reach."""

import numpy as np

from sfcrs.common import Array
from sfcrs.core.area import Area
from sfcrs.core.kernels.fill import mean_around
from sfcrs.engine.tile import ONE_ROW, Block, Tile
from sfcrs.native.lanes import aligned, all_aligned, padded

# Each scale has a half-width in plane apertures, a length in periods, and a weight. That of a
# coarser scale is small, so that it counts only where the finer ones hold nothing.
SCALES = ((0.5, 0.3, 1.0), (1.0, 1.5, 0.1), (2.0, 6.0, 0.01))


class Filler:
    """Normalised convolution on an area, at the first so many of the SCALES."""

    def __init__(self, area: Area, scales: int = len(SCALES)) -> None:
        apertures, nt = area.apertures, area.time.n
        widths, lengths, self._gains = np.array(SCALES[:scales]).T.copy()
        radii = area.in_bins(np.pad(apertures.plane, (0, padded(nt) - nt), "edge"))
        self._radii = np.maximum(np.multiply.outer(widths, radii), 1, dtype="f4")
        self._decays = np.exp(-1 / (lengths * area.period))
        self.halo = area.halo(widths[-1] * apertures.plane)

    def around(self, tile: Tile, weighted: Array, weights: Array, otherwise: Array) -> Array:
        """(value, inner y, inner x, time): the weighted mean of the neighbours.

        The outer values (value, y, x, time) come with their `weights` applied. `otherwise` is
        (value, time), for where nothing is in reach.
        """
        (count, ny, nx, nt), size = weighted.shape, self._radii.shape[-1]
        channels = aligned((ny, count + 1, nx, size))
        channels[:, 0, :, :nt], channels[:, 1:, :, :nt] = weights, weighted.swapaxes(0, 1)
        planes, trace = all_aligned((len(self._gains) * (ny > 1), count + 1, nx, size), (size,))
        scales, out = (
            (self._radii, self._decays, self._gains),
            np.empty((count, *tile.shape, nt), "f4"),
        )
        scratch = planes, np.empty((count + 1, 1, size)), trace
        mean_around(
            channels, tile.first, scales, np.array(otherwise, "f8", order="C"), scratch, out
        )
        return out

    def on_line(self, block: Block, weighted: Array, weights: Array, otherwise: Array) -> Array:
        """The same for arrays that have no axis y."""
        return self.around(Tile(ONE_ROW, block), weighted[:, None], weights, otherwise)[:, 0]
