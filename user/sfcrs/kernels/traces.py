"""Copies traces into the form that the semblance reads, and finds their live stretches."""

from sfcrs.kernels.layout import LANES, SHORTEST_MUTE, Array
from sfcrs.native.jit import inner, kernel
from sfcrs.native.vector import load, total, zeros

FAINT = 1e-12  # the squares of smaller values would be subnormal, which is very slow
FADED = 1e-20  # zeros beside a value this small are a wavelet's tail, not a mute


@inner
def _clear(samples: Array) -> None:
    for k in range(len(samples)):
        samples[k] = 0


@kernel
def copy_traces(
    traces: Array, rows: Array, gain: float, samples: Array, lead: int, stride: int, runs: Array
) -> int:
    """Writes `gain * traces[rows]` to `samples`, `stride` apart after `lead`, and zeros elsewhere.

    Each live stretch becomes a STRETCH of `runs`, whose trace is its place in `rows`.
    Returns how many there are, which may be more than `runs` had room for.
    """
    count, nt = 0, traces.shape[1]
    _clear(samples[:lead])
    _clear(samples[lead + len(rows) * stride :])
    for place in range(len(rows)):
        trace, copy = traces[rows[place]], samples[lead + place * stride :]
        _clear(copy[nt:stride])
        zeros = 0
        for it in range(nt):
            value = trace[it] * gain
            copy[it] = value if abs(value) > FAINT else 0.0
            zeros += value == 0
        first, last = (0, nt - 1) if zeros == 0 else (-1, -1)
        for it in range(nt if zeros else 0):
            if trace[it] == 0:
                continue
            faded = abs(trace[it] * gain) < FADED
            if first < 0:
                first = 0 if faded else it
            elif it - last > SHORTEST_MUTE and not faded:
                if count < len(runs):
                    run = runs[count]
                    run["trace"], run["first"], run["last"] = place, first, last
                count, first = count + 1, it
            last = it
        if first >= 0:
            if abs(trace[last] * gain) < FADED:
                last = nt - 1
            if count < len(runs):
                run = runs[count]
                run["trace"], run["first"], run["last"] = place, first, last
            count += 1
    return count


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
