"""Working at only some samples. Attributes hardly change along a wavelet or within an aperture."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sfcrs.common.arrays import Array
from sfcrs.engine.blocks import Block
from sfcrs.kernels import compiled
from sfcrs.model import tilt
from sfcrs.model.aperture import APART, Apertures
from sfcrs.model.attributes import Coefficients, attributes, parabolas, signal_to_noise
from sfcrs.model.axis import Axis
from sfcrs.model.cube import Cube

WIDEST_STEP = 3  # midpoints
STEPS = 5.5  # at least so many of them span the half-width of the aperture
SOME_EVENT = 4.0  # the signal-to-noise ratio below which a node's dip means nothing
MEASURED = ("coh", "angle", "knip", "kn", "fold")


def nodes_of(time: Axis, period: float, stride: int | None) -> Array:
    """The samples to work at: `stride` apart, by default about a quarter of a period."""
    stride = min(stride or max(int(period / time.d / 4 + 0.7), 1), time.n)
    return np.arange(stride // 2, time.n, stride)


def collected(
    moves: Array, part: slice, side: float, apart: Array, events: int, names: Sequence[str]
) -> tuple[Array, Array, dict[str, Array]]:
    """The cover, the dips and the named panels that `kernels.scatter.collect` finds."""
    shape = part.stop - part.start, len(apart)
    sums = np.zeros((*shape, events + 1, 3 + len(names)), np.float32)
    out = np.zeros((2 + len(names), events, *shape), np.float32)
    compiled.scatter.collect(moves, part.start, float(side), apart, sums, out)
    return out[0], out[1], dict(zip(names, out[2:], strict=True))


@dataclass(frozen=True, eq=False)
class SearchGrid:
    """The `nodes` of every trace where the aperture is narrow, and of fewer where it is wide.

    `sparse` has the apertures at the nodes, and `steps` the distance between midpoints there.
    """

    cube: Cube
    apertures: Apertures
    nodes: Array
    sparse: Apertures
    steps: Array

    @classmethod
    def of(cls, cube: Cube, stride: int | None = None) -> "SearchGrid":
        """For a cube whose settings are settled. With `stride` 1 it has every sample."""
        apertures = Apertures.of(cube.settings, cube.time, cube.midpoints)
        nodes = nodes_of(cube.time, apertures.period, stride)
        steps = apertures.plane[nodes] / abs(cube.midpoints.d) / STEPS
        steps = np.clip(steps + 1e-3, 1, 1 if stride == 1 else WIDEST_STEP).astype(int)
        return cls(cube, apertures, nodes, apertures.at(nodes), steps)

    @cached_property
    def times(self) -> Array:
        """The times of the nodes."""
        return self.cube.time.values[self.nodes]

    @cached_property
    def spacing(self) -> float:
        """The samples between nodes."""
        return float(self.nodes[1] - self.nodes[0] if len(self.nodes) > 1 else self.cube.time.n)

    @cached_property
    def nearest(self) -> Array:
        """For each sample, the node that is nearest to it."""
        place = np.interp(np.arange(self.cube.time.n), self.nodes, np.arange(len(self.nodes)))
        return np.rint(place).astype(np.intp)

    def taken(self, part: slice) -> Array:
        """(midpoint, node): whether it is on the lattice, as the line's middle and ends are."""
        ix, last = np.arange(part.start, part.stop)[:, None], self.cube.midpoints.n - 1
        return ((ix - last // 2) % self.steps == 0) | (ix == 0) | (ix == last)

    def measured(
        self, part: slice, found: Coefficients, chosen: Array, coh: Array, fold: Array
    ) -> Array:
        """(event, midpoint, node, column): all that `filled` needs. It is NaN where not chosen."""
        cube, t0 = self.cube, self.sparse.t0
        seen = tilt.apparent(cube.surface, part, found, t0)
        shape = np.array(parabolas(seen, t0, cube.midpoints.d, cube.time.d))
        values = attributes(found, t0, cube.v0_at(part)) | {"coh": coh, "fold": fold}
        columns = np.broadcast_arrays(*shape, *(values[name] for name in MEASURED))
        return np.where(chosen[..., None], np.stack(columns, axis=-1), np.nan)

    def filled(self, block: Block, measured: Array) -> tuple[Array, dict[str, Array]]:
        """Panels at every inner sample, and how fully nodes cover each, from 0 to about 1.

        The nodes are laid along their events, and those of like dip are interpolated.
        """
        cube, near = self.cube, measured[:, block.outer].transpose(1, 2, 0, 3)
        ix, node, event = np.nonzero(~np.isnan(near[..., 0]))
        rows, steps = near[ix, node, event].astype(np.float64), self.steps[node]
        rows[signal_to_noise(rows[:, 2], rows[:, -1]) < SOME_EVENT, :2] = 0
        places = ix + block.outer.start, self.nodes[node]
        moves = np.column_stack([*places, rows[:, :2], steps, steps, rows[:, 2:]])
        apart = APART * self.apertures.dip_resolution * abs(cube.midpoints.d) / cube.time.d
        cover, _, panels = collected(
            moves, block.inner, self.spacing, apart, len(measured), MEASURED
        )
        # Where one event gives way to another their covers add up to 1, and there is only one.
        for later in range(1, len(cover)):
            panels["coh"][later] *= (cover[later] > 0.3) & (cover[: later + 1].sum(0) > later + 0.4)
        return cover, panels
