"""The samples at which attributes are searched, and the interpolation back to all samples.

Attributes hardly change along a wavelet or within an aperture, so most samples need no search.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sfcrs.common import Array
from sfcrs.core.area import Area
from sfcrs.core.events import Panels
from sfcrs.core.kernels.layout import NODE
from sfcrs.core.kernels.nodes import NodePlaces, interpolate_nodes, line_up, record_nodes
from sfcrs.core.kernels.scatter import VALUES
from sfcrs.core.moves import empty_sums
from sfcrs.core.operators import Found, Operators, Terms
from sfcrs.core.reader import Reader
from sfcrs.engine.tile import Block
from sfcrs.model import Axis, Cube
from sfcrs.native.lanes import strided

WIDEST_STEP = 8  # midpoints
# At least so many steps span the half-width of the aperture. A survey has more nodes within it.
STEPS_ON_LINE, STEPS_IN_SURVEY = 5.5, 3.5
MEASURED = ("coh", "angle", "knip", "kn", "fold")


def nodes_of(time: Axis, period: float, stride: int | None = None) -> Array:
    """The samples to work at: `stride` apart, by default about a quarter of a period."""
    stride = min(stride or max(int(period / time.d / 4 + 0.7), 1), time.n)
    return np.arange(stride // 2, time.n, stride)


@dataclass(frozen=True, eq=False)
class NodeGrid(Area):
    """The `nodes` among the samples of an area, in every bin, or in fewer where apertures are wide.

    Its own time axis and apertures are those of the nodes. `steps` is (y or x, node): the distance
    between the bins that have a node.
    """

    area: Area
    nodes: Array
    steps: Array

    @classmethod
    def of(cls, area: Area, stride: int | None) -> "NodeGrid":
        """With `stride` 1 it has every sample."""
        nodes = nodes_of(area.time, area.apertures.period, stride)
        steps = area.in_bins(area.apertures.plane[nodes])
        steps /= STEPS_ON_LINE if area.y.n == 1 else STEPS_IN_SURVEY
        return cls.at(area, nodes, np.clip(steps + 1e-3, 1, 1 if stride == 1 else WIDEST_STEP))

    @classmethod
    def at(cls, area: Area, nodes: Array, steps: Array) -> "NodeGrid":
        """The grid with these evenly spaced `nodes`."""
        spacing = int(nodes[1] - nodes[0]) if len(nodes) > 1 else area.time.n
        time, apertures = area.time.part(slice(nodes[0], None, spacing)), area.apertures.at(nodes)
        return cls(time, apertures, area.y, area.x, area, nodes, steps.astype(np.int32))

    @cached_property
    def times(self) -> Array:
        """The times of the nodes."""
        return self.area.time.values[self.nodes]

    @property
    def spacing(self) -> int:
        """The samples between nodes."""
        return round(self.time.d / self.area.time.d)

    @cached_property
    def apart(self) -> Array:
        """At every sample: dips that differ by less, in samples per trace, belong to one event."""
        return self.area.apertures.dips_apart * abs(self.x.d) / self.area.time.d

    def thinned(self) -> "NodeGrid":
        """Every second node. The patches of the default grid then add up to 1, and not to 2."""
        return NodeGrid.at(self.area, self.nodes[::2].copy(), self.steps[:, ::2])

    def taken(self, x: slice, y: slice = slice(0, 1)) -> Array:
        """(site, node): whether it is on the grid, as the middle and the ends of each axis are."""
        places = (np.arange(part.start, part.stop, dtype=np.int32)[:, None] for part in (y, x))
        along_y, along_x = (
            ((bins - (count - 1) // 2) % steps == 0) | (bins == 0) | (bins == count - 1)
            for bins, count, steps in zip(places, self.shape, self.steps, strict=True)
        )
        return (along_y[:, None] & along_x).reshape(-1, len(self.nodes))

    def operators(
        self, reader: Reader, chosen: Array, start: Terms, width: Array | None = None
    ) -> Operators:
        """Operators at the `chosen` nodes, in their own apertures unless a `width` is given."""
        width = self.apertures.half_width(start) if width is None else width
        return Operators(reader, self.times, chosen, start, width, self.apertures.half_offset)

    def measured(self, cube: Cube, found: Found, chosen: Array, most: int | None = None) -> Array:
        """(event, midpoint, node): the NODE of each `chosen` operator, or of the `most` best."""
        nodes = np.empty((most or len(chosen), *chosen.shape[1:]), NODE)
        values, steps = (*found.terms, found.coh, found.fold), (self.x.d, self.area.time.d)
        record_nodes(values, chosen, cube.surface.ground, self.apertures.t0, steps, nodes)
        return nodes

    def interpolated(
        self, block: Block, measured: Array, more: Iterable[str] = ()
    ) -> tuple[Array, Panels]:
        """The MEASURED panels of the inner midpoints, and empty ones for any `more` names.

        The nodes are laid along their events, and those of like dip are interpolated. Before the
        panels comes all that `kernels.nodes` gives, of which they are a part.
        """
        names = [*MEASURED, *(name for name in more if name not in MEASURED)]
        interpolate_nodes(*(arguments := self._to_samples(block, measured, len(names))))
        return arguments[-1], Panels(names, arguments[-1][2:])

    def lined_up(self, block: Block, measured: Array, radii: Array, support: float) -> Panels:
        """The MEASURED panels, with each node averaged along its event over `radii[time]` traces.

        `coh` is 0 where nodes cover less than the share `support` of that stretch.
        """
        arguments = self._to_samples(block, measured, len(MEASURED))
        return Panels(MEASURED, arguments[-1][2:, : line_up(*arguments, radii, support)])

    def _to_samples(
        self, block: Block, nodes: Array, panels: int
    ) -> tuple[Array, NodePlaces, Array, Array, Array]:
        ends, spacing = (block.outer.start, block.inner.start), float(self.spacing)
        lattice = NodePlaces(self.x.n, *ends, self.nodes, self.steps[1].copy(), spacing, self.apart)
        moves, nt = np.empty((nodes.size, VALUES + len(MEASURED))), self.area.time.n
        sums, out = empty_sums(block.size, nt, len(nodes), len(MEASURED), panels)
        return strided(nodes), lattice, moves, sums, out
