"""Sums of short rows by shot, by receiver or by any other group."""

import math

from numpy import uint64

from sfcrs.core.kernels.cubic import cubic_weights
from sfcrs.core.kernels.layout import Array
from sfcrs.native.jit import kernel
from sfcrs.native.vector import item


@kernel
def sum_by_group(rows: Array, groups: Array, lags: Array, sums: Array) -> None:
    """Adds each of the `rows`, moved earlier by its lag, to its group's row of `sums`.

    Both are centred on the lag 0. A group of -1 is none.
    """
    length, width = rows.shape[1], sums.shape[1]
    for k in range(len(rows)):
        whole = math.floor(lags[k])
        w, first = cubic_weights(lags[k] - whole, 1.0), whole + length // 2 - width // 2 - 1
        for j in range(max(-first, 0), min(width, length - 3 - first) if groups[k] >= 0 else 0):
            at = first + j
            early = w[0] * item(rows, (k, at)) + w[1] * item(rows, (k, at + 1))
            late = w[2] * item(rows, (k, at + 2)) + w[3] * item(rows, (k, at + 3))
            sums[groups[k], j] += early + late


@kernel
def normal_product(numbers: Array, factors: Array, weights: Array, x: Array, out: Array) -> None:
    """Adds A' W A x to `out`, for a matrix with the `factors` at the `numbers` of each row."""
    for k in range(len(numbers)):
        value = 0.0
        for j in range(numbers.shape[1]):
            value += item(factors, (k, j)) * item(x, item(numbers, (k, j)))
        for j in range(numbers.shape[1]):
            out[uint64(item(numbers, (k, j)))] += weights[k] * value * item(factors, (k, j))
