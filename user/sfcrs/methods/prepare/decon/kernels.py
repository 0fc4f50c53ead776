"""Levinson's recursion for Wiener filters. Arrays are (lag, trace), so traces fill the vectors."""

from sfcrs.core.kernels.layout import Array
from sfcrs.native.jit import inner, kernel


@inner
def _output(filters: Array, column: Array, lag: int, out: Array) -> None:
    """Sets `out` to what the filters, which end before this `lag`, make of `column` there."""
    for k in range(len(out)):
        out[k] = 0.0
    for j in range(lag):
        for k in range(len(out)):
            out[k] += filters[j, k] * column[lag - j, k]


@kernel
def solve(column: Array, right: Array, spiking: Array, rows: Array, out: Array) -> None:
    """Solves the symmetric Toeplitz equations that have this first `column` and `right` side.

    `out` and `spiking` are zeros. The latter becomes the prediction-error filter of a gap of one
    sample, and `rows` is scratch for three values of each trace.
    """
    error, reflection, step = rows[0], rows[1], rows[2]
    traces = column.shape[1]
    for k in range(traces):
        error[k], spiking[0, k], out[0, k] = column[0, k], 1.0, right[0, k] / column[0, k]
    for lag in range(1, len(column)):
        _output(spiking, column, lag, reflection)
        _output(out, column, lag, step)
        for k in range(traces):
            reflection[k] /= -error[k]
            error[k] *= 1 - reflection[k] ** 2
            step[k] = (right[lag, k] - step[k]) / error[k]
        for j in range(lag // 2 + 1):
            for k in range(traces):
                early, late = spiking[j, k], spiking[lag - j, k]
                spiking[j, k] = early + reflection[k] * late
                spiking[lag - j, k] = late + reflection[k] * early
        for j in range(lag + 1):
            for k in range(traces):
                out[j, k] += step[k] * spiking[lag - j, k]
