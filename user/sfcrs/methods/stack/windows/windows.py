"""Means of a section or a volume over wide, smooth windows, and along its events."""

import functools
from collections.abc import Sequence

import numpy as np

from sfcrs.common import Array
from sfcrs.core.area import Area
from sfcrs.core.resample import Interpolation
from sfcrs.engine import Tile
from sfcrs.engine.tile import Pair
from sfcrs.methods.stack.windows import along_kernels, kernels
from sfcrs.methods.stack.windows.kernels import TraceLayout
from sfcrs.native.lanes import LANES, aligned, padded, strided

# The window is a triangle. With these half-widths it holds about a hundred independent values of
# a stack, and so measures an energy to about 15 %. Each is the fewest traces, and the apertures.
ON_LINE, IN_SURVEY, PERIODS = (36, 2.5), (8, 1.5), 6


class Windows:
    """Local means. They change slowly, so they are kept in cells of one trace by one period.

    One pass over the area finds the cells, and the next their `sums`, so that only cells are
    read in the wide halo. Sections have to be `padded`; their samples are then those `inside`.
    """

    def __init__(self, area: Area) -> None:
        nt, period, self._area = area.time.n, area.period, area
        length = max(int(period + 0.63), 1)
        margin = max(padded(length + 2), 2 * LANES)
        self.inside, self.size = slice(margin, margin + nt), padded(nt) + 2 * margin
        fewest, apertures = ON_LINE if area.y.n == 1 else IN_SURVEY
        radii = np.maximum(apertures * area.apertures.plane[::length], fewest * area.size)
        self._count, self._reach = len(radii), float(radii.max())
        ends = LANES, padded(len(radii) + 1) + LANES - len(radii)
        radii = np.pad(radii, ends, "edge")  # cells are padded too, while they are summed
        self._radii = area.in_bins(radii)
        place = (np.arange(self.size) - margin + 0.5) / length - 0.5
        places = Interpolation(place.clip(0, self._count - 1)).places
        self.layout = TraceLayout(margin, length, places, np.ones(self.size, np.float32))

    def padded(self, sections: Array) -> Array:
        """A copy of (section, y, x, time), with zeros around each trace unless it has them."""
        out = self.sections(*sections.shape[:-1])
        first = self.inside.start * (sections.shape[-1] < self.size)
        kernels.pad_traces(strided(sections), first, out)
        return out

    def sections(self, *shape: int) -> Array:
        """Empty padded traces."""
        return aligned((*shape, self.size), zeroed=False)

    def traces(self, count: int) -> tuple[Array, ...]:
        """Padded traces of zeros, for a kernel to work in."""
        return tuple(np.zeros((count, self.size), np.float32))

    def cells(self, *shape: int) -> Array:
        """Empty cells of traces."""
        return np.empty((*shape, self._count), np.float32)

    def halo_of(self, shrink: int = 1) -> Pair:
        """The bins that `sums` reads around a tile."""
        return self._area.halo(self._reach / shrink)

    def sums(self, tile: Tile, cells: Array, shrink: int = 1, periods: int = PERIODS) -> Array:
        """The sums of a tile's `cells` (channel, y, x, cell) in the windows of its inner bins.

        Those may `shrink`, or reach up to 16 `periods`. Only ratios of the sums have a meaning.
        """
        cells, first = (
            tile.grown(halo := self.halo_of(shrink)).own(cells),
            tile.narrowed(halo).first,
        )
        radii, taps = np.maximum(self._radii / shrink, 1, dtype="f4"), _triangle(periods // shrink)
        amid_zeros = np.empty((*cells.shape[:-1], radii.shape[1]), np.float32)
        kernels.pad_traces(strided(cells), LANES, amid_zeros)
        scratch = np.empty((cells.shape[2] + 2, radii.shape[1]), np.float32)
        sums = np.empty((len(cells), *tile.shape, self._count))
        kernels.window_sums(amid_zeros, first, radii, taps, scratch, sums)
        return sums


@functools.cache
def _triangle(reach: int) -> Array:
    reach = max(reach, 2)
    return reach - np.abs(np.arange(1 - reach, reach, dtype=np.float32))


def along_events(layers: Array, dips: Array, steps: Sequence[Pair], tile: Tile, out: Array) -> None:
    """Averages padded `layers` along padded `dips`, for the inner bins of a `tile`. See `follow`.

    With the steps 1, 2, 4 and so on the means cover triangles of twice the longest step.
    """
    corners = tile.y.first, tile.y.within.stop, tile.x.first, tile.x.within.stop
    scratch, table = aligned(layers.shape, zeroed=False), np.array(steps, np.int64).reshape(-1, 2)
    along_kernels.follow(layers, dips, table, corners, scratch, strided(out))


def steps_of(area: Area, counts: Sequence[int]) -> list[Pair]:
    """Steps along y and x, each about as long as one of these `counts` of `area.size`."""
    steps = (np.floor(area.in_bins(count * area.size) + 0.49) for count in counts)
    return [(int(y), int(x)) for y, x in steps]


def reach_of(steps: Sequence[Pair]) -> Pair:
    """The halo that they need together."""
    return sum(y for y, _ in steps), sum(x for _, x in steps)
