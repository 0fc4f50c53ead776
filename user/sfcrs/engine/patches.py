"""From the operators at the nodes to a stack without seams."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sfcrs.common import Array
from sfcrs.engine.grid import nodes_of
from sfcrs.engine.operators import Operators
from sfcrs.engine.traces import TraceReader
from sfcrs.kernels import compiled
from sfcrs.kernels.layout import NODE
from sfcrs.model import Axis, Cube

PADDING = 4  # zeros at each end of a patch, for the interpolation


@dataclass(frozen=True)
class Patches:
    """Stacks about one period long, which overlap and add up to traces with this `time` axis."""

    reader: TraceReader
    time: Axis

    @cached_property
    def nodes(self) -> Array:
        """The samples in the middle of the patches."""
        return nodes_of(self.time, self.reader.seconds)

    @property
    def _step(self) -> float:
        return self.time.d / self.reader.line.time.d

    @cached_property
    def fade(self) -> Array:
        """A raised cosine over two node intervals on each side, so that the patches add up to 1."""
        end = 2 * self._step * (self.nodes[1] - self.nodes[0] if len(self.nodes) > 1 else 1)
        side = min(math.ceil(end - 1e-6), self.reader.overhang) - 1
        return np.cos(np.pi / 2 * np.arange(-side, side + 1) / end) ** 2

    def stacked(self, operators: Operators) -> Array:
        """The (event, midpoint, node, lane) patches of operators at nodes. It sets `coh`."""
        means = np.zeros((len(operators.points), len(self.fade)), np.float32)
        compiled.stack.stack(operators.buffer, operators.points, means)
        return self._faded(operators, means / np.float32(self.reader.gain))

    def with_nulls(self, operators: Operators) -> Array:
        """Those patches and the two null stacks', times the reader's gain, fit to be squared."""
        means = np.zeros((3, len(operators.points), len(self.fade)), np.float32)
        compiled.stack.stack_with_nulls(operators.buffer, operators.points, means)
        return self._faded(operators, means)

    def _faded(self, operators: Operators, means: Array) -> Array:
        lanes = len(self.fade) + 2 * PADDING
        patches = np.zeros((*means.shape[:-2], *operators.shape, lanes), np.float32)
        patches[..., *operators.where, PADDING:-PADDING] = means * self.fade.astype(np.float32)
        return patches

    def joined(self, patches: Array) -> Array:
        """The traces of one event, each from its own patches alone."""
        shapes = np.zeros(patches.shape[:3], NODE)
        dips, ones = np.zeros((*patches.shape[:2], self.time.n)), np.ones(len(self.nodes), int)
        return self.blended([patches], shapes, 1.0 * ones, ones, 0, dips)["stack"]

    def blended(
        self,
        patches: list[Array],
        shapes: Array,
        radii: Array,
        steps: Array,
        first: int,
        dips: Array,
    ) -> dict[str, Array]:
        """`stack`, `coh`, `fold` and the `nulls`, from the arguments of `kernels.stack.blend`."""
        stack, coh, fold, counted = np.zeros((4, *dips.shape), np.float32)
        nulls = np.zeros((len(patches) - 1, *dips.shape[1:]), np.float32)
        out = stack, coh, fold, counted, nulls
        stacks, dips = (np.array(one, np.float32, order="C") for one in (patches, dips))
        compiled.stack.blend(
            stacks, shapes.copy(), self.nodes, radii, steps, first, self._step, dips, out
        )
        counted += np.float32(1e-30)
        means = {"coh": coh / counted, "fold": fold / counted}
        return {"stack": stack / self._cover, **means, "nulls": nulls / self._cover}

    @cached_property
    def _cover(self) -> Array:
        """What the fades add up to at each sample, which is less at the ends of a trace."""
        lanes = np.arange(-1, len(self.fade) + 1) - len(self.fade) // 2
        reach = math.ceil(lanes[-1] / self._step)
        fade = np.interp(np.arange(-reach, reach + 1) * self._step, lanes, np.pad(self.fade, 1))
        cover = np.convolve(np.bincount(self.nodes, minlength=self.time.n), fade)
        return np.maximum(cover[reach : reach + self.time.n], 1e-3).astype(np.float32)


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
    angles = np.where(cube.present(part), cube["angle"][:, part], np.inf)[..., nodes, None]
    patches = np.zeros((*angles.shape[:3], len(lags) + 2 * PADDING), np.float32)
    for stack, angle in zip(stacks, cube["angle"][:, part], strict=True):
        owner = np.abs(angles - angle[:, samples]).argmin(axis=0)
        owned = owner == np.arange(cube.events)[:, None, None, None]
        patches[..., PADDING:-PADDING] += owned * (stack[:, samples] * fade)
    return patches
