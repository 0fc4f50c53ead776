"""Moves traces to other offsets, and joins pairs of them at the sea's surface."""

import math
from typing import NamedTuple

from numpy import ndindex

from sfcrs.core.kernels.cubic import cubic
from sfcrs.core.kernels.layout import Array
from sfcrs.native.jit import inner, kernel
from sfcrs.native.vector import Vector, load, store, zeros

# A moveout over a few stations needs only a rough velocity. The rock is taken to be so many times
FASTER = 1.3  # as fast as the water.
SAME = 0.05  # samples of offset that are not worth an interpolation


class Moves(NamedTuple):
    """The traces (wanted, few) that make up each wanted one. Offsets are in samples at v0."""

    rows: Array
    weights: Array
    offsets: Array
    wanted: Array  # (wanted, 2): its offset, and the zero-offset time at which the water ends


@kernel
def add_moved(traces: Array, moves: Moves, start: float, out: Array) -> None:
    """Adds the `traces` to `out` after a rough moveout. Times are in samples from `start` on."""
    nt = traces.shape[1]
    for k, n in ndindex(moves.rows.shape):
        trace, weight = traces[moves.rows[k, n]], moves.weights[k, n]
        offset, water = moves.wanted[k, 0], moves.wanted[k, 1]
        if weight != 0 and abs(moves.offsets[k, n] - offset) < SAME:
            for it in range(nt):
                out[k, it] += weight * trace[it]
        elif weight != 0:
            more = moves.offsets[k, n] ** 2 - offset**2
            for it in range(nt):
                square = (start + it) ** 2
                t0 = max(math.sqrt(max(square - offset**2, 0.0)), water)
                slowness = t0 / (water + FASTER**2 * (t0 - water))  # squared, by Dix's formula
                at = math.sqrt(max(square + more * slowness, 0.0)) - start
                if 1 <= at < nt - 2:
                    out[k, it] += weight * cubic(trace, at)


@inner
def _add_product(
    one: Array, other: Array, real: Vector, imaginary: Vector
) -> tuple[Vector, Vector]:
    a, b, c, d = load(one, (0, 0)), load(one, (1, 0)), load(other, (0, 0)), load(other, (1, 0))
    return real + a * c - b * d, imaginary + a * d + b * c


@kernel
def join(first: Array, inward: Array, outward: Array, start: int, out: Array) -> None:
    """Sets `out` to the products of two legs, summed over all places where a wave can bounce.

    All are spectra (band, station, offset, real or imaginary, LANES). The `first` legs go from the
    stations of `out` to those places, and begin with the outward ones. The second legs go on from
    there: `inward` in the same direction, or `outward` from beyond the trace's other end. Among
    their stations, those of `out` begin at `start`.
    """
    width, beyond = out.shape[2], outward.shape[2] - 1
    for band, own, j in ndindex(out.shape[:3]):
        station, real, imaginary = start + own, zeros(), zeros()
        low = max(-beyond, j - width + 1, station - inward.shape[1] + 1)
        for k in range(low, min(j, station) + 1):
            leg = inward[band, station - k, j - k]
            real, imaginary = _add_product(first[band, own, k + beyond], leg, real, imaginary)
        for k in range(j + 1, min(j + beyond + 1, width) if j <= station else 0):
            leg = outward[band, station - j, k - j]
            real, imaginary = _add_product(first[band, own, k + beyond], leg, real, imaginary)
        store(out, (band, own, j, 0, 0), real)
        store(out, (band, own, j, 1, 0), imaginary)
