"""Copies traces into the form that the semblance reads, and finds their live stretches."""

from sfcrs.core.kernels.arrays import clear
from sfcrs.core.kernels.layout import SHORTEST_MUTE, Array
from sfcrs.native.jit import inner, kernel

FAINT = 1e-12  # the squares of smaller values would be subnormal, which is very slow
FADED = 1e-20  # zeros beside a value this small are a wavelet's tail, not a mute


@inner
def _note(segments: Array, count: int, start: int, first: int, last: int) -> int:
    """Adds a live stretch to the `count` that are known, if there is room. Returns their number."""
    if count < len(segments):
        segment = segments[count]
        segment["start"], segment["first"], segment["last"] = start, first - 0.01, last + 0.01
    return count + 1


@kernel
def copy_traces(
    traces: Array, rows: Array, gain: float, samples: Array, lead: int, stride: int, segments: Array
) -> int:
    """Writes `gain * traces[rows]` to `samples`, `stride` apart after `lead`, and zeros elsewhere.

    Each live stretch sets the `start`, `first` and `last` of one of the `segments`.
    Returns how many there are, which may be more than there was room for.
    """
    count, nt = 0, traces.shape[1]
    clear(samples[:lead])
    clear(samples[lead + len(rows) * stride :])
    for place in range(len(rows)):
        trace, start = traces[rows[place]], lead + place * stride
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
                if it - last > SHORTEST_MUTE and abs(trace[it] * gain) >= FADED:
                    count, first = _note(segments, count, start, first, last), it
                last = it
        last = nt - 1 if abs(trace[tail] * gain) < FADED else tail
        count = _note(segments, count, start, first, last)
    return count


@inner
def _stirred(bits: int, bins: float) -> int:
    """32 random bits, from earlier ones and a distance in bins. Rounding never falls on a tie."""
    bits += int(4 * min(abs(bins), 1e9) + 0.37) + 1
    for _ in range(3):
        bits = bits * 2654435761 & 0xFFFFFFFF
        bits ^= bits >> 15
    return bits


@inner
def _sign(bits: int) -> int:
    return 2 * (bits >> 31) - 1


@kernel
def copy_from_line(
    places: tuple[Array, Array, float, float],
    traces: Array,
    rows: Array,
    gain: float,
    samples: Array,
    lead: int,
    stride: int,
    segments: Array,
) -> int:
    """As `copy_traces`. The segments also get their trace's x and h, and its stations' signs.

    `places` are x, h, the middle of the line and its bin size. A random sign comes from the
    distance to that middle in bins, so the signs are the same in any unit, order and block, and in
    the line's mirror image.
    """
    x, h, middle, dx = places
    count = copy_traces(traces, rows, gain, samples, lead, stride, segments)
    for segment in segments[:count]:
        row = rows[segment["start"] // stride]
        segment["x"], segment["h"] = x[row], h[row]
        segment["by_shot"] = _sign(_stirred(0, (x[row] - middle - h[row]) / dx))
        segment["by_receiver"] = _sign(_stirred(0, (x[row] - middle + h[row]) / dx))
    return count


@kernel
def signs_on_map(stations: Array, signs: Array) -> None:
    """Sets a random sign for each of the `stations`, which are (station, 2) in bins."""
    for k in range(len(signs)):
        signs[k] = _sign(_stirred(_stirred(0, stations[k, 0]), stations[k, 1]))
