"""A grid of cubic B-splines, with the matrices that sample it and that measure its roughness."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from sfcrs.common import Array, CrsError
from sfcrs.model import Axis

MOST_KNOTS = 200_000


@dataclass(frozen=True)
class Splines:
    """The knots along `x` and `z`. Each axis starts at its second knot, where the spline does."""

    x: Axis
    z: Axis

    @classmethod
    def over(
        cls, x: tuple[float, float], z: tuple[float, float], dx: float, dz: float
    ) -> "Splines":
        """Knots at most so far apart, which span these ranges evenly."""
        cells = [max((high - low) / step, 1) for (low, high), step in ((x, dx), (z, dz))]
        if math.prod(count + 4 for count in cells) > MOST_KNOTS:
            raise CrsError(f"xknots={dx:g} and zknots={dz:g} make too many knots; check their unit")
        counts = [math.ceil(count - 1e-6) for count in cells]
        return cls(*(Axis(n + 3, (b - a) / n, a) for n, (a, b) in zip(counts, (x, z), strict=True)))

    @property
    def shape(self) -> tuple[int, int]:
        """That of the knots' values."""
        return self.x.n, self.z.n

    @property
    def ranges(self) -> list[tuple[float, float]]:
        """Where the splines begin and end, along x and z. Beyond that, their edge values go on."""
        return [(axis.o, axis.o + (axis.n - 3) * axis.d) for axis in (self.x, self.z)]

    def places(self) -> tuple[Array, Array]:
        """Where the knots lie along each axis."""
        return self.x.values - self.x.d, self.z.values - self.z.d

    def across(self, x: Array) -> sparse.csr_array:
        """(place, knot): the weights of the knots along the line."""
        return _basis(self.x, x)

    def down(self, z: Array) -> sparse.csr_array:
        """The same for the other axis."""
        return _basis(self.z, z)

    def on_grid(self, knots: Array, x: Array, z: Array) -> Array:
        """The (x, z) values."""
        return np.asarray(_basis(self.x, x) @ (_basis(self.z, z) @ knots.T).T)

    def at(self, x: Array, z: Array) -> sparse.csr_array:
        """The matrix that gives the values at these points from the flattened knots."""
        across, down = _basis(self.x, x), _basis(self.z, z)  # each has four knots to a row
        columns = across.indices.reshape(-1, 4, 1) * self.z.n + down.indices.reshape(-1, 1, 4)
        values = across.data.reshape(-1, 4, 1) * down.data.reshape(-1, 1, 4)
        parts = values.ravel(), columns.ravel(), 4 * across.indptr
        return sparse.csr_array(parts, (len(x), math.prod(self.shape)))

    def derivative(self, along_x: int, along_z: int) -> sparse.csr_array:
        """The matrix of a derivative of these orders, from differences of the knots."""
        across, down = (
            _differences(axis, order) for axis, order in ((self.x, along_x), (self.z, along_z))
        )
        return sparse.csr_array(sparse.kron(across, down))


def _differences(axis: Axis, order: int) -> sparse.csr_array:
    taps = np.diff(np.eye(order + 1), order, axis=0)[0] / axis.d**order
    shape = axis.n - order, axis.n
    return sparse.diags_array(list(taps), offsets=range(order + 1), shape=shape).tocsr()


def _basis(axis: Axis, places: Array) -> sparse.csr_array:
    """(place, knot): the weights."""
    u = np.clip((places - axis.o) / axis.d, 0, axis.n - 3)
    knots = np.minimum(u.astype(int), axis.n - 4)[:, None] + np.arange(4)
    away = np.abs(u[:, None] + 1 - knots)
    weights = ((2 - away) ** 3 - 4 * np.maximum(1 - away, 0) ** 3) / 6
    parts = weights.ravel(), knots.ravel(), 4 * np.arange(len(u) + 1)
    return sparse.csr_array(parts, (len(u), axis.n))
