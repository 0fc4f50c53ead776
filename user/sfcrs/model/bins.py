"""The grid of bins of a 3-D survey, and its place on the map."""

import math
from dataclasses import dataclass

import numpy as np

from sfcrs.common import Array, CrsError
from sfcrs.model.axis import Axis


@dataclass(frozen=True)
class Bins:
    """The axes `x` and `y` count from the `origin`, whose easting and northing are given.

    `azimuth` is that of x, in degrees clockwise from north, and y points to its left.
    """

    x: Axis
    y: Axis
    origin: tuple[float, float] = (0.0, 0.0)
    azimuth: float = 90.0

    def __post_init__(self) -> None:
        if not (self.x.d > 0 and self.y.d > 0):
            raise CrsError(f"dx={self.x.d:g} dy={self.y.d:g} is no bin; give positive sizes")

    def __str__(self) -> str:
        """The parameters that give these bins."""
        (east, north), x, y = self.first, self.x, self.y
        place = f"origin={east:.11g},{north:.11g} azimuth={self.azimuth:.8g}"
        return f"{place} dx={x.d:.8g} nx={x.n} dy={y.d:.8g} ny={y.n}"

    @property
    def first(self) -> tuple[float, float]:
        """The easting and northing of the first bin's centre."""
        east, north = self.on_map(np.array([self.x.o, self.y.o]))
        return float(east), float(north)

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of bins along y and along x."""
        return self.y.n, self.x.n

    @property
    def directions(self) -> Array:
        """The rows are the east and north parts of x and of y."""
        east, north = math.sin(math.radians(self.azimuth)), math.cos(math.radians(self.azimuth))
        return np.round([[east, north], [-north, east]], 15)

    def local(self, points: Array) -> Array:
        """The (..., 2) x and y of eastings and northings."""
        return np.asarray((points - np.array(self.origin)) @ self.directions.T)

    def on_map(self, points: Array) -> Array:
        """The reverse of `local`."""
        return np.asarray(points @ self.directions + np.array(self.origin))

    def numbers(self, points: Array) -> tuple[Array, Array]:
        """The row and the column of the bin nearest to each local point. It may be off the grid."""
        x, y = ((points[..., k] - axis.o) / axis.d for k, axis in enumerate((self.x, self.y)))
        row, column = (np.floor(np.clip(one, -1e9, 1e9) + 0.5).astype(np.intp) for one in (y, x))
        return row, column
