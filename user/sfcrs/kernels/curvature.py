"""One-parameter searches for B or C at single points."""

import math

from numpy import float64

from sfcrs.kernels.aperture import focus
from sfcrs.kernels.jit import kernel
from sfcrs.kernels.layout import Array, Gather
from sfcrs.kernels.operator import operator
from sfcrs.kernels.scan import vertex
from sfcrs.kernels.semblance import semblance


@kernel
def search_curvature(
    gather: Gather, points: Array, of_c: bool, low: Array, high: Array, edges: Array, step: float
) -> None:
    """Sets each point's B, or C, to the best local maximum between its `low` and `high`.

    Trials are `step` apart in moveout at the distance `edges`. `coh` and `fold` are set too. A
    point with no maximum inside its range keeps its value and gets `coh` 0.
    """
    n = 0
    for k in range(len(points)):
        point = points[k]
        n = focus(gather, points, k, n)
        t0, a, b, c = (
            float64(point["t0"]),
            float64(point["a"]),
            float64(point["b"]),
            float64(point["c"]),
        )
        edge = edges[k] ** 2
        # A moveout d at the edge stands for the coefficient d (d + 2 t0) / edge.
        first = (math.sqrt(max(t0 * t0 + low[k] * edge, 0.0)) - t0) / step
        last = (math.sqrt(max(t0 * t0 + high[k] * edge, 0.0)) - t0) / step
        best = before = at = at_fold = 0.0
        point["coh"] = 0
        start = math.floor(first + 0.5) - 1
        for trial in range(start, math.floor(last + 0.5) + 2):
            value = trial * step * (trial * step + 2 * t0) / edge
            op = operator(t0, a, b if of_c else value, value if of_c else c, point["slowness"])
            coh, fold, _ = semblance(gather, n, op)
            after = coh * fold
            if trial >= start + 2 and before < at >= after:
                offset, height = vertex(before, at, after)
                if height > best and first <= trial - 1 + offset <= last:
                    best, moveout = height, (trial - 1 + offset) * step
                    if of_c:
                        point["c"] = moveout * (moveout + 2 * t0) / edge
                    else:
                        point["b"] = moveout * (moveout + 2 * t0) / edge
                    point["coh"], point["fold"] = min(height / at_fold, 1.0), at_fold
            before, at, at_fold = at, after, fold
