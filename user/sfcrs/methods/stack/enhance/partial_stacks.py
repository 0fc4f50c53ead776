"""Makes traces at any places from the partial stacks of a line or a survey."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from sfcrs.common import Array
from sfcrs.core.events import distinct_terms, known_at
from sfcrs.core.grid import NodeGrid
from sfcrs.core.kernels.layout import FRACTION
from sfcrs.core.patches import PADDING, Patches
from sfcrs.core.reader import Reader
from sfcrs.core.setup import Setup
from sfcrs.engine.runner import run_tiles_by_trace
from sfcrs.engine.tile import Square, Tile
from sfcrs.methods.stack.enhance import kernels
from sfcrs.model import Cube, Cube3
from sfcrs.native.lanes import LANES, aligned

UNSURE = 0.05  # the weight of an operator that was filled in, where a reliable one has 1


@dataclass(frozen=True)
class Gathers:
    """The traces that are to be made, by bin and then by offset, and their `rows` in the result.

    `places` is (trace, 4), as the kernel takes it. `counts` (y, x) has the traces of each bin.
    """

    rows: Array
    places: Array
    counts: Array

    def part(self, x: slice, y: slice) -> "Gathers":
        """Those of some of the bins."""
        starts = np.r_[0, self.counts.cumsum()]
        firsts = self.counts.shape[1] * np.arange(len(self.counts))[y]
        own = np.concatenate([np.arange(*starts[[k + x.start, k + x.stop]]) for k in firsts])
        return Gathers(self.rows[own], self.places[own], self.counts[y, x])


@dataclass(frozen=True)
class Neighbours:
    """They lie within a `share` of the aperture, and within `reach` in half-offset."""

    share: float
    reach: float
    minsnr: float | None

    def stack(
        self, cube: Cube | Cube3, reader: Reader, setup: Setup, gathers: Gathers, out: Array
    ) -> None:
        """Sets the gathers' rows of `out`."""

        def keep(part: Square, traces: Array) -> None:
            out[gathers.part(part[1], part[0]).rows] = traces

        work = partial(self._stacked, setup.grid().thinned())
        run_tiles_by_trace(work, "partial stacks", setup.tiles(), cube, reader, gathers, keep=keep)

    def _stacked(
        self, search: NodeGrid, tile: Tile, cube: Cube | Cube3, reader: Reader, gathers: Gathers
    ) -> Array:
        """The traces of a tile."""
        nodes, apertures, nt = search.nodes, search.apertures, reader.time.n
        found, margin, present = known_at(cube, nodes, None, self.minsnr)
        chosen, starts = (
            distinct_terms(found, present, apertures),
            np.r_[0, gathers.counts.cumsum()],
        )
        width = np.maximum(self.share * apertures.half_width(found), search.size)
        operators = search.operators(reader, chosen, found, width)
        event, site, _ = operators.where
        weights = operators.take(UNSURE + np.clip(margin / 4, 0, 1)) * (event == 0)
        order = np.argsort(site, kind="stable")
        points, weights = operators.points[order], weights[order]
        firsts = np.searchsorted(site[order], np.arange(len(starts)))
        fade = np.pad(Patches(reader, cube.time).fade.astype("f4"), (PADDING, PADDING + LANES))
        sums = aligned((LANES, 4, nt + 2 * len(fade)))
        scratch = 0 * fade, aligned((FRACTION + 1, LANES)), sums
        traces = np.zeros((len(gathers.places), nt), np.float32)
        for k in range(len(starts) - 1):
            here, own = slice(*firsts[k : k + 2]), slice(*starts[k : k + 2])
            some = operators.buffer, points[here], weights[here], gathers.places[own]
            kernels.partial(*some, self.reach, UNSURE / 4, fade, scratch, traces[own])
        traces /= np.float32(reader.gain)
        return traces
