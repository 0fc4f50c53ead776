"""From the operators at the nodes to a stack without seams."""

import math
from functools import cached_property

import numpy as np

from sfcrs.common import Array
from sfcrs.core.grid import nodes_of
from sfcrs.core.kernels.stack import overlap, stack_patches, stack_with_nulls
from sfcrs.core.operators import Operators
from sfcrs.core.reader import Reader
from sfcrs.model import Axis, Cube
from sfcrs.native.lanes import strided

PADDING = 4  # zeros at each end of a patch, for the interpolation


class Patches:
    """Stacks about one period long, which overlap and add up to traces with this `time` axis.

    `nodes` are the samples in their middles. Their `fade` is a raised cosine over two node
    intervals on each side.
    """

    def __init__(self, reader: Reader, time: Axis) -> None:
        self.time, self.nodes = time, nodes_of(time, reader.seconds)
        self._step = time.d / reader.time.d
        end = 2 * self._step * (self.nodes[1] - self.nodes[0] if len(self.nodes) > 1 else 1)
        side = min(math.ceil(end - 1e-6), reader.overhang) - 1
        self.fade = np.cos(np.pi / 2 * np.arange(-side, side + 1) / end) ** 2

    def stacked(self, operators: Operators) -> Array:
        """The (event, midpoint, node, lane) patches of operators at nodes. It sets `coh`."""
        patches = np.empty((math.prod(operators.shape), len(self.fade) + 2 * PADDING), np.float32)
        rows, fade = strided(operators.places), self.fade / operators.reader.gain
        stack_patches(operators.buffer, operators.points, rows, fade, patches)
        return patches.reshape(*operators.shape, -1)

    def of_points(self, operators: Operators) -> Array:
        """The same as (point, lane)."""
        count, fade = len(operators.points), self.fade / operators.reader.gain
        patches = np.empty((count, len(fade) + 2 * PADDING), np.float32)
        stack_patches(operators.buffer, operators.points, strided(np.arange(count)), fade, patches)
        return patches

    def with_nulls(self, operators: Operators, rows: Array, count: int) -> Array:
        """(row, stack, lane): those patches `trimmed`, and the two null stacks'.

        Each point has one of `count` rows. They keep the reader's gain, so that squares fit floats.
        """
        patches, fade = np.empty((count, 3, len(self.fade)), np.float32), self.fade.astype("f4")
        stack_with_nulls(operators.buffer, operators.points, strided(rows), fade, patches)
        return patches

    def joined(self, patches: Array) -> Array:
        """(stack, trace, time) from `trimmed` patches (trace, node, stack, lane), unblended."""
        out = np.empty((patches.shape[2], len(patches), self.time.n), np.float32)
        overlap(strided(patches), self.resampling, self.nodes, self.cover, out)
        return out

    @cached_property
    def resampling(self) -> Array:
        """(lane, sample): the weights of Keys's cubic interpolation to the interval of `time`."""
        if self._step == 1:
            return np.eye(len(self.fade))
        side = len(self.fade) // 2
        reach = math.ceil((side + 2) / self._step) - 1
        u = np.abs(np.arange(-side, side + 1)[:, None] - np.arange(-reach, reach + 1) * self._step)
        return np.where(u < 1, 1 + u * u * (1.5 * u - 2.5), (u < 2) * (2 - u) ** 2 * (1 - u) / 2)

    @cached_property
    def cover(self) -> Array:
        """What the fades add up to at each sample, which is less at the ends of a trace."""
        lanes = np.arange(-1, len(self.fade) + 1) - len(self.fade) // 2
        reach = math.ceil(lanes[-1] / self._step)
        fade = np.interp(np.arange(-reach, reach + 1) * self._step, lanes, np.pad(self.fade, 1))
        cover = np.convolve(np.bincount(self.nodes, minlength=self.time.n), fade)
        return np.maximum(cover[reach : reach + self.time.n], 1e-3).astype(np.float32)


def trimmed(patches: Array) -> Array:
    """The patches without their zeros."""
    return patches[..., PADDING:-PADDING]


def patches_of(cube: Cube, nodes: Array, stacks: Array | None = None) -> Array:
    """A cube's stack in faded (event, midpoint, node, lane) patches that add up to it again.

    `stacks` may stand in for the cube's own.
    """
    stacks = cube["stack"] if stacks is None else stacks
    side = 2 * (nodes[1] - nodes[0]) if len(nodes) > 1 else 1
    lags = np.arange(1 - side, side)
    fade, samples = np.cos(np.pi / 2 * lags / side) ** 2, nodes[:, None] + lags
    fade = fade * ((samples >= 0) & (samples < cube.time.n))
    samples = samples.clip(0, cube.time.n - 1)
    fade /= np.bincount(samples.ravel(), fade.ravel())[samples]
    present, fade = cube.present(), fade.astype(np.float32)
    patches = np.zeros((*stacks.shape[:2], len(nodes), len(lags) + 2 * PADDING), np.float32)
    np.multiply(stacks.sum(axis=0).take(samples, axis=1), fade, out=trimmed(patches)[0])
    # Where a node has several events, each sample goes to the one of the nearest angle.
    ix, node = np.nonzero(present[1:].take(nodes, axis=-1).any(axis=0))
    at, angles = (ix[:, None], samples[node]), cube["angle"]
    own = np.where(present[:, ix, nodes[node]], angles[:, ix, nodes[node]], np.inf)[..., None]
    shares = np.zeros((cube.events, *at[1].shape), np.float32)
    for stack, angle in zip(stacks, angles, strict=True):
        owner = np.abs(own - angle[at]).argmin(axis=0)
        shares += (owner == np.arange(cube.events)[:, None, None]) * (stack[at] * fade[node])
    trimmed(patches)[:, ix, node] = shares
    return patches
