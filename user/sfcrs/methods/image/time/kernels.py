"""Kirchhoff time migration of a zero-offset section."""

import math

from sfcrs.core.kernels.cubic import cubic
from sfcrs.core.kernels.layout import Array
from sfcrs.native.jit import kernel


@kernel
def migrate(
    bands: Array, slowness: Array, first: int, origin: float, steepest: float, out: Array
) -> None:
    """Sums along hyperbolas into `out` (midpoint, time), for the traces from `first` on.

    `bands` is (band, midpoint, time): the half derivative of the section, with two zeros at each
    end. Band k holds only what is not aliased at a dip of k + 1 samples a trace, and the operator
    takes what suits its own dip. `slowness` is 2 / v in samples a trace. The operator fades out
    over the last fifth of the way to the sine `steepest`.
    """
    count, nx, size = bands.shape
    for ix in range(len(out)):
        for jx in range(nx):
            m = abs(jx - first - ix)
            for it in range(out.shape[1]):
                tau, s = origin + it, slowness[ix, it]
                t = math.sqrt(tau * tau + (s * m) ** 2)
                if tau <= 0 or s * m >= steepest * t or t - origin >= size - 4:
                    continue
                sine, at = s * m / t, t - origin + 2
                edge = min(5 * (1 - sine / steepest), 1.0)
                dip = min(max(s * sine - 1, 0.0), count - 1.001)
                k = int(dip)
                gentler, steeper = cubic(bands[k, jx], at), cubic(bands[k + 1, jx], at)
                weight = edge * edge * (3 - 2 * edge) * s * tau / (t * math.sqrt(2 * math.pi * t))
                out[ix, it] += weight * ((k + 1 - dip) * gentler + (dip - k) * steeper)
