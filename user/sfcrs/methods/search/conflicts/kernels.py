"""Carries events across the places where a stronger one hides them, and drops false ones."""

import math
from typing import NamedTuple

from sfcrs.core.kernels.events import drop_like_dips
from sfcrs.core.kernels.layout import Array
from sfcrs.native.jit import kernel

STEPS = 6  # distances from which an event is carried


class Dipping(NamedTuple):
    """The A and the B of some events, and which of them are `there`."""

    a: Array
    b: Array
    there: Array


@kernel
def carry(
    reliable: Dipping,
    t0: Array,
    first: int,
    dx: float,
    reach: Array,
    apart: Array,
    out_a: Array,
    out_b: Array,
) -> None:
    """Lists the events that come to each node from one side, which the sign of `reach` gives.

    The `reliable` events are (midpoint, node). They come from
    up to `reach[node]` traces away, the nearest first. `out_a` and `out_b` are (event, midpoint,
    node), for the midpoints from `first` on, and hold NaN. They get those events whose dips lie
    `apart[node]` from each other and from the node's own.
    """
    nx, nodes = reliable.there.shape
    spacing = (t0[-1] - t0[0]) / max(nodes - 1, 1) + 1e-30
    for ix in range(out_a.shape[1]):
        for step in range(1, STEPS + 1):
            for start in range(nodes):
                jx = first + ix + round(reach[start] * step / STEPS)
                if not 0 <= jx < nx or jx == first + ix or not reliable.there[jx, start]:
                    continue
                a, b, m = reliable.a[jx, start], reliable.b[jx, start], (first + ix - jx) * dx
                square = (t0[start] + a * m) ** 2 + b * m * m
                if square <= 0:
                    continue
                t = math.sqrt(square)
                dip = (a * t0[start] + (a * a + b) * m) / t
                below = math.floor((t - t0[0]) / spacing)
                for node in range(max(below, 0), min(below + 2, nodes)):
                    other = reliable.a[first + ix, node]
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
    reliable: Dipping,
    t0: Array,
    first: int,
    dx: float,
    reaches: Array,
    apart: Array,
    sides: Array,
    out: Dipping,
) -> None:
    """Finds the events that `carry` brings from both sides, with the two rows of `reaches`.

    `out` is zeroed, and gets their mean A and B, and where there are such. `sides` is scratch,
    (side, A or B, event, 1, node).
    """
    (a, b, both), left, right = out, sides[0], sides[1]
    for ix in range(a.shape[1]):
        sides[:] = math.nan
        for side in range(2):
            out_a, out_b = sides[side, 0], sides[side, 1]
            carry(reliable, t0, first + ix, dx, reaches[side], apart, out_a, out_b)
        for event in range(len(a)):
            for node in range(len(t0)):
                least = apart[node]
                for other in range(len(a)):
                    gap = abs(left[0, event, 0, node] - right[0, other, 0, node])
                    if gap < least:
                        least, both[event, ix, node] = gap, True
                        one, two = left[:, event, 0, node], right[:, other, 0, node]
                        a[event, ix, node] = (one[0] + two[0]) / 2
                        b[event, ix, node] = (one[1] + two[1]) / 2


@kernel
def drop_known(own: Dipping, earlier: Dipping, ways: Array, apart: Array) -> None:
    """Drops those of one's `own` events that repeat an `earlier` one, or each other's dip.

    Dips may turn by B times `ways[time]`.
    """
    (a, b, present), (earlier_a, earlier_b, there) = own, earlier
    for event in range(len(present)):
        for ix in range(present.shape[1]):
            for it in range(present.shape[2]):
                for other in range(len(there) if present[event, ix, it] else 0):
                    gap = abs(a[event, ix, it] - earlier_a[other, ix, it])
                    gap -= abs(b[event, ix, it] - earlier_b[other, ix, it]) * ways[it]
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
