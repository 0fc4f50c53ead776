"""Stacks a short patch of the section along each operator, and blends the patches.

Attributes jump where one event gives way to another. Had each sample only its own operator, the
section would jump there too, and show a fault that is not in the data.
"""

import math

from sfcrs.kernels.aperture import focus
from sfcrs.kernels.jit import inner, kernel
from sfcrs.kernels.layout import FRACTION, LANES, LIVE, SUM, Array, Gather
from sfcrs.kernels.operator import operator_of
from sfcrs.kernels.semblance import add_up, locate, ratio
from sfcrs.kernels.vector import item, load, total, zeros


@inner
def sharpened(gather: Gather, n: int, live: float, centre: int, patch: Array) -> None:
    """Sets `patch` to the mean around lane `centre`, less the error of linear interpolation.

    That error is f (1 - f) / 2 times the second derivative, at the fraction f of a sample.
    """
    sums, errors = gather.sums, zeros()
    for i in range(0, n, LANES):
        fraction = load(gather.table, (FRACTION, i))
        errors += load(gather.table, (LIVE, i)) * fraction * (1.0 - fraction)
    blur = total(errors) / (2 * live)
    for lane in range(len(patch)):
        at = centre - len(patch) // 2 + lane
        bend = sums[SUM, at - 1] - 2 * sums[SUM, at] + sums[SUM, at + 1]
        patch[lane] = (sums[SUM, at] - blur * bend) / live


@kernel
def stack(gather: Gather, points: Array, patches: Array) -> None:
    """Sets every point's `coh` and `fold`, and its patch: the mean trace around its operator."""
    n, side = 0, patches.shape[1] // 2
    before = max(gather.half, side + 1)
    for k in range(len(points)):
        point = points[k]
        n = focus(gather, points, k, n)
        live, fold = locate(gather, n, operator_of(point))
        add_up(gather, n, before, 2 * before + 1)
        point["coh"], point["fold"] = ratio(gather, live, before - gather.half), fold
        if live > 0:
            sharpened(gather, n, live, before, patches[k])


@inner
def cubic(values: Array, at: float) -> float:
    """Keys's cubic interpolation. The caller keeps `at` from 1 to below the last index less 1."""
    k = int(at)
    f = at - k
    a, b, c, d = item(values, k - 1), item(values, k), item(values, k + 1), item(values, k + 2)
    return b + 0.5 * f * (c - a + f * (2 * a - 5 * b + 4 * c - d + f * (3 * (b - c) + d - a)))


@inner
def nearest_event(dips: Array, ix: int, it: int, dip: float) -> int:
    """The event of a sample whose dip is nearest to `dip`. An absent one has the dip NaN."""
    best = 0
    for event in range(1, len(dips)):
        if abs(dips[event, ix, it] - dip) < abs(dips[best, ix, it] - dip):
            best = event
    return best


@kernel
def blend(
    patches: Array,
    shapes: Array,
    nodes: Array,
    radii: Array,
    first: int,
    step: float,
    dips: Array,
    out: Array,
) -> None:
    """Adds up the `patches` (event, midpoint, node, lane) in `out`, from midpoint `first` on.

    A patch is faded in time, with four zeros at each end. It lies at the sample `nodes[node]`,
    which is `step` lanes long, and is laid along its parabola over a triangle of `radii[node]`
    traces. `shapes[..., 0]` is its dip, NaN if there is none, and `shapes[..., 1]` its bend. In
    `out` it joins the event that has the nearest of the `dips`.
    """
    events, nx, _, lanes = patches.shape
    middle, nt = lanes // 2, out.shape[2]
    side = (middle - 2) / step
    for ix in range(out.shape[1]):
        for node in range(len(nodes)):
            radius, centre = radii[node], first + ix
            low, high = max(centre - int(radius), 0), min(centre + int(radius) + 1, nx)
            weights = 0.0
            for jx in range(low, high):
                weights += radius - abs(centre - jx)
            for jx in range(low, high):
                m, weight = centre - jx, (radius - abs(centre - jx)) / weights
                for event in range(events):
                    dip, bend = shapes[event, jx, node, 0], shapes[event, jx, node, 1]
                    at, patch = nodes[node] + m * (dip + m * bend), patches[event, jx, node]
                    if not -side < at < nt + side:
                        continue
                    for it in range(max(math.ceil(at - side), 0), min(math.ceil(at + side), nt)):
                        slot = nearest_event(dips, ix, it, dip + 2 * m * bend)
                        out[slot, ix, it] += weight * cubic(patch, middle + (it - at) * step)
