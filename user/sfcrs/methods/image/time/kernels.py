"""Kirchhoff time migration: the sum over a zero-offset section, and the rays of a line."""

import math

import numpy as np

from sfcrs.core.kernels.layout import Array
from sfcrs.methods.image.kirchhoff.kernels import set_ways
from sfcrs.native.jit import kernel
from sfcrs.native.lanes import LANES
from sfcrs.native.vector import (
    absolute,
    greatest,
    item,
    least,
    load,
    maximum,
    minimum,
    sqrt,
    store,
    zeros,
)


@kernel
def legs(
    down: Array, slowness: Array, rows: Array, across: Array, steep: float, out: Array
) -> None:
    """Sets `out` (station, 3, sample). Each station has one of the `rows` of the first two."""
    for k in range(len(rows)):
        for it in range(0, out.shape[2], LANES):
            at = rows[k], it
            set_ways(across[k], load(down, at), load(slowness, at), steep, out[k], it)


@kernel
def migrate(
    bands: Array,
    slowness: Array,
    first: int,
    reach: int,
    times: Array,
    aliasing: Array,
    steepest: float,
    out: Array,
) -> None:
    """Sums along hyperbolas into `out` (time, LANES), for the midpoints from `first` on.

    `bands` is (band, time, midpoint): the half derivative of the section, with zeros for the
    `reach` on each side. Band k holds only what is not aliased up to the slope `aliasing[k]`,
    and beyond that it gives way to the next.
    `times` has its first time, and then those of `out`, in its samples. `slowness` is 2 / v in
    samples a trace. The operator fades out over the last fifth of the way to the sine `steepest`.
    """
    last, origin = bands.shape[1] - 1, times[0]
    for it in range(len(out)):
        tau, s, sums, band = times[it + 1], load(slowness, (it, 0)), zeros(), 0
        fastest, slowest = least(s), greatest(s)
        widest = min(tau * steepest / math.sqrt(1 - steepest**2) / fastest, reach)
        for m in range(int(widest) + 1 if tau > 0 else 0):
            aside = s * m
            t = sqrt(aside * aside + tau * tau)
            at, inverse = t - origin, 1 / t
            early = int(least(at))
            if early > last:
                break
            edge = minimum(maximum(5 - aside * inverse * (5 / steepest), 0), 1)
            slope = slowest * slowest * m / (origin + early + 1)
            while band < len(bands) - 1 and slope > item(aliasing, band + 1):
                band += 1
            lower = min(band + 1, len(bands) - 1)
            gap = item(aliasing, lower) - item(aliasing, band)
            share = np.float32(max(slope - item(aliasing, band), 0) / gap if gap else 0)
            both = zeros()
            for row in range(early, min(int(greatest(at)) + 1, last) + 1):  # linear interpolation
                pair = load(bands, (band, row, first - m)) + load(bands, (band, row, first + m))
                if share:
                    other = load(bands, (lower, row, first - m)) + load(
                        bands, (lower, row, first + m)
                    )
                    pair += (other - pair) * share
                both += pair * maximum(1 - absolute(at - row), 0)
            sums += (
                both * edge * edge * (3 - 2 * edge) * inverse * sqrt(inverse) * (1 if m else 0.5)
            )
        store(out, (it, 0), sums * s * (tau / math.sqrt(2 * math.pi)))
