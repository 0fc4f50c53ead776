"""Averages sections along their events."""

import math

from sfcrs.kernels.layout import Array
from sfcrs.native.jit import kernel
from sfcrs.native.vector import item


@kernel
def average(sections: Array, weights: Array, dips: Array, step: int, out: Array) -> None:
    """A weighted 1-2-1 mean of each trace and those `step` traces away, along the `dips`.

    `sections` is (section, midpoint, time), and `dips` are in samples per trace. `out` has to be
    zero and has one section more, the last, which gets the mean of the `weights`.
    """
    count, nx, nt = sections.shape
    for ix in range(nx):
        for it in range(nt):
            total = 2.0 * weights[ix, it]
            for k in range(count):
                out[k, ix, it] = total * sections[k, ix, it]
            for jx in (ix - step, ix + step):
                at = it + (jx - ix) * dips[ix, it]
                if not (0 <= jx < nx and 1 <= at < nt - 2):
                    continue
                jt = math.floor(at)
                f = at - jt
                weight = (1 - f) * item(weights, (jx, jt)) + f * item(weights, (jx, jt + 1))
                total += weight
                # Keys's cubic interpolation, as four weights that all sections share.
                a, d = -0.5 * weight * f * (1 - f) ** 2, -0.5 * weight * f * f * (1 - f)
                b = weight * (1 + f * f * (1.5 * f - 2.5))
                c = weight - a - b - d
                for k in range(count):
                    early = a * item(sections, (k, jx, jt - 1)) + b * item(sections, (k, jx, jt))
                    late = c * item(sections, (k, jx, jt + 1)) + d * item(sections, (k, jx, jt + 2))
                    out[k, ix, it] += early + late
            out[count, ix, it] = total / 4
            scale = 1 / (total + 1e-6)
            for k in range(count):
                out[k, ix, it] *= scale
