"""The stack and the semblance of given operators."""

from sfcrs.kernels.aperture import focus
from sfcrs.kernels.jit import inner, kernel
from sfcrs.kernels.layout import FRACTION, LANES, LIVE, SUM, Array, Gather
from sfcrs.kernels.semblance import operator_of, semblance
from sfcrs.kernels.vector import load, total, zeros


@inner
def _mean(gather: Gather, n: int, live: float) -> float:
    """The weighted mean on the operator, less the error of linear interpolation.

    That error is f (1 - f) / 2 times the second derivative, at the fraction f of a sample.
    """
    blur = zeros()
    for i in range(0, n, LANES):
        fraction = load(gather.table, (FRACTION, i))
        blur += load(gather.table, (LIVE, i)) * fraction * (1.0 - fraction)
    sums, centre = gather.sums, gather.half
    bend = sums[SUM, centre - 1] - 2 * sums[SUM, centre] + sums[SUM, centre + 1]
    return float(sums[SUM, centre] - total(blur) / (2 * live) * bend) / live


@kernel
def stack(gather: Gather, points: Array) -> None:
    """Sets the `stack`, `coh` and `fold` of every point."""
    n = 0
    for k in range(len(points)):
        point = points[k]
        n = focus(gather, points, k, n)
        coh, fold, live = semblance(gather, n, operator_of(point))
        point["coh"], point["fold"] = coh, fold
        point["stack"] = _mean(gather, n, live) if live > 0 else 0.0
