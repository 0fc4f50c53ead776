"""Stacks a short patch of the section along each operator."""

import math

from numpy import uint64

from sfcrs.core.kernels.arrays import clear
from sfcrs.core.kernels.layout import BLURS, NULL, SIGNED, SQUARED, SUM, Array, TraceBuffer
from sfcrs.core.kernels.sweep import NULLS, STACK, batch_end, recall, sweep, tally
from sfcrs.native.jit import inner, kernel
from sfcrs.native.vector import item


@inner
def sharpened(buffer: TraceBuffer, live: float, blur: float, centre: int, patch: Array) -> None:
    """Sets `patch` to the mean around lane `centre`, less the `blur` of linear interpolation."""
    sums = buffer.sums
    for lane in range(len(patch)):
        at = centre - len(patch) // 2 + lane
        bend = sums[SUM, at - 1] - 2 * sums[SUM, at] + sums[SUM, at + 1]
        patch[lane] = (sums[SUM, at] - blur / live * bend) / live


@kernel
def stack_patches(
    buffer: TraceBuffer, points: Array, rows: Array, fade: Array, patches: Array
) -> None:
    """Sets every point's `coh` and `fold`, and its row of the `patches`.

    That is the mean trace around its operator, times `fade`, between as many zeros on both sides.
    The other rows become zero.
    """
    clear(patches)
    stop = 0
    before = max(buffer.half, len(fade) // 2 + 1)
    zeros = (patches.shape[1] - len(fade)) // 2
    while stop < len(points):
        first, stop = stop, batch_end(buffer, points, stop)
        batch = points[first:stop]
        sweep(buffer, batch, before, 2 * before + 1, STACK)
        for k in range(len(batch)):
            live = recall(buffer, batch, k, before, 2 * before + 1, STACK)
            if live > 0:
                patch = patches[rows[first + k], zeros : zeros + len(fade)]
                sharpened(buffer, live, tally(buffer, BLURS, k), before, patch)
                for lane in range(len(patch)):
                    patch[lane] *= fade[lane]


@kernel
def stack_with_nulls(
    buffer: TraceBuffer, points: Array, rows: Array, fade: Array, patches: Array
) -> None:
    """As `stack_patches`, into `patches` (row, stack, lane).

    The second and third are null stacks, which hold only noise: the mean of the traces less their
    stack, each with its factor. They are scaled to be as strong as the noise in the stack.
    """
    clear(patches)
    lanes = patches.shape[2]
    stop, before = 0, max(buffer.half, lanes // 2 + 1)
    while stop < len(points):
        first, stop = stop, batch_end(buffer, points, stop)
        batch = points[first:stop]
        sweep(buffer, batch, before, 2 * before + 1, NULLS)
        for k in range(len(batch)):
            live = recall(buffer, batch, k, before, 2 * before + 1, NULLS)
            if live <= 0:
                continue
            patch = patches[rows[first + k]]
            sharpened(buffer, live, tally(buffer, BLURS, k), before, patch[0])
            for lane in range(lanes):
                patch[0, lane] *= fade[lane]
            for null in range(2):
                signal = tally(buffer, SIGNED + null, k) / live
                variance = tally(buffer, SQUARED + null, k) / live - signal * signal
                scale = 1 / (live * math.sqrt(max(variance, 0.1)))
                for lane in range(lanes):
                    at = before - lanes // 2 + lane
                    noise = buffer.sums[NULL + null, at] - signal * buffer.sums[SUM, at]
                    patch[1 + null, lane] = scale * noise * fade[lane]


@inner
def add_patch(patch: Array, weights: Array, first: int, out: Array) -> None:
    """Adds a patch to `out` from the sample `first` on, resampled by `weights` (lane, sample)."""
    start, stop = max(-first, 0), min(weights.shape[1], len(out) - first)
    if len(weights) == weights.shape[1] and weights[0, 0] == 1:
        for k in range(start, stop):
            out[uint64(first + k)] += item(patch, k)
    else:
        for lane in range(len(patch)):
            for k in range(start, stop):
                out[first + k] += weights[lane, k] * patch[lane]


@kernel
def overlap(patches: Array, weights: Array, middles: Array, cover: Array, out: Array) -> None:
    """Sets `out` (stack, trace, time) to the `patches` (trace, node, stack, lane), over `cover`."""
    for trace in range(len(patches)):
        for k in range(len(out)):
            samples = out[k, trace]
            clear(samples)
            for node, middle in enumerate(middles):
                add_patch(patches[trace, node, k], weights, middle - weights.shape[1] // 2, samples)
            for it in range(len(cover)):
                samples[it] /= cover[it]
