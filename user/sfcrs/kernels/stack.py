"""Stacks a short patch of the section along each operator, and blends the patches.

Attributes jump where one event gives way to another. Had each sample only its own operator, the
section would jump there too, and show a fault that is not in the data.
"""

import math

from sfcrs.kernels.layout import NULL, SUM, Array, TraceBuffer
from sfcrs.kernels.sweep import NULLS, SIGNED, STACK, TALLY, batch_end, recall, sweep
from sfcrs.native.jit import inner, kernel
from sfcrs.native.vector import item

Weights = tuple[float, float, float, float]


@inner
def sharpened(buffer: TraceBuffer, live: float, blur: float, centre: int, patch: Array) -> None:
    """Sets `patch` to the mean around lane `centre`, less the `blur` of linear interpolation."""
    sums = buffer.sums
    for lane in range(len(patch)):
        at = centre - len(patch) // 2 + lane
        bend = sums[SUM, at - 1] - 2 * sums[SUM, at] + sums[SUM, at + 1]
        patch[lane] = (sums[SUM, at] - blur / live * bend) / live


@kernel
def stack(buffer: TraceBuffer, points: Array, patches: Array) -> None:
    """Sets every point's `coh` and `fold`, and its patch: the mean trace around its operator."""
    stop, before = 0, max(buffer.half, patches.shape[1] // 2 + 1)
    while stop < len(points):
        first, stop = stop, batch_end(buffer, points, stop)
        batch = points[first:stop]
        sweep(buffer, batch, before, 2 * before + 1, STACK)
        for k in range(len(batch)):
            live, blur = recall(buffer, batch, k, before, 2 * before + 1)
            if live > 0:
                sharpened(buffer, live, blur, before, patches[first + k])


@kernel
def stack_with_nulls(buffer: TraceBuffer, points: Array, patches: Array) -> None:
    """As `stack`, into `patches[0]`. The other two are null stacks, which hold only noise.

    A null stack is the mean of the traces less their stack, each with its random sign. It is
    scaled to be as strong as the noise in the stack.
    """
    lanes = patches.shape[2]
    stop, before = 0, max(buffer.half, lanes // 2 + 1)
    while stop < len(points):
        first, stop = stop, batch_end(buffer, points, stop)
        batch = points[first:stop]
        sweep(buffer, batch, before, 2 * before + 1, NULLS)
        for k in range(len(batch)):
            live, blur = recall(buffer, batch, k, before, 2 * before + 1)
            if live <= 0:
                continue
            sharpened(buffer, live, blur, before, patches[0, first + k])
            for null in range(2):
                signal = buffer.totals[k, TALLY, SIGNED + null] / live
                scale = 1 / (live * math.sqrt(max(1 - signal * signal, 0.1)))
                for lane in range(lanes):
                    at = before - lanes // 2 + lane
                    noise = buffer.totals[k, NULL + null, at] - signal * buffer.sums[SUM, at]
                    patches[1 + null, first + k, lane] = scale * noise


@inner
def cubic(values: Array, at: float) -> float:
    """Keys's cubic interpolation. The caller keeps `at` from 1 to below the last index less 1."""
    k = int(at)
    f = at - k
    a, b, c, d = item(values, k - 1), item(values, k), item(values, k + 1), item(values, k + 2)
    return b + 0.5 * f * (c - a + f * (2 * a - 5 * b + 4 * c - d + f * (3 * (b - c) + d - a)))


@inner
def cubic_weights(f: float, scale: float) -> Weights:
    """The weights of `cubic` at the fraction `f` of a sample, times `scale`."""
    a, d = -0.5 * scale * f * (1 - f) ** 2, -0.5 * scale * f * f * (1 - f)
    b = scale * (1 + f * f * (1.5 * f - 2.5))
    return a, b, scale - a - b - d, d


@inner
def _weighted(patches: Array, which: tuple[int, int, int, int], lane: int, w: Weights) -> float:
    """The weighted sum of a patch's four values around `lane`."""
    k, event, ix, node = which
    early = w[0] * item(patches, (k, event, ix, node, lane - 1))
    early += w[1] * item(patches, (k, event, ix, node, lane))
    late = w[2] * item(patches, (k, event, ix, node, lane + 1))
    return early + late + w[3] * item(patches, (k, event, ix, node, lane + 2))


@inner
def nearest_event(dips: Array, ix: int, it: int, dip: float) -> int:
    """The event of a sample whose dip is nearest to `dip`. An absent one has the dip NaN."""
    best = 0
    for event in range(1, len(dips)):
        if abs(item(dips, (event, ix, it)) - dip) < abs(item(dips, (best, ix, it)) - dip):
            best = event
    return best


@kernel
def blend(
    patches: Array,
    shapes: Array,
    nodes: Array,
    radii: Array,
    steps: Array,
    first: int,
    step: float,
    dips: Array,
    out: tuple[Array, Array, Array, Array, Array],
) -> None:
    """Adds up the `patches` (stack, event, midpoint, node, lane), from midpoint `first` on.

    A patch is faded in time, with four zeros at each end. It lies at the sample `nodes[node]`,
    which is `step` lanes long, and is laid along its parabola over a triangle of `radii[node]`
    traces. `shapes` has its NODE. It joins the event that has the nearest of the `dips`. `out`
    holds four arrays (event, midpoint, time): the stack, and over the nearest `steps[node]`
    traces, the weighted semblance and fold and their weight. The stacks after the first are null
    stacks, whose events are summed in a fifth array (null, midpoint, time).
    """
    _, events, nx, _, lanes = patches.shape
    section, coh, fold, counted, nulls = out
    middle, nt = lanes // 2, section.shape[2]
    side = (middle - 2) / step
    near = nodes[1] - nodes[0] if len(nodes) > 1 else nt
    for ix in range(section.shape[1]):
        for node in range(len(nodes)):
            radius, centre = radii[node], first + ix
            low, high = max(centre - math.ceil(radius) + 1, 0), min(centre + math.ceil(radius), nx)
            weights = 0.0
            for jx in range(low, high):
                weights += (
                    0 if math.isnan(shapes[0, jx, node]["dip"]) else radius - abs(centre - jx)
                )
            for jx in range(low, high):
                m, weight = centre - jx, (radius - abs(centre - jx)) / weights
                for event in range(events):
                    shape = shapes[event, jx, node]
                    at = nodes[node] + m * (shape["dip"] + m * shape["bend"])
                    dip = shape["dip"] + 2 * m * shape["bend"]
                    if not -side < at < nt + side:
                        continue
                    start, lane, w = max(math.ceil(at - side), 0), 0, (0.0, 0.0, 0.0, 0.0)
                    for it in range(start, min(math.ceil(at + side), nt)):
                        lane += 1
                        if it == start or step != 1:  # else the fraction stays the same
                            place = middle + (it - at) * step
                            lane = int(place)
                            w = cubic_weights(place - lane, weight)
                        slot = nearest_event(dips, ix, it, dip)
                        section[slot, ix, it] += _weighted(patches, (0, event, jx, node), lane, w)
                        for k in range(len(nulls)):
                            nulls[k, ix, it] += _weighted(
                                patches, (k + 1, event, jx, node), lane, w
                            )
                        if abs(m) < steps[node] and abs(it - at) < near:
                            share = (steps[node] - abs(m)) * (near - abs(it - at))
                            coh[slot, ix, it] += share * shape["coh"]
                            fold[slot, ix, it] += share * shape["fold"]
                            counted[slot, ix, it] += share
