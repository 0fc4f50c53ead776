"""The samples at which attributes are searched, and the interpolation back to all samples.

Attributes hardly change along a wavelet or within an aperture, so most samples need no search.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sfcrs.common.arrays import Array, records
from sfcrs.engine.block import Block
from sfcrs.engine.moves import collected, moves_of
from sfcrs.engine.operators import Operators
from sfcrs.engine.traces import TraceReader
from sfcrs.kernels.layout import NODE
from sfcrs.model import Axis, Surface, tilt
from sfcrs.model.aperture import APART, Apertures
from sfcrs.model.attributes import Coefficients, attributes, parabolas, signal_to_noise

WIDEST_STEP = 8  # midpoints
STEPS = 5.5  # at least so many of them span the half-width of the aperture
SOME_EVENT = 4.0  # the signal-to-noise ratio below which a node's dip means nothing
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
        apart = APART * apertures.dip_resolution * dx / time.d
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
        ix, last = np.arange(part.start, part.stop)[:, None], self.surface.midpoints.n - 1
        return ((ix - last // 2) % self.steps == 0) | (ix == 0) | (ix == last)

    def operators(
        self,
        reader: TraceReader,
        part: slice,
        chosen: Array,
        start: Coefficients,
        width: Array | None = None,
    ) -> Operators:
        """Operators at the `chosen` nodes, in their own apertures unless a `width` is given."""
        width = self.apertures.half_width(start) if width is None else width
        return Operators(reader, part, self.times, chosen, start, width, self.apertures.half_offset)

    def measured(self, operators: Operators, chosen: Array) -> Array:
        """(event, midpoint, node): the NODE of each `chosen` operator, for `interpolated`."""
        surface, places = self.surface, np.flatnonzero(chosen)[:, None]
        # Not np.unravel_index, which NumPy 2.4 gets wrong for a column of more than 8192.
        ix, node = np.divmod(places % chosen[0].size, chosen.shape[2])
        part, t0 = operators.part.start + ix[:, 0], self.apertures.t0[node]
        found = Coefficients(*(one.take(places) for one in operators.coefficients()))
        seen = tilt.apparent(surface, part, found, t0)
        dip, bend = parabolas(seen, t0, surface.midpoints.d, self.time.d)
        values = attributes(found, t0, surface.v0[part])
        values |= {name: operators.panel(name).take(places) for name in ("coh", "fold")}
        nodes = np.zeros(chosen.shape, NODE)
        nodes["dip"] = np.nan
        nodes.put(places, records(NODE, dip=dip, bend=bend, **values))
        return nodes

    def interpolated(self, block: Block, measured: Array) -> tuple[Array, dict[str, Array]]:
        """How fully nodes cover each inner sample, from 0 to about 1, and the panels there.

        The nodes are laid along their events, and those of like dip are interpolated.
        """
        near = measured[:, block.outer].transpose(1, 2, 0)
        ix, node, event = np.nonzero(~np.isnan(near["dip"]))
        found, steps, last = near[ix, node, event], self.steps[node], self.surface.midpoints.n - 1
        ix += block.outer.start
        beyond = np.abs(ix - last // 2) % steps  # an end of the line may be nearer than a step
        steps = np.where(beyond, beyond, steps)
        values = [found[name].astype(np.float64) for name in MEASURED]
        real = signal_to_noise(found["coh"].astype(np.float64), found["fold"]) >= SOME_EVENT
        shape = found["dip"] * real, found["bend"] * real
        moves = moves_of(ix, self.nodes[node], *shape, steps, steps, values)
        cover, _, panels = collected(
            moves, block.inner, self.spacing, self.apart, len(measured), MEASURED
        )
        # Where one event gives way to another their covers add up to 1, and there is only one.
        for later in range(1, len(cover)):
            panels["coh"][later] *= (cover[later] > 0.3) & (cover[: later + 1].sum(0) > later + 0.4)
        return cover, panels
