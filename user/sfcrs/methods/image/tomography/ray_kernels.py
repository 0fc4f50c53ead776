"""Rays in a velocity that is made of cubic B-splines. Depth counts downwards."""

import math
from typing import NamedTuple

import numpy as np

from sfcrs.core.kernels.layout import Array
from sfcrs.native.jit import inner
from sfcrs.native.vector import item

Four = tuple[float, float, float, float]
Ray = Four  # x and z, and the unit vector along which it travels
DATUM, FLOOR = range(2)  # the rows of `Medium.tops`

PAIRS, RAY_STEPS = 3, 20  # of a pick: its reflected rays, and the steps along its normal ray
# One pick of the tomography, in seconds and with depth downwards.
PICK = np.dtype(
    [(name, "f8") for name in ("x", "t0", "sine", "knip", "kn", "v0", "h0", "h1", "h2")]
    # What is traced: where the normal ray ends, its direction there, the misfit and the moveout.
    + [(name, "f8") for name in ("nip_x", "nip_z", "nip_sine", "misfit", "moveout")]
    + [("column", "i8")]  # the first column of knots that its derivatives hold
)


class Medium(NamedTuple):
    """A velocity in cubic B-splines, under a datum and perhaps a layer of water."""

    knots: Array  # (x, z). The spline begins at the second knot of each axis
    x0: float
    z0: float
    dx: float
    dz: float
    tops: Array  # (2, midpoint): the depths of the datum, and of the sea floor or the datum again
    first: float  # midpoint
    step: float


@inner
def _cell(place: float, count: int) -> tuple[int, Four, Four]:
    """The first of four knots, their weights, and those of the slope. It is flat off the grid."""
    inside = min(max(place, 0.0), count - 3.000001)
    first = int(inside)
    f, g, on = inside - first, 1 + first - inside, 0.5 * (inside == place)
    a, d = g * g * g / 6, f * f * f / 6
    b = 2 / 3 + f * f * (f / 2 - 1)
    slopes = -on * g * g, on * f * (3 * f - 4), on * g * (4 - 3 * g), on * f * f
    return first, (a, b, 1 - a - b - d, d), slopes


@inner
def velocity(medium: Medium, x: float, z: float) -> tuple[float, float, float]:
    """The velocity, and its derivatives by x and z."""
    ix, across, x_slopes = _cell((x - medium.x0) / medium.dx, medium.knots.shape[0])
    iz, down, z_slopes = _cell((z - medium.z0) / medium.dz, medium.knots.shape[1])
    v = by_x = by_z = 0.0
    for j in range(4):
        value = slope = 0.0
        for k in range(4):
            value += down[k] * item(medium.knots, (ix + j, iz + k))
            slope += z_slopes[k] * item(medium.knots, (ix + j, iz + k))
        v, by_x, by_z = v + across[j] * value, by_x + x_slopes[j] * value, by_z + across[j] * slope
    return v, by_x / medium.dx, by_z / medium.dz


@inner
def add_to_knots(medium: Medium, x: float, z: float, size: float, column: int, row: Array) -> None:
    """Shares `size` among the knots of a place. `row` holds those from `column` on."""
    ix, across, _ = _cell((x - medium.x0) / medium.dx, medium.knots.shape[0])
    iz, down, _ = _cell((z - medium.z0) / medium.dz, medium.knots.shape[1])
    first = min(max(ix - column, 0), len(row) - 4)
    for j in range(4):
        for k in range(4):
            row[first + j, iz + k] += size * across[j] * down[k]


@inner
def top(medium: Medium, which: int, x: float) -> tuple[float, float]:
    """The depth of the DATUM or the FLOOR, and its slope."""
    place = (x - medium.first) / medium.step
    inside = min(max(place, 0.0), medium.tops.shape[1] - 1.000001)
    k = int(inside)
    rise = medium.tops[which, k + 1] - medium.tops[which, k]
    return medium.tops[which, k] + (inside - k) * rise, rise / medium.step * (inside == place)


@inner
def _moved(start: Ray, at: Ray, v: tuple[float, float, float], time: float) -> Ray:
    """`start` after some time, at the rates that hold for `at`."""
    along = at[2] * v[1] + at[3] * v[2]
    s, c = start[2] + time * (at[2] * along - v[1]), start[3] + time * (at[3] * along - v[2])
    size = 1 / math.sqrt(s * s + c * c)
    return start[0] + time * v[0] * at[2], start[1] + time * v[0] * at[3], s * size, c * size


@inner
def step(medium: Medium, ray: Ray, time: float, note: Array) -> Ray:
    """One step of the midpoint rule. `note` gets its middle, and its time over the velocity."""
    half = _moved(ray, ray, velocity(medium, ray[0], ray[1]), time / 2)
    v = velocity(medium, half[0], half[1])
    note[0], note[1], note[2] = half[0], half[1], time / v[0]
    return _moved(ray, half, v, time)


@inner
def straight(medium: Medium, ray: Ray, which: int) -> tuple[Ray, float]:
    """The ray where it meets the DATUM or the FLOOR in a straight line, and the way there."""
    length = 0.0
    for _ in range(3):
        depth, slope = top(medium, which, ray[0] + length * ray[2])
        length += (depth - ray[1] - length * ray[3]) / (ray[3] - slope * ray[2])
    return (ray[0] + length * ray[2], ray[1] + length * ray[3], ray[2], ray[3]), length


@inner
def refracted(medium: Medium, ray: Ray, ratio: float) -> Ray:
    """The ray beyond the FLOOR, where the velocity is `ratio` times higher, or else NaN."""
    slope = top(medium, FLOOR, ray[0])[1]
    tx, tz = 1 / math.hypot(1, slope), slope / math.hypot(1, slope)
    along = ratio * (ray[2] * tx + ray[3] * tz)
    across = math.copysign(math.sqrt(1 - along * along), ray[3] * tx - ray[2] * tz)
    return ray[0], ray[1], along * tx - across * tz, along * tz + across * tx
