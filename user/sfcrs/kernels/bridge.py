"""Carries events along their operators, across the places where a stronger one hides them."""

import math

from sfcrs.kernels.layout import Array
from sfcrs.native.jit import kernel

STEPS = 6  # distances from which an event is carried


@kernel
def carry(
    known: Array, t0: Array, first: int, dx: float, reach: Array, apart: Array, out: Array
) -> None:
    """Lists the events that come to each node from one side, which the sign of `reach` gives.

    `known` is (midpoint, node, 3): A, B, and 1 if the event is reliable. They come from up to
    `reach[node]` traces away, the nearest first. `out` is (event, midpoint, node, 2), for the
    midpoints from `first` on, and holds NaN. It gets A and B of those events whose dips lie
    `apart[node]` from each other and from the node's own.
    """
    nx, nodes = known.shape[:2]
    spacing = (t0[-1] - t0[0]) / max(nodes - 1, 1) + 1e-30
    for ix in range(out.shape[1]):
        for step in range(1, STEPS + 1):
            for source in range(nodes):
                jx = first + ix + round(reach[source] * step / STEPS)
                if not 0 <= jx < nx or jx == first + ix or known[jx, source, 2] == 0:
                    continue
                a, b, m = known[jx, source, 0], known[jx, source, 1], (first + ix - jx) * dx
                square = (t0[source] + a * m) ** 2 + b * m * m
                if square <= 0:
                    continue
                t = math.sqrt(square)
                dip = (a * t0[source] + (a * a + b) * m) / t
                below = math.floor((t - t0[0]) / spacing)
                for node in range(max(below, 0), min(below + 2, nodes)):
                    other = known[first + ix, node, 0]
                    for event in range(len(out)):
                        if abs(dip - other) < apart[node]:
                            break
                        other = out[event, ix, node, 0]
                        if math.isnan(other):
                            out[event, ix, node, 0] = dip
                            out[event, ix, node, 1] = a * a + b - dip * dip
                            break
