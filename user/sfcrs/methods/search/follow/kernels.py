"""The sums and the dynamic programming of `paths`, which explains them. Time counts in samples."""

import math
from typing import NamedTuple

from numpy import ndindex

from sfcrs.core.kernels.aperture import beside, select, weigh
from sfcrs.core.kernels.arrays import clear
from sfcrs.core.kernels.layout import ENERGY, SUM, Array, TraceBuffer
from sfcrs.core.kernels.operator import Operator, tried
from sfcrs.core.kernels.semblance import add_up, locate
from sfcrs.native.jit import inner, kernel
from sfcrs.native.lanes import LANES
from sfcrs.native.vector import Vector, item, load, maximum, store, total, zeros

# A path's score is a sum over its legs, in standard deviations of a leg's noise.
TOLL = 1.0  # what each leg costs, so that paths through noise die out
TURN = 0.4  # what a change to the next dip costs


class Legs(NamedTuple):
    """The straight pieces from which paths are made. Each spans as many midpoints."""

    rises: Array  # (dip): by how much a leg ends later than it began
    lags: Array  # (dip, midpoint): by how much it passes a midpoint before its end
    margin: int  # the zeros on both sides of a trace, which no leg reaches beyond


@inner
def _stack(buffer: TraceBuffer, n: int, op: Operator, out: Array) -> None:
    """Sets `out` to the stack of the `n` listed traces around an operator, over its own noise."""
    live, fold = locate(buffer, n, op)
    add_up(buffer, n, len(out) // 2, len(out))
    energy = zeros()
    for lane in range(0, len(out), LANES):
        energy += load(buffer.sums, (ENERGY, lane))
    noise = total(energy) / len(out) * live
    for lane in range(0, len(out) if noise > 0 else 0, LANES):
        store(out, lane, load(buffer.sums, (SUM, lane)) * math.sqrt(fold / noise))


@kernel
def stack_halves(
    buffer: TraceBuffer, sites: Array, trials: Array, split: Array, span: int, out: Array
) -> None:
    """Sets `out` (site, half, trial, time) to CMP stacks of the near and of the far offsets.

    `trials` is (trial, tile of `span` samples), and so is the half-offset `split` between the
    halves. Each stack is scaled so that incoherent noise has the variance 1.
    """
    for i in range(len(sites)):
        x, e = sites[i]["x"], beside(sites[i])
        for tile in range(trials.shape[1]):
            t0, first = buffer.origin + tile * span + span // 2, tile * span
            for half in range(2 if t0 > 0 else 0):
                n, listed = 0, 0.0
                for k in range(len(trials)):
                    width, reach = trials[k, tile]["width"], trials[k, tile]["reach"]
                    if reach > 0 and reach != listed:
                        near, far = (split[k, tile], reach) if half else (-1.0, split[k, tile])
                        n, listed = select(buffer, x, e, width, near, far), reach
                        weigh(buffer, n, width, reach)
                    if reach > 0:
                        op = tried(trials[k, tile], t0, sites[i])
                        _stack(buffer, n, op, out[i, half, k, first : first + span])


@inner
def _carried(scores: Array, dip: int, it: int) -> Vector:
    """The best score with which a leg of this dip can begin at the samples from `it` on."""
    turned = maximum(load(scores, (dip, it)), load(scores, (dip + 2, it))) - TURN
    return maximum(maximum(load(scores, (dip + 1, it)), turned), 0.0)


@kernel
def score_paths(stack: Array, legs: Legs, scores: Array, best: Array) -> None:
    """Finds the best path through the peaks of a `stack` (midpoint, time), and through its troughs.

    `scores` is (peak or trough, joint, dip, time): that of the best path which ends at this joint
    between legs, with this dip. Joint 0, the first and the last dip, and the margins stay zero.
    `best` is the same without the dips.
    """
    length, stop = legs.lags.shape[1], stack.shape[1] - legs.margin
    clear(best)
    for joint, dip in ndindex(scores.shape[1] - 1, len(legs.rises)):
        traces, lags = stack[joint * length :], legs.lags[dip]
        for it in range(legs.margin, stop, LANES):
            leg = zeros()
            for ix in range(length):
                leg += load(traces, (ix, it - item(lags, ix)))
            for sign in range(2):
                before = _carried(scores[sign, joint], dip, it - item(legs.rises, dip))
                score = before + (1.0 - 2.0 * sign) * leg - TOLL
                store(scores, (sign, joint + 1, dip + 1, it), score)
                store(
                    best, (sign, joint + 1, it), maximum(load(best, (sign, joint + 1, it)), score)
                )


@inner
def _best_dip(scores: Array, it: int, low: int, high: int, straight: int) -> tuple[int, float]:
    """The row from `low` to `high` that scores most, where all but `straight` cost a TURN."""
    found, most = straight, 0.0
    for dip in range(low, high + 1):
        score = scores[dip, it] - (0.0 if dip == straight else TURN)
        if score > most:
            found, most = dip, score
    return found, most


@kernel
def trace_back(
    scores: Array, legs: Legs, ends: Array, least: float, taken: Array, paths: Array
) -> None:
    """Follows `ends` (path, 3), which are places in `best` with the highest first, to their starts.

    A path stops at an earlier one. If it scores at `least` so much by itself, it marks its samples
    as `taken`, and its row of `paths` gets its sample at each joint. All else there stays -1.
    """
    for k in range(len(ends)):
        sign, last, it = ends[k, 0], ends[k, 1], ends[k, 2]
        dip = _best_dip(scores[sign, last], it, 1, len(legs.rises), 0)[0]
        joint, whole, rest = last, scores[sign, last, dip, it], 1.0 * scores[sign, last, dip, it]
        paths[k, joint] = it
        while rest > 0 and not taken[sign, joint, it]:
            joint, it = joint - 1, it - legs.rises[dip - 1]
            paths[k, joint] = it
            dip, rest = _best_dip(scores[sign, joint], it, dip - 1, dip + 1, dip)
        for own in range(joint, last + 1):
            if whole - rest < least:
                paths[k, own] = -1
            else:
                for near in range(max(paths[k, own] - 1, 0), paths[k, own] + 2):
                    taken[sign, own, min(near, taken.shape[2] - 1)] = True
