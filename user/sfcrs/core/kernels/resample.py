"""Traces at other times: interpolated, decimated and shifted."""

from sfcrs.core.kernels.layout import Array
from sfcrs.native.jit import inner, kernel
from sfcrs.native.lanes import LANES
from sfcrs.native.vector import item, load, store, total, zeros

FRACTIONS = 1024  # of a sample, for which a sinc is tabulated


@inner
def interpolate_trace(cells: Array, places: tuple[Array, Array], out: Array) -> None:
    """Sets each sample of one trace between the cell before it and the next."""
    before, fraction = places
    for it in range(len(out)):
        k = item(before, it)
        early, late = item(cells, k), item(cells, min(k + 1, len(cells) - 1))
        out[it] = early + item(fraction, it) * (late - early)


@kernel
def interpolate_traces(cells: Array, before: Array, fraction: Array, out: Array) -> None:
    """`interpolate_trace` for each trace."""
    for k in range(len(out)):
        interpolate_trace(cells[k], (before, fraction), out[k])


@kernel
def decimate(traces: Array, every: int, taps: Array, half: int, row: Array, out: Array) -> None:
    """Sets `out` to `every` so many samples of the filtered traces. Mutes stay zero.

    `taps` is whole vectors long, and its middle is at `half`. `row` is zeroed scratch space, as
    long as a trace and the taps together.
    """
    for k in range(len(traces)):
        trace, copy = traces[k], row[half:]
        for it in range(len(trace)):
            copy[it] = trace[it]
        for it in range(out.shape[1]):
            at, products = it * every, zeros()
            for lag in range(0, len(taps), LANES):
                products += load(taps, lag) * load(row, at + lag)
            at += half
            muted = row[at] == 0 and (row[at - 1] == 0 or row[at + 1] == 0)
            out[k, it] = 0.0 if muted else total(products)


@kernel
def read_between(
    traces: Array, at: Array, live: Array, sincs: Array, row: Array, out: Array
) -> None:
    """Sets `out` to the traces `at` other samples, or to 0 where they are not `live`.

    `sincs` is (fraction, LANES). `row` is zeroed scratch space, as long as a trace and a vector.
    """
    nt, copy = traces.shape[1], row[LANES // 2 :]
    for k in range(len(traces)):
        for it in range(nt):
            copy[it] = item(traces, (k, it))
        for it in range(out.shape[1]):
            place, value = item(at, (k, it)), 0.0
            if 0 <= place <= nt - 1 and item(live, (k, int(place + 0.5))):
                step = int(place * FRACTIONS + 0.5)
                value = total(load(row, step // FRACTIONS) * load(sincs, (step % FRACTIONS, 0)))
            out[k, it] = value


@kernel
def filter_and_shift(traces: Array, whole: Array, taps: Array, row: Array, out: Array) -> None:
    """Sets `out[k, it]` to the sum over j of `taps[k, j] traces[k, it - whole[k] + j - half]`.

    `half` is half the number of taps. `row` is as long as a trace, the taps and a vector.
    """
    nt, count = traces.shape[1], taps.shape[1]
    for k in range(len(traces)):
        lead = whole[k] + count // 2
        for it in range(len(row)):
            row[it] = item(traces, (k, it - lead)) if 0 <= it - lead < nt else 0.0
        for it in range(0, nt, LANES):
            total = zeros()
            for j in range(count):
                total += load(row, it + j) * item(taps, (k, j))
            store(row, it, total)
        for it in range(nt):
            out[k, it] = item(row, it)
