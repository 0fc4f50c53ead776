"""Carries events along their operators, across the places where a stronger one hides them."""

import math

from sfcrs.core.kernels.events import drop_like_dips
from sfcrs.core.kernels.layout import Array
from sfcrs.native.jit import kernel

STEPS = 6  # distances from which an event is carried


@kernel
def carry(
    known: tuple[Array, Array, Array],
    t0: Array,
    first: int,
    dx: float,
    reach: Array,
    apart: Array,
    out_a: Array,
    out_b: Array,
) -> None:
    """Lists the events that come to each node from one side, which the sign of `reach` gives.

    `known` holds A, B, and whether the event is reliable, each (midpoint, node). Events come from
    up to `reach[node]` traces away, the nearest first. `out_a` and `out_b` are (event, midpoint,
    node), for the midpoints from `first` on, and hold NaN. They get those events whose dips lie
    `apart[node]` from each other and from the node's own.
    """
    known_a, known_b, reliable = known
    nx, nodes = reliable.shape
    spacing = (t0[-1] - t0[0]) / max(nodes - 1, 1) + 1e-30
    for ix in range(out_a.shape[1]):
        for step in range(1, STEPS + 1):
            for start in range(nodes):
                jx = first + ix + round(reach[start] * step / STEPS)
                if not 0 <= jx < nx or jx == first + ix or not reliable[jx, start]:
                    continue
                a, b, m = known_a[jx, start], known_b[jx, start], (first + ix - jx) * dx
                square = (t0[start] + a * m) ** 2 + b * m * m
                if square <= 0:
                    continue
                t = math.sqrt(square)
                dip = (a * t0[start] + (a * a + b) * m) / t
                below = math.floor((t - t0[0]) / spacing)
                for node in range(max(below, 0), min(below + 2, nodes)):
                    other = known_a[first + ix, node]
                    for event in range(len(out_a)):
                        if abs(dip - other) < apart[node]:
                            break
                        other = out_a[event, ix, node]
                        if math.isnan(other):
                            out_a[event, ix, node] = dip
                            out_b[event, ix, node] = a * a + b - dip * dip
                            break


@kernel
def meet(
    known: tuple[Array, Array, Array],
    t0: Array,
    first: int,
    dx: float,
    reaches: Array,
    apart: Array,
    sides: Array,
    out: tuple[Array, Array, Array],
) -> None:
    """Finds the events that `carry` brings from both sides, with the two rows of `reaches`.

    `out` is zeroed, and gets their mean A and B, and where there are such. `sides` is room for
    (side, A or B, event, 1, node).
    """
    (a, b, both), left, right = out, sides[0], sides[1]
    for ix in range(a.shape[1]):
        sides[:] = math.nan
        for side in range(2):
            carry(known, t0, first + ix, dx, reaches[side], apart, sides[side, 0], sides[side, 1])
        for event in range(len(a)):
            for node in range(len(t0)):
                least = apart[node]
                for other in range(len(a)):
                    gap = abs(left[0, event, 0, node] - right[0, other, 0, node])
                    if gap < least:
                        least, both[event, ix, node] = gap, True
                        a[event, ix, node] = (
                            left[0, event, 0, node] + right[0, other, 0, node]
                        ) / 2
                        b[event, ix, node] = (
                            left[1, event, 0, node] + right[1, other, 0, node]
                        ) / 2


@kernel
def drop_known(
    own: tuple[Array, Array],
    known: tuple[Array, Array, Array],
    ways: Array,
    apart: Array,
    present: Array,
) -> None:
    """Clears `present` where the `own` A and B repeat a `known` event, and then drops like dips.

    `known` has A, B and which events are present. Dips may turn by B times `ways[time]`.
    """
    (a, b), (known_a, known_b, there) = own, known
    for event in range(len(present)):
        for ix in range(present.shape[1]):
            for it in range(present.shape[2]):
                for other in range(len(there) if present[event, ix, it] else 0):
                    gap = abs(a[event, ix, it] - known_a[other, ix, it])
                    gap -= abs(b[event, ix, it] - known_b[other, ix, it]) * ways[it]
                    if there[other, ix, it] and gap < apart[it]:
                        present[event, ix, it] = False
    drop_like_dips(a, apart, present)


@kernel
def drop_weak(
    dips: Array, coh: Array, shares: tuple[float, float], far: float, apart: Array, present: Array
) -> None:
    """Clears `present` where `coh` is below a share of the best event's, and then drops like dips.

    The second of the `shares` holds for dips that are more than `far` from the best event's.
    """
    for ix in range(present.shape[1]):
        for it in range(present.shape[2]):
            best, dip = 0.0, 0.0
            for event in range(len(present)):
                if present[event, ix, it] and coh[event, ix, it] > best:
                    best, dip = coh[event, ix, it], dips[event, ix, it]
            for event in range(len(present) if best > 0 else 0):
                share = shares[1] if abs(dips[event, ix, it] - dip) > far else shares[0]
                present[event, ix, it] &= coh[event, ix, it] >= share * best
    drop_like_dips(dips, apart, present)
