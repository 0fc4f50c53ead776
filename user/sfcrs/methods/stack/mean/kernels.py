"""Blends the patches of a stack along their events.

Attributes jump where one event gives way to another. Had each sample only its own operator, the
section would jump there too, and show a fault that is not in the data.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy import ndindex

from sfcrs.core.kernels.cubic import Weights, cubic_weights
from sfcrs.core.kernels.layout import Array
from sfcrs.core.kernels.stack import add_patch
from sfcrs.native.jit import inner, kernel
from sfcrs.native.lanes import LANES
from sfcrs.native.vector import (
    Vector,
    absolute,
    gate,
    load,
    maximum,
    minimum,
    store,
    total,
    zeros,
)

# An event at a node. Its time so many bins away is mx (dip + mx bend) + my (dip_y + my bend_y +
# mx twist) samples later. `dip` is NaN where there is no event.
SHAPE = np.dtype(
    [(name, "f4") for name in ("dip", "bend", "dip_y", "bend_y", "twist", "coh", "fold")]
)


class Sums(NamedTuple):
    """What the patches add up to, each (event or null, trace, time)."""

    stack: Array
    coh: Array  # these two are weighted
    fold: Array
    weight: Array
    nulls: Array  # of all events together


class NodePatches(NamedTuple):
    """The short pieces of stack that have been made at the nodes."""

    patches: Array  # (y, x, slot, stack, lane)
    shapes: Array  # (event, y, x, node), of SHAPE
    resampling: Array  # (lane, sample): the weights that take a patch to the output's interval


class Spreading(NamedTuple):
    """How far the patches of each node are laid. Half-widths are (y or x, node), in bins."""

    samples: Array  # each node's, in a padded trace
    radii: Array  # the half-widths for the stack
    steps: Array  # those for semblance and fold
    lags: Array  # the times of a patch's lanes from the second on, in whole vectors


@inner
def _between(patches: Array, k: int, row: int, lane: int, w: Weights) -> Vector:
    early = w[0] * load(patches, (row, k, lane)) + w[1] * load(patches, (row, k, lane + 1))
    return (
        early + w[2] * load(patches, (row, k, lane + 2)) + w[3] * load(patches, (row, k, lane + 3))
    )


@inner
def _add(array: Array, index: Any, vector: Vector) -> None:
    store(array, index, load(array, index) + vector)


@inner
def _apart(dips: Array, place: tuple[int, int, int], dip: float, dip_y: float) -> Vector:
    """How far the dips of an event are from these."""
    apart = absolute(load(dips, (0, *place)) - dip)
    return apart + absolute(load(dips, (1, *place)) - dip_y) if len(dips) > 1 else apart


@inner
def _lay(
    patch: tuple[Array, int, Any],
    place: tuple[int, float, float],
    weights: tuple[float, float, int],
    lags: Array,
    dips: Array,
    out: Sums,
) -> None:
    """Adds a patch to one trace, at a time and with a dip.

    The weights are that of its samples, and the height and half-length of that of its semblance.
    """
    (patches, row, shape), (ix, at, dip), (weight, height, near) = patch, place, weights
    (section, coh, fold, counted, nulls), whole = out, math.ceil(at)
    w = cubic_weights(whole - at, weight)
    for lane in range(0, len(lags), LANES):
        it = whole + int(lags[lane])
        for k in range(len(nulls)):
            _add(nulls, (k, ix, it), _between(patches, k + 1, row, lane, w))
        values, nearest = _between(patches, 0, row, lane, w), zeros() + math.inf
        for event in range(len(section)):
            nearest = minimum(_apart(dips, (event, ix, it), dip, shape["dip_y"]), nearest)
        share = height * maximum(near - absolute(load(lags, lane) + (whole - at)), 0.0)
        left = zeros() + 1.0
        for event in range(len(section)):
            mine = gate(left, 0.0, _apart(dips, (event, ix, it), dip, shape["dip_y"]), nearest)
            _add(section, (event, ix, it), mine * values)
            if height > 0:
                _add(coh, (event, ix, it), mine * share * shape["coh"])
                _add(fold, (event, ix, it), mine * share * shape["fold"])
                _add(counted, (event, ix, it), mine * share)
            left -= mine
            if total(left) == 0:
                break


@inner
def _within(centre: int, radius: float, count: int) -> tuple[int, int]:
    return max(centre - math.ceil(radius) + 1, 0), min(centre + math.ceil(radius), count)


@kernel
def blend(
    patches: Array,
    rows: Array,
    shapes: Array,
    spreading: Spreading,
    tile: tuple[int, int, int],
    dips: Array,
    out: Sums,
) -> None:
    """Adds up the `patches` (row, stack, lane). `tile` is the first y and x, and the count of x.

    `rows` (event, y, x, node) names each node's patch, or is -1, and `shapes` has its SHAPE.
    A patch is faded in time, with three zeros before it and more behind. It joins the event that
    has the nearest of the `dips` (x and perhaps y, event, trace, time).

    What does not fit the time axis whole is left out.
    """
    samples, radii, steps, lags = spreading
    (events, ny, nx, count), nt = rows.shape, dips.shape[3]
    near = samples[1] - samples[0] if count > 1 else nt
    for trace in range(dips.shape[2]):
        iy, ix = tile[0] + trace // tile[2], tile[1] + trace % tile[2]
        for node in range(count):
            ry, rx, weights = radii[0, node], radii[1, node], 1e-30
            (south, north), (west, east) = _within(iy, ry, ny), _within(ix, rx, nx)
            for jy in range(south, north):
                for jx in range(west, east):
                    weights += (
                        (ry - abs(iy - jy)) * (rx - abs(ix - jx)) * (rows[0, jy, jx, node] >= 0)
                    )
            for jy in range(south, north):
                for jx in range(west, east):
                    for event in range(events):
                        row = rows[event, jy, jx, node]
                        if row < 0:
                            continue
                        shape, my, mx = shapes[event, jy, jx, node], iy - jy, ix - jx
                        at = samples[node] + mx * (shape["dip"] + mx * shape["bend"])
                        at += my * (shape["dip_y"] + my * shape["bend_y"] + mx * shape["twist"])
                        if 0 <= at + lags[0] < nt - len(lags):
                            place = trace, at, shape["dip"] + 2 * mx * shape["bend"]
                            weight = (ry - abs(my)) * (rx - abs(mx)) / weights
                            height = max(steps[0, node] - abs(my), 0)
                            height *= max(steps[1, node] - abs(mx), 0)
                            patch = patches, row, shape
                            _lay(patch, place, (weight, height, near), lags, dips, out)


@inner
def _has_slot(event: int, present: bool) -> bool:
    """Each node has a slot for its first event. A bin's secondary events follow, one by one."""
    return event == 0 or present


@kernel
def number_slots(chosen: Array, slots: int, rows: Array) -> None:
    """Gives the `chosen` (event, midpoint, node) their `rows`, of which a midpoint has `slots`."""
    for ix in range(chosen.shape[1]):
        row = ix * slots
        for event, node in ndindex((len(chosen), chosen.shape[2])):
            rows[event, ix, node] = row
            row += _has_slot(event, chosen[event, ix, node])


@kernel
def list_patches(measured: NodePatches, rows: Array, table: Array) -> None:
    """Resamples the patches that exist into the zeroed `table`, and notes their `rows` in it."""
    (patches, shapes, resampling), count = measured, 0
    for iy, ix in ndindex(shapes.shape[1:3]):
        slot = 0
        for event, node in ndindex((len(shapes), shapes.shape[3])):
            there = not math.isnan(shapes[event, iy, ix, node]["dip"])
            rows[event, iy, ix, node] = count if there else -1
            for k in range(table.shape[1] if there else 0):
                add_patch(patches[iy, ix, slot, k], resampling, 3, table[count, k])
            count, slot = count + there, slot + _has_slot(event, there)
