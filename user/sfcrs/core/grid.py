"""The samples at which attributes are searched, and the interpolation back to all samples.

Attributes hardly change along a wavelet or within an aperture, so most samples need no search.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from sfcrs.common import Array
from sfcrs.core.events import Panels
from sfcrs.core.kernels.layout import NODE
from sfcrs.core.kernels.nodes import interpolate_nodes, line_up, on_grid, record_nodes
from sfcrs.core.moves import room_to_collect
from sfcrs.core.operators import Found, Operators
from sfcrs.core.traces import TraceReader
from sfcrs.engine.tile import Block
from sfcrs.model import Axis, Surface
from sfcrs.model.aperture import Apertures
from sfcrs.model.attributes import Coefficients
from sfcrs.native.lanes import strided

WIDEST_STEP = 8  # midpoints
STEPS = 5.5  # at least so many of them span the half-width of the aperture
MEASURED = ("coh", "angle", "knip", "kn", "fold")


def nodes_of(time: Axis, period: float, stride: int | None = None) -> Array:
    """The samples to work at: `stride` apart, by default about a quarter of a period."""
    stride = min(stride or max(int(period / time.d / 4 + 0.7), 1), time.n)
    return np.arange(stride // 2, time.n, stride)


@dataclass(frozen=True, eq=False)
class SearchGrid:
    """The samples `nodes` of every trace, or of fewer traces where the aperture is wide.

    `apertures` are those at the nodes, and `steps` the distance between midpoints there. Dips
    that differ by less than `apart`, in samples per trace, belong to one event.
    """

    time: Axis
    surface: Surface
    nodes: Array
    apertures: Apertures
    steps: Array
    apart: Array

    @classmethod
    def of(
        cls, time: Axis, surface: Surface, apertures: Apertures, stride: int | None
    ) -> "SearchGrid":
        """With `stride` 1 it has every sample."""
        nodes, dx = nodes_of(time, apertures.period, stride), abs(surface.midpoints.d)
        steps = apertures.plane[nodes] / dx / STEPS
        steps = np.clip(steps + 1e-3, 1, 1 if stride == 1 else WIDEST_STEP).astype(int)
        apart = apertures.dips_apart * dx / time.d
        return cls(time, surface, nodes, apertures.at(nodes), steps, apart)

    @cached_property
    def times(self) -> Array:
        """The times of the nodes."""
        return self.time.values[self.nodes]

    @cached_property
    def spacing(self) -> float:
        """The samples between nodes."""
        return float(self.nodes[1] - self.nodes[0] if len(self.nodes) > 1 else self.time.n)

    def thinned(self) -> "SearchGrid":
        """Every second node. The patches of the default grid then add up to 1, and not to 2."""
        some = np.arange(0, len(self.nodes), 2)
        nodes, apertures, steps = self.nodes[some], self.apertures.at(some), self.steps[some]
        return replace(self, nodes=nodes, apertures=apertures, steps=steps)

    def taken(self, part: slice) -> Array:
        """(midpoint, node): whether it is on the grid, as the line's middle and ends are."""
        taken = np.empty((part.stop - part.start, len(self.nodes)), bool)
        on_grid(part.start, self.surface.midpoints.n, self.steps, taken)
        return taken

    def operators(
        self,
        reader: TraceReader,
        part: slice,
        chosen: Array,
        start: Coefficients,
        width: Array | None = None,
    ) -> Operators:
        """Operators at the `chosen` nodes, in their own apertures unless a `width` is given."""
        across, reach = self.apertures if width is None else width, self.apertures.half_offset
        return Operators(reader, part, self.times, chosen, start, across, reach)

    def measured(self, part: slice, found: Found, chosen: Array, most: int | None = None) -> Array:
        """(event, midpoint, node): the NODE of each `chosen` operator, or of the `most` best."""
        nodes = np.empty((most or len(chosen), *chosen.shape[1:]), NODE)
        ground, dx, dt = self.surface.ground[part], self.surface.midpoints.d, self.time.d
        record_nodes(found[:5], chosen, ground, self.apertures.t0, float(dx), float(dt), nodes)
        return nodes

    def interpolated(
        self, block: Block, measured: Array, more: Iterable[str] = ()
    ) -> tuple[Array, Panels]:
        """The MEASURED panels of the inner midpoints, and room for any `more` names.

        The nodes are laid along their events, and those of like dip are interpolated. Before the
        panels comes all that `kernels.nodes` gives, of which they are a part.
        """
        names = [*MEASURED, *(name for name in more if name not in MEASURED)]
        nodes, grid, target, room, out = self._to_samples(block, measured, len(names))
        panels = Panels(names, out[2:])
        interpolate_nodes(nodes, grid, target, room, out)
        return out, panels

    def lined_up(self, block: Block, measured: Array, radii: Array, support: float) -> Panels:
        """The MEASURED panels, with each node averaged along its event over `radii[time]` traces.

        `coh` is 0 where nodes cover less than the share `support` of that stretch.
        """
        nodes, grid, target, room, out = self._to_samples(block, measured, len(MEASURED))
        events = line_up(nodes, grid, target, room, out, radii, support)
        return Panels(MEASURED, out[2:, :events])

    def _to_samples(self, block: Block, measured: Array, panels: int) -> tuple[Any, ...]:
        nodes = strided(measured[:, block.outer])
        grid = block.outer.start, self.surface.midpoints.n, self.nodes, self.steps
        sums, out = room_to_collect(block.inner, self.time.n, len(nodes), len(MEASURED), panels)
        moves = np.empty((nodes.size, 6 + len(MEASURED)))
        return nodes, grid, (block.inner.start, self.spacing, self.apart), (moves, sums), out
