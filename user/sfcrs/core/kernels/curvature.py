"""One-parameter searches for B or C at single points."""

import math

from numpy import float64

from sfcrs.core.kernels.layout import BATCH, Array, TraceBuffer
from sfcrs.core.kernels.operator import Point
from sfcrs.core.kernels.peaks import vertex
from sfcrs.core.kernels.points import value_at
from sfcrs.core.kernels.sweep import measure_points
from sfcrs.native.jit import inner, kernel


@inner
def _bend(point: Point, of_c: bool, moveout: float, edge: float) -> None:
    """Sets the point's C, or B, to what gives this moveout at the distance `edge`."""
    value = moveout * (moveout + 2 * float64(point["t0"])) / edge**2
    if of_c:
        point["c"] = value
    else:
        point["b"] = value


@kernel
def search_curvature(
    buffer: TraceBuffer,
    points: Array,
    where: Array,
    of_c: bool,
    limits: tuple[Array, ...],
    dt: float,
    step: float,
    peaked: Array,
) -> None:
    """Sets each point's B, or C, to the best local maximum between the first two `limits`.

    Trials are `step` apart in moveout at the distance that the third gives. `coh` and `fold` are
    set too. A point with no maximum inside its range keeps its value, gets `coh` 0, and is
    not `peaked`.
    """
    low, high, edges = limits
    for k in range(len(points)):
        point, t0, edge = points[k], float64(points[k]["t0"]), value_at(edges, where[k])
        scale = (edge / dt) ** 2
        first = (math.sqrt(max(t0 * t0 + value_at(low, where[k]) * scale, 0.0)) - t0) / step
        last = (math.sqrt(max(t0 * t0 + value_at(high, where[k]) * scale, 0.0)) - t0) / step
        start, stop = math.floor(first + 0.5) - 1, math.floor(last + 0.5) + 2
        best = before = at = at_fold = 0.0
        point["coh"] = 0
        for head in range(start, stop, BATCH):
            trials = buffer.trials[: stop - head]
            for j in range(len(trials)):
                trials[j] = point
                _bend(trials[j], of_c, (head + j) * step, edge)
            measure_points(buffer, trials)
            for j in range(len(trials)):
                after = float64(trials[j]["coh"]) * trials[j]["fold"]
                if head + j >= start + 2 and before < at >= after:
                    offset, height = vertex(before, at, after)
                    if height > best and first <= head + j - 1 + offset <= last:
                        best = height
                        _bend(point, of_c, (head + j - 1 + offset) * step, edge)
                        point["coh"], point["fold"] = min(height / at_fold, 1.0), at_fold
                before, at, at_fold = at, after, float64(trials[j]["fold"])
        peaked[k] = point["coh"] > 0
