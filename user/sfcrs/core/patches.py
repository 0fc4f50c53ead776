"""From the operators at the nodes to a stack without seams."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sfcrs.common import Array
from sfcrs.core.grid import nodes_of
from sfcrs.core.kernels.stack import overlap, stack_patches, stack_with_nulls
from sfcrs.core.operators import Points
from sfcrs.core.reader import Reader
from sfcrs.core.resample import Interpolation
from sfcrs.engine.tile import Pair
from sfcrs.methods.stack.mean.kernels import NodePatches, Spreading, blend_nodes, number_slots
from sfcrs.model import Axis, Cube
from sfcrs.native.lanes import padded, strided

PADDING = 4  # zeros at each end of a patch, for the interpolation


@dataclass(frozen=True)
class Patches:
    """Stacks about one period long, which overlap and add up to traces with this `time` axis."""

    reader: Reader
    time: Axis

    @cached_property
    def nodes(self) -> Array:
        """The samples in the middle of the patches."""
        return nodes_of(self.time, self.reader.seconds)

    @cached_property
    def between_nodes(self) -> Interpolation:
        """Gives values at the nodes at every sample."""
        return Interpolation(np.interp(np.arange(self.time.n), self.nodes, range(len(self.nodes))))

    @property
    def _step(self) -> float:
        return self.time.d / self.reader.time.d

    @cached_property
    def fade(self) -> Array:
        """A raised cosine over two node intervals on each side, so that the patches add up to 1."""
        end = 2 * self._step * (self.nodes[1] - self.nodes[0] if len(self.nodes) > 1 else 1)
        side = min(math.ceil(end - 1e-6), self.reader.overhang) - 1
        return np.cos(np.pi / 2 * np.arange(-side, side + 1) / end) ** 2

    def stacked(self, operators: Points) -> Array:
        """The (event, midpoint, node, lane) patches of operators at nodes. It sets `coh`."""
        patches = np.empty((math.prod(operators.shape), len(self.fade) + 2 * PADDING), np.float32)
        rows, fade = strided(operators.places), self.fade / self.reader.gain
        stack_patches(operators.buffer, operators.points, rows, fade, patches)
        return patches.reshape(*operators.shape, -1)

    def with_nulls(self, operators: Points) -> Array:
        """(event, midpoint, node, stack, lane): those patches `trimmed`, and the two null stacks'.

        They are times the reader's gain, and so fit to be squared.
        """
        patches = self._with_nulls(operators, operators.places, math.prod(operators.shape))
        return patches.reshape(*operators.shape, 3, -1)

    def packed(self, operators: Points, chosen: Array, slots: int) -> Array:
        """(midpoint, slot, stack, lane): `with_nulls` of the `chosen`, in far less room.

        Each node has a slot for its first event. The midpoint's later events follow, one by one.
        """
        count, rows = chosen.shape[1], np.empty(chosen.shape, np.int64)
        number_slots(chosen, slots, rows)
        patches = self._with_nulls(operators, operators.take(rows), count * slots)
        return patches.reshape(count, slots, 3, -1)

    def _with_nulls(self, operators: Points, rows: Array, count: int) -> Array:
        patches, fade = np.empty((count, 3, len(self.fade)), np.float32), self.fade.astype("f4")
        stack_with_nulls(operators.buffer, operators.points, strided(rows), fade, patches)
        return patches

    def joined(self, patches: Array) -> Array:
        """(stack, trace, time) from `trimmed` patches (trace, node, stack, lane), unblended."""
        out = np.empty((patches.shape[2], len(patches), self.time.n), np.float32)
        overlap(strided(patches), self._resampling, self.nodes, self._cover, out)
        return out

    def blended(
        self, patches: Array, shapes: Array, radii: Array, steps: Array, first: Pair, dips: Array
    ) -> dict[str, Array]:
        """`stack`, `coh`, `fold` and the `nulls`, as `kernels.blend` finds them.

        The `shapes` are (event, y, x, node). The `patches` are `packed`, with y as first axis.
        """
        (events, *bins, nt), stacks, weights = dips.shape, patches.shape[-2], self._resampling
        count, length = shapes.size - np.count_nonzero(np.isnan(shapes["dip"])), weights.shape[1]
        lags = np.arange(padded(length + 3), dtype=np.float32) - length // 2 - 2
        table = np.empty((count, stacks, len(lags) + 3), np.float32)
        traces = math.prod(bins), nt + 3 * len(lags)
        framed, null_sums = (np.empty((*n, *traces), "f4") for n in [(5, events), (stacks - 1,)])
        out, nulls = np.empty((3, *dips.shape), "f4"), np.empty((stacks - 1, *bins, nt), "f4")
        blend_nodes(
            NodePatches(strided(patches), strided(shapes), weights),
            Spreading(self.nodes + len(lags), radii, steps, lags),
            (*first, bins[1]),
            np.ascontiguousarray(dips, np.float32),
            self._cover,
            (table, np.empty(shapes.shape, np.int64), framed, null_sums),
            out,
            nulls,
        )
        return dict(zip(("stack", "coh", "fold"), out, strict=True), nulls=nulls)

    @cached_property
    def _resampling(self) -> Array:
        """(lane, sample): the weights of Keys's cubic interpolation to the interval of `time`."""
        if self._step == 1:
            return np.eye(len(self.fade))
        side = len(self.fade) // 2
        reach = math.ceil((side + 2) / self._step) - 1
        u = np.abs(np.arange(-side, side + 1)[:, None] - np.arange(-reach, reach + 1) * self._step)
        return np.where(u < 1, 1 + u * u * (1.5 * u - 2.5), (u < 2) * (2 - u) ** 2 * (1 - u) / 2)

    @cached_property
    def _cover(self) -> Array:
        """What the fades add up to at each sample, which is less at the ends of a trace."""
        lanes = np.arange(-1, len(self.fade) + 1) - len(self.fade) // 2
        reach = math.ceil(lanes[-1] / self._step)
        fade = np.interp(np.arange(-reach, reach + 1) * self._step, lanes, np.pad(self.fade, 1))
        cover = np.convolve(np.bincount(self.nodes, minlength=self.time.n), fade)
        return np.maximum(cover[reach : reach + self.time.n], 1e-3).astype(np.float32)


