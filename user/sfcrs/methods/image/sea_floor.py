"""Finds the sea floor in a cube: the first strong reflection, if it has the water's velocity."""

import numpy as np

from sfcrs.common import Array, log, storage
from sfcrs.core.envelope import envelope
from sfcrs.model import Cube
from sfcrs.model.attributes import coefficients_of
from sfcrs.model.units import METRES, length_unit

WATER = 1430.0, 1560.0  # m/s
STRONG = 0.25  # of a trace's strongest event
ALIKE = 0.025  # the share by which the reflection's velocity may differ from v0
NEIGHBOURS = 5  # midpoints that share a median


def sea_floor_of(cube: Cube, period: float) -> Array | None:
    """Its vertical two-way time under each midpoint, or None if the line is not at sea."""
    from scipy.ndimage import median_filter

    grid, t, v0 = cube.midpoints, cube.time.values, cube.v0
    units = [length_unit(grid.unit)] if length_unit(grid.unit) else ["m", "km", "ft"]
    if np.ptp(cube.surface.v0) or np.ptp(cube.surface.height) or cube.floating is not None:
        return None
    if not any(WATER[0] < v0 * METRES[unit] < WATER[1] for unit in units):
        return None
    times, speeds = np.full((2, grid.n), np.nan)
    for rows in storage.chunks(grid.n, 8 * cube.time.n):
        size = envelope((part := cube.part(rows))["stack"].sum(axis=0))
        size *= (size > np.roll(size, 1, 1)) & (size >= np.roll(size, -1, 1)) & (t > period)
        first = (
            np.arange(len(size)),
            (size >= STRONG * size.max(axis=1, keepdims=True)).argmax(axis=1),
        )
        a, _, c = (one[0][first] for one in coefficients_of(part))
        times[rows] = np.where(size[first] > 0, t[first[1]], np.nan)
        speeds[rows] = 2 / np.sqrt(np.maximum(a * a + c, 1e-30))
    known = np.flatnonzero(np.isfinite(times))
    if len(known) < grid.n / 2 or abs(np.median(speeds[known]) / v0 - 1) > ALIKE:
        return None
    times = np.interp(range(grid.n), known, median_filter(times[known], NEIGHBOURS, mode="mirror"))
    floor = _migrated(times, 2 * abs(grid.d) / v0)
    log.info("the sea floor lies %.4g to %.4g deep", v0 * floor.min() / 2, v0 * floor.max() / 2)
    return floor


def _migrated(times: Array, step: float) -> Array:
    """The floor lies outside the circle that each first arrival draws around its midpoint."""
    squares = times**2
    for k in range(1, min(int(times.max() / step), len(times))):
        squares[k:] = np.maximum(squares[k:], times[:-k] ** 2 - (k * step) ** 2)
        squares[:-k] = np.maximum(squares[:-k], times[k:] ** 2 - (k * step) ** 2)
    return np.asarray(np.sqrt(squares))
