"""The work between the Fourier transforms of a step in depth. Fields are (frequency, x)."""

import math

import numpy as np

from sfcrs.core.kernels.layout import Array
from sfcrs.native.jit import kernel


@kernel
def go_down(
    field: Array,
    omega: tuple[float, float],
    delay: Array,
    fade: Array,
    scratch: Array,
    image: Array,
) -> None:
    """Sets `image` to the field at time zero, then turns its phase by omega `delay` and fades it.

    `omega` is the first angular frequency, and their step. `scratch` is (2, x).
    """
    factor, turn = (
        scratch[0],
        scratch[1],
    )  # each frequency's factor is the last one's, turned further
    for ix in range(len(delay)):
        first, step = np.float32(omega[0] * delay[ix]), np.float32(omega[1] * delay[ix])
        factor[ix] = complex(fade[ix] * math.cos(first), fade[ix] * math.sin(first))
        turn[ix], image[ix] = complex(math.cos(step), math.sin(step)), 0.0
    for row in field:
        for ix in range(len(row)):
            image[ix] += row[ix].real
            row[ix] *= factor[ix]
            factor[ix] *= turn[ix]


@kernel
def shift_phases(waves: Array, shifts: Array, chosen: Array, out: Array) -> None:
    """Sets `out[k]` to `waves * shifts[chosen[k]]`."""
    for k in range(len(chosen)):
        for w in range(len(waves)):
            row, shift, result = waves[w], shifts[chosen[k], w], out[k, w]
            for ix in range(len(row)):
                result[ix] = row[ix] * shift[ix]


@kernel
def mix(fields: Array, weights: Array, out: Array) -> None:
    """Sets `out` to the sum of the `fields`, each with its row of `weights` along x.

    All three hold real numbers: complex ones are given as pairs, with their weight twice.
    """
    for w in range(len(out)):
        result = out[w]
        for ix in range(len(result)):
            result[ix] = 0.0
        for k in range(len(fields)):
            row, weight = fields[k, w], weights[k]
            for ix in range(len(result)):
                result[ix] += row[ix] * weight[ix]