def trimmed(patches: Array) -> Array:
    """The patches without their zeros."""
    return patches[..., PADDING:-PADDING]


def cut(cube: Cube, part: slice, nodes: Array, stacks: Array | None = None) -> Array:
    """A cube's stack in faded (event, midpoint, node, lane) patches that add up to it again.

    `stacks` may stand in for the stack of these midpoints.
    """
    stacks = cube["stack"][:, part] if stacks is None else stacks
    side = 2 * (nodes[1] - nodes[0]) if len(nodes) > 1 else 1
    lags = np.arange(1 - side, side)
    fade, samples = np.cos(np.pi / 2 * lags / side) ** 2, nodes[:, None] + lags
    fade = fade * ((samples >= 0) & (samples < cube.time.n))
    samples = samples.clip(0, cube.time.n - 1)
    fade /= np.bincount(samples.ravel(), fade.ravel())[samples]
    present, fade = cube.present(part), fade.astype(np.float32)
    patches = np.zeros((*stacks.shape[:2], len(nodes), len(lags) + 2 * PADDING), np.float32)
    np.multiply(stacks.sum(axis=0).take(samples, axis=1), fade, out=trimmed(patches)[0])
    # Where a node has several events, each sample goes to the one of the nearest angle.
    ix, node = np.nonzero(present[1:].take(nodes, axis=-1).any(axis=0))
    at, angles = (ix[:, None], samples[node]), cube["angle"][:, part]
    own = np.where(present[:, ix, nodes[node]], angles[:, ix, nodes[node]], np.inf)[..., None]
    shares = np.zeros((cube.events, *at[1].shape), np.float32)
    for stack, angle in zip(stacks, angles, strict=True):
        owner = np.abs(own - angle[at]).argmin(axis=0)
        shares += (owner == np.arange(cube.events)[:, None, None]) * (stack[at] * fade[node])
    trimmed(patches)[:, ix, node] = shares
    return patches
