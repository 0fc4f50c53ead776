"""Plane-wave destruction (Fomel, 2002) on panels of traces that lie end to end in one array."""

import math

from sfcrs.core.kernels.layout import Array
from sfcrs.native.jit import inner, kernel
from sfcrs.native.lanes import LANES
from sfcrs.native.vector import (
    Vector,
    absolute,
    gate,
    item,
    least,
    load,
    maximum,
    minimum,
    sqrt,
    store,
    zeros,
)

TINY = 1e-18  # energy, after the gain, that counts as none
PULL, WEIGHT, CROSS, POWER = range(4)  # rows of the sums for each pair of traces

WIDEST_GAP = 4  # for its slope, a trace is compared with the next live one up to this far away


@inner
def _triangle(row: Array, start: int, radius: int, out: Array) -> None:
    """Smooths `row[start:]`, which has `radius` zeros at each end, into whole vectors of `out`."""
    for it in range(0, len(out), LANES):
        smooth = load(row, start + it) * radius
        for lag in range(1, radius):
            smooth += (load(row, start + it - lag) + load(row, start + it + lag)) * (radius - lag)
        store(out, it, smooth * (1 / radius**2))


@kernel
def level(traces: Array, lead: int, low: int, radius: int, rows: Array, out: Array) -> None:
    """Sets `out[:, lead:]` to the traces, smoothed over `low` samples and gained over `radius`.

    Zeros stay zeros. `rows` is zeroed scratch for 3 rows, each with `lead` spare at both ends.
    """
    nt = traces.shape[1]
    size = (nt + LANES - 1) // LANES * LANES
    for ix in range(len(traces)):
        trace, copy = traces[ix], out[ix, lead : lead + size]
        peak = 0.0
        for it in range(nt):
            peak = max(peak, abs(trace[it]))
        if peak == 0:
            continue
        for it in range(nt):
            value = trace[it] / peak
            rows[0, lead + it] = value if abs(value) > 1e-9 else 0.0
        _triangle(rows[0], lead, low, copy)
        for it in range(0, size, LANES):
            store(rows, (1, lead + it), load(copy, it) * load(copy, it))
        _triangle(rows[1], lead, radius, rows[2, :size])
        for it in range(0, size, LANES):
            store(copy, it, load(copy, it) / sqrt(load(rows, (2, it)) + 1e-14))
        for it in range(size):
            copy[it] = copy[it] if rows[0, lead + it] != 0 else 0.0


@inner
def _smaller(trace: Array, at: int, side: int) -> Vector:
    """The smaller magnitude at the two ends of a filter, which is zero if it meets a mute."""
    return minimum(absolute(load(trace, at - side)), absolute(load(trace, at + side)))


@inner
def _destroy(
    one: Array, other: Array, lead: int, slopes: Array, gap: int, taps: Array, rows: Array
) -> None:
    """Sets the sums for a pair of traces, which lie `gap` apart and have these `slopes`.

    A shift by whole samples takes most of the slope, and the all-pass filter the rest. The change
    of the residual with slope is taken from the time derivative of the filtered traces' mean. Noise
    in that is unrelated to noise in their difference, so it draws the slope nowhere.
    """
    side, degree = taps.shape[1] // 2, taps.shape[2] - 1
    most = 2.0 * (lead - side - 2)
    for it in range(0, len(slopes), LANES):
        shift = minimum(maximum(load(slopes, it) * gap, -most), most)
        pull = weight = cross = power = zeros()
        for whole in range(math.floor(least(shift) + 0.5), math.floor(0.5 - least(0 - shift)) + 1):
            early = lead + it - (whole >> 1)
            late, rest = early + whole, shift - whole
            a = b = change = zeros()
            for k in range(2 * side + 1):
                tap = slope_tap = zeros()
                for j in range(degree, -1, -1):
                    tap = tap * rest + item(taps, (0, k, j))
                    slope_tap = slope_tap * rest + item(taps, (1, k, j))
                u, v = load(one, early + side - k), load(other, late - side + k)
                a, b, change = a + tap * u, b + tap * v, change + slope_tap * (v - u)
            ends = minimum(_smaller(one, early, side), _smaller(other, late, side))
            kept = gate(gate(1.0, -0.5, rest, 0.4999999), 1e-30, ends, math.inf)
            pull += kept * change * (change * shift - (b - a))
            weight += kept * change * change
            cross, power = cross + kept * 2.0 * a * b, power + kept * (a * a + b * b)
        store(rows, (PULL, lead + it), pull * (1 / gap))
        store(rows, (WEIGHT, lead + it), weight)
        store(rows, (CROSS, lead + it), cross)
        store(rows, (POWER, lead + it), power)


@kernel
def iterate(
    data: Array,
    live: Array,
    panel: int,
    old: Array,
    first: int,
    taps: Array,
    radii: tuple[int, int],
    longest: float,
    rows: Array,
    sums: Array,
    new: Array,
) -> None:
    """One Gauss-Newton step from the slopes `old`, by at most `longest`, for traces from `first`.

    `data` is as `level` leaves it, in panels of `panel` traces. `new` is (3, trace, time): the
    slope, its weight and, if `sums` has four rows and not two, the coherence. `sums` is scratch
    for these traces and radii[1] more on each side, and `rows` zeroed scratch for five rows.
    """
    size, (rect1, rect2) = old.shape[1], radii
    lead, start = (data.shape[1] - size) // 2, first - rect2
    for ix in range(max(start, 0), min(first + new.shape[1] + rect2, len(data))):
        end = (ix // panel + 1) * panel
        before, after = ix, ix + 1
        while before > end - panel and ix - before < WIDEST_GAP and not live[before]:
            before -= 1
        while after < end and after - before < WIDEST_GAP and not live[after]:
            after += 1
        paired = after < end and after - before <= WIDEST_GAP and live[before] and live[after]
        if paired:
            for it in range(0, size, LANES):
                store(rows, (4, it), (load(old, (before, it)) + load(old, (after, it))) * 0.5)
            _destroy(data[before], data[after], lead, rows[4, :size], after - before, taps, rows)
        for row in range(sums.shape[1]):
            if paired:
                _triangle(rows[row], lead, rect1, sums[ix - start, row])
            else:
                sums[ix - start, row] = 0
    for ix in range(first, first + new.shape[1]):
        low, high = max(ix - rect2, ix // panel * panel), min(ix + rect2, (ix // panel + 1) * panel)
        for it in range(0, size, LANES):
            for row in range(0, sums.shape[1], 2):
                above = below = zeros()
                for jx in range(low, high):  # the pair jx lies between the traces jx and jx + 1
                    share = (rect2 - abs(jx + 0.5 - ix)) / rect2**2
                    above += load(sums, (jx - start, row, it)) * share
                    below += load(sums, (jx - start, row + 1, it)) * share
                if row == PULL:
                    now = load(old, (ix, it))
                    step = (above - now * below) / (below + TINY)
                    store(new, (0, ix - first, it), now + minimum(maximum(step, -longest), longest))
                    store(new, (1, ix - first, it), below)
                else:
                    store(new, (2, ix - first, it), maximum(above / (below + TINY), 0.0))
