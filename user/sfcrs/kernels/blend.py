"""Blends the patches of a stack along their events.

Attributes jump where one event gives way to another. Had each sample only its own operator, the
section would jump there too, and show a fault that is not in the data.
"""

import math
from typing import Any

from sfcrs.kernels.layout import LANES, Array
from sfcrs.kernels.stack import Weights, cubic_weights
from sfcrs.native.jit import inner, kernel
from sfcrs.native.vector import Vector, absolute, gate, load, maximum, minimum, store, total, zeros


@inner
def _between(patches: Array, k: int, row: int, lane: int, w: Weights) -> Vector:
    early = w[0] * load(patches, (k, row, lane)) + w[1] * load(patches, (k, row, lane + 1))
    return (
        early + w[2] * load(patches, (k, row, lane + 2)) + w[3] * load(patches, (k, row, lane + 3))
    )


@inner
def _add(array: Array, index: Any, vector: Vector) -> None:
    store(array, index, load(array, index) + vector)


@kernel
def blend(
    patches: Array,
    rows: Array,
    shapes: Array,
    nodes: tuple[Array, Array, Array],
    first: int,
    lags: Array,
    dips: Array,
    out: tuple[Array, Array, Array, Array, Array],
) -> None:
    """Adds up the `patches` (stack, row, lane), for the midpoints from `first` on.

    `rows` (midpoint, node, event) names each node's patch, or is -1, and `shapes` has its NODE.
    A patch is faded in time, with three zeros before it and more behind. `lags` are the times of
    its lanes from the second on, in whole vectors. `nodes` has each node's sample, the half-width
    of the triangle over which its patch is laid, and that for its semblance and fold. A patch
    joins the event that has the nearest of the `dips`.

    `out` holds four arrays (event, midpoint, time): the stack, the weighted semblance and fold,
    and their weight. The stacks after the first are null stacks, whose events are summed in a
    fifth array (null, midpoint, time). What does not fit the time axis whole is left out.
    """
    (samples, radii, steps), (section, coh, fold, counted, nulls) = nodes, out
    (nx, count, events), nt = rows.shape, section.shape[2]
    near = samples[1] - samples[0] if count > 1 else nt
    for ix in range(section.shape[1]):
        for node in range(count):
            radius, centre = radii[node], first + ix
            low, high = max(centre - math.ceil(radius) + 1, 0), min(centre + math.ceil(radius), nx)
            weights = 0.0
            for jx in range(low, high):
                weights += 0 if rows[jx, node, 0] < 0 else radius - abs(centre - jx)
            for jx in range(low, high):
                for event in range(events):
                    row, shape, m = rows[jx, node, event], shapes[jx, node, event], centre - jx
                    if row < 0:
                        continue
                    at = samples[node] + m * (shape["dip"] + m * shape["bend"])
                    if not 0 <= at + lags[0] < nt - len(lags):
                        continue
                    dip, whole = shape["dip"] + 2 * m * shape["bend"], math.ceil(at)
                    w = cubic_weights(whole - at, (radius - abs(m)) / weights)
                    for lane in range(0, len(lags), LANES):
                        it = whole + int(lags[lane])
                        for k in range(len(nulls)):
                            _add(nulls, (k, ix, it), _between(patches, k + 1, row, lane, w))
                        values, nearest = _between(patches, 0, row, lane, w), zeros() + math.inf
                        for slot in range(len(dips)):
                            nearest = minimum(absolute(load(dips, (slot, ix, it)) - dip), nearest)
                        share = maximum(near - absolute(load(lags, lane) + (whole - at)), 0.0)
                        left = zeros() + 1.0
                        for slot in range(len(dips)):
                            apart = absolute(load(dips, (slot, ix, it)) - dip)
                            mine, place = gate(left, 0.0, apart, nearest), (slot, ix, it)
                            _add(section, place, mine * values)
                            if abs(m) < steps[node]:
                                weight = mine * share * (steps[node] - abs(m))
                                _add(coh, place, weight * shape["coh"])
                                _add(fold, place, weight * shape["fold"])
                                _add(counted, place, weight)
                            left -= mine
                            if total(left) == 0:
                                break
