"""The attributes at the nodes of a survey: smoothed along their event, and interpolated.

A `field` is (y, x, time, lane). Its first lanes hold the eight coefficients, beginning with the
dips along x and y. `scales` turn those two into samples per node.
"""

import math

from sfcrs.core.kernels.layout import Array
from sfcrs.methods.search.smoothing.kernels import ENOUGH, support, trimmed_mean
from sfcrs.native.jit import inner, kernel
from sfcrs.native.vector import Vector, load, store, zeros

TERMS = 8  # the lane after these says how reliable a node is
SIDEWAYS = 2  # a window is sampled at no more than this many places on each side of its centre

Pair = tuple[float, float]


@inner
def _collect(
    field: Array, node: tuple[int, int, int], window: Array, scales: Pair, half: int, pool: Array
) -> tuple[int, float, float]:
    """As `smooth._collect`. `window` holds the half-widths in y and x, and the dips' tolerance."""
    (iy, ix, it), (ny, nx, nt, _) = node, field.shape
    px, py = field[iy, ix, it, 0], field[iy, ix, it, 1]
    ry, rx = int(window[0] + 0.5), int(window[1] + 0.5)
    sy, sx = min(ry, SIDEWAYS), min(rx, SIDEWAYS)
    n, places, reliability = 0, 0, 0.0
    for ky in range(-sy, sy + 1):
        for kx in range(-sx, sx + 1):
            my, mx = round(ky * ry / max(sy, 1)), round(kx * rx / max(sx, 1))
            if not (0 <= iy + my < ny and 0 <= ix + mx < nx):
                continue
            along = it + round(min(max(mx * px * scales[1] + my * py * scales[0], -nt), nt))
            for jt in range(along - half, along + half + 1, max(half, 1)):
                if not 0 <= jt < nt:
                    continue
                places, other = places + 1, field[iy + my, ix + mx, jt]
                if (
                    other[TERMS] > 0
                    and (other[0] - px) ** 2 + (other[1] - py) ** 2 <= window[2] ** 2
                ):
                    for k in range(TERMS):
                        pool[k, n] = other[k]
                    n, reliability = n + 1, reliability + other[TERMS]
    return n, n / max(places, 1), reliability / max(n, 1)


@kernel
def smooth(
    field: Array,
    first: tuple[int, int],
    windows: Array,
    scales: Pair,
    half: int,
    kept: float,
    pool: Array,
    out: Array,
) -> None:
    """Sets `out` (lane, y, x, time) to the smoothed nodes and their support, from `first` on.

    `windows` has a row for each time. A node that finds too little support is left at zero.
    """
    for iy in range(out.shape[1]):
        for ix in range(out.shape[2]):
            for it in range(out.shape[3]):
                node = first[0] + iy, first[1] + ix, it
                if field[node[0], node[1], it, TERMS] > 0:
                    n, share, reliability = _collect(field, node, windows[it], scales, half, pool)
                    if share >= ENOUGH:
                        for k in range(TERMS):
                            out[k, iy, ix, it] = trimmed_mean(pool, k, n, kept)
                        out[TERMS, iy, ix, it] = support(share, reliability)


@inner
def _at(field: Array, iy: int, ix: int, at: float) -> Vector:
    at = min(at, field.shape[2] - 1.0) if at > 0 else 0.0
    early, late = load(field, (iy, ix, int(at), 0)), load(field, (iy, ix, math.ceil(at), 0))
    return early + (at - int(at)) * (late - early)


@kernel
def interpolate(field: Array, y: Array, x: Array, times: Array, scales: Pair, out: Array) -> None:
    """Sets `out` (y, x, time, lane) to the field at places between its nodes, along the dips."""
    for iy in range(len(y)):
        for ix in range(len(x)):
            for it in range(len(times)):
                guide = field[int(y[iy] + 0.5), int(x[ix] + 0.5), int(times[it] + 0.5)]
                values = zeros()
                for jy in range(int(y[iy]), math.ceil(y[iy]) + 1):
                    for jx in range(int(x[ix]), math.ceil(x[ix]) + 1):
                        my, mx = jy - y[iy], jx - x[ix]
                        at = times[it] + mx * guide[0] * scales[1] + my * guide[1] * scales[0]
                        values += (1 - abs(my)) * (1 - abs(mx)) * _at(field, jy, jx, at)
                store(out, (iy, ix, it, 0), values)
