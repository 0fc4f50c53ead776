"""Copies traces into the form that the semblance reads, and finds their live stretches."""

from sfcrs.core.kernels.arrays import clear
from sfcrs.core.kernels.layout import SHORTEST_MUTE, Array
from sfcrs.native.jit import inner, kernel

FAINT = 1e-12  # the squares of smaller values would be subnormal, which is very slow
FADED = 1e-20  # zeros beside a value this small are a wavelet's tail, not a mute

Buffers = tuple[Array, Array]


@inner
def _note(segments: Array, count: int, place: Array, start: int, first: int, last: int) -> int:
    """Adds a live stretch to the `count` that are known, if it fits. Returns their number."""
    if count < len(segments):
        segments[count] = place
        segment = segments[count]
        segment["start"], segment["first"], segment["last"] = start, first - 0.01, last + 0.01
    return count + 1


@kernel
def copy_traces(
    traces: Array, rows: Array, places: Array, gain: float, layout: tuple[int, int], out: Buffers
) -> int:
    """Copies `gain * traces[rows]` amid zeros. The `layout` is the first one's start, and the step.

    `out` has the samples, and the segments: one for each live stretch, with its trace's place.
    Those ahead of a mute are left out if they end before the place's own `first`.
    Returns how many stretches there are, which may be more than fit.
    """
    (lead, stride), (samples, segments) = layout, out
    count, nt = 0, traces.shape[1]
    clear(samples[:lead])
    clear(samples[lead + len(rows) * stride :])
    for k in range(len(rows)):
        trace, start = traces[rows[k]], lead + k * stride
        copy = samples[start:]
        clear(copy[nt:stride])
        zeros = 0
        for it in range(nt):
            value = trace[it] * gain
            copy[it] = value if abs(value) > FAINT else 0.0
            zeros += value == 0
        head, tail = 0, nt - 1
        while head < nt and trace[head] == 0:
            head += 1
        while tail > head and trace[tail] == 0:
            tail -= 1
        if head == nt:
            continue
        first, last = 0 if abs(trace[head] * gain) < FADED else head, head
        within = zeros - head - (nt - 1 - tail)  # most traces are muted only at their ends
        for it in range(head + 1, tail + 1 if within >= SHORTEST_MUTE else 0):
            if trace[it] != 0:
                within -= it - last - 1
                if it - last > SHORTEST_MUTE and abs(trace[it] * gain) >= FADED:
                    if last >= places[k]["first"]:
                        count = _note(segments, count, places[k], start, first, last)
                    first = it
                last = it
                if within < SHORTEST_MUTE:
                    break
        last = nt - 1 if abs(trace[tail] * gain) < FADED else tail
        count = _note(segments, count, places[k], start, first, last)
    return count


@kernel
def random_signs(stations: Array, signs: Array) -> None:
    """Sets a sign for each of the `stations` (station, axis), from a hash of its place in bins."""
    for k in range(len(signs)):
        bits = 0
        for bins in stations[k]:
            bits += int(4 * min(abs(bins), 1e9) + 0.37) + 1  # rounding never falls on a tie
            for _ in range(3):
                bits = bits * 2654435761 & 0xFFFFFFFF
                bits ^= bits >> 15
        signs[k] = 2 * (bits >> 31) - 1
