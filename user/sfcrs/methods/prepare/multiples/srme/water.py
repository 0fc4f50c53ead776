"""The water layer: how deep it is, and the direct wave that runs through it."""

from dataclasses import dataclass

import numpy as np

from sfcrs.common import Array
from sfcrs.common.arrays import spread
from sfcrs.core.envelope import envelope
from sfcrs.model import Line

PLACES, NEIGHBOURS = (
    400,
    5,
)  # traces in which the sea floor is picked, and those that share a median
STRONG = 0.5  # of the strongest reflection: the first that reaches this is the sea floor's
AFTER = 0.75  # periods after the direct wave, from which on it is sought
DIRECT, CLEAR, RAMP = (
    1.3,
    1.0,
    0.5,
)  # periods: that wave's length, the room for the floor's, the taper


@dataclass(frozen=True, eq=False)
class Water:
    """Its `velocity`, and the vertical two-way `times` at some `places`. `period` is the waves'."""

    velocity: float
    period: float
    places: Array
    times: Array

    @classmethod
    def of(cls, line: Line, velocity: float, period: float, nearest: Array) -> "Water":
        """From the rows with the `nearest` offset, in their order along the line."""
        from scipy.ndimage import median_filter

        rows, t = nearest[spread(len(nearest), PLACES)], line.time.values
        size, direct = (
            envelope(line.traces[rows] / line.peaks[rows, None]),
            2 * np.abs(line.h[rows]) / velocity,
        )
        peaks = (size > np.roll(size, 1, 1)) & (size >= np.roll(size, -1, 1))
        size *= peaks & (t > direct[:, None] + AFTER * period)
        picks = t[(size >= STRONG * size.max(axis=1, keepdims=True)).argmax(axis=1)]
        times = np.sqrt(np.maximum(picks**2 - direct**2, period**2))
        return cls(velocity, period, line.x[rows], median_filter(times, NEIGHBOURS, mode="mirror"))

    def time_at(self, midpoints: Array) -> Array:
        """The vertical two-way time."""
        return np.asarray(np.interp(midpoints, self.places, self.times))

    def reflections(self, line: Line, rows: Array) -> Array:
        """Some traces, without the direct wave where that is well ahead of the sea floor's."""
        direct, period = 2 * np.abs(line.h[rows]) / self.velocity, self.period
        floor = np.hypot(self.time_at(line.x[rows]), direct)
        ends = np.minimum(direct + DIRECT * period, floor - CLEAR * period)
        ends = np.where(ends > direct, ends, -np.inf).astype(np.float32)
        late = (line.time.values.astype(np.float32) - ends[:, None]) / np.float32(RAMP * period)
        return np.asarray(line.traces[rows] * (late + 0.5).clip(0, 1))
