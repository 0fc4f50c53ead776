"""What lies above the tomography's smooth model: air, and perhaps water."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sfcrs.common import Array, CrsError
from sfcrs.methods.image.sea_floor import sea_floor_of
from sfcrs.model import Axis, Cube
from sfcrs.model.attributes import v0_of
from sfcrs.model.guide import distinct_rows
from sfcrs.model.units import table_in


@dataclass(frozen=True, eq=False)
class TopLayers:
    """At each midpoint: `v0`, and the depths of the `datum` and of the sea `floor`.

    On land the floor is the datum.
    """

    midpoints: Axis
    v0: Array
    datum: Array
    floor: Array

    @classmethod
    def of(cls, cube: Cube, level: float, water: ArrayLike | None, period: float) -> "TopLayers":
        """With the depth 0 at the elevation `level`. With no `water`, a sea floor is sought."""
        grid, datum = cube.midpoints, level - cube.surface.height[:, 0]
        if grid.n < 3:
            raise CrsError(f"the cube has {grid.n} midpoints; tomography needs at least 3")
        if water is not None:
            floor = np.maximum(datum, _sea_floor(cube, water))
        else:
            times = sea_floor_of(cube, period)
            floor = datum if times is None else datum + cube.v0 * times / 2
        return cls(grid, v0_of(cube)[:, 0] + 0 * datum, datum, floor)

    def at(self, x: Array) -> tuple[Array, Array, Array]:
        """`v0`, `datum` and `floor` at other places."""
        places, known = (x - self.midpoints.o) / self.midpoints.d, np.arange(self.midpoints.n)
        v0, datum, floor = (np.interp(places, known, v) for v in (self.v0, self.datum, self.floor))
        return v0, datum, floor

    def over(self, speeds: Array, z: Array, in_air: float | None) -> Array:
        """The (midpoint, depth) velocities, with `v0` in the water and by default in the air."""
        speeds = np.where(z < self.floor[:, None], self.v0[:, None], speeds)
        return np.where(z < self.datum[:, None], in_air or self.v0[:, None], speeds)


def _sea_floor(cube: Cube, water: ArrayLike) -> Array:
    """The depth at each midpoint, from one number or from a table."""
    grid, depths = cube.midpoints, np.asarray(water, np.float64)
    if depths.ndim:
        x, depths = distinct_rows(table_in(grid.unit, water, "water", 2), "water").T
        low, high = sorted((grid.o - grid.d, grid.last + grid.d))
        if len(x) > 1 and (x[-1] < low or x[0] > high or np.ptp(x) < abs(grid.d)):
            raise CrsError(
                f"water= runs from {x[0]:.8g} to {x[-1]:.8g}, and the line from {grid.o:.8g} to "
                f"{grid.last:.8g}; check the positions and their unit"
            )
        if depths.max() <= 0 and depths.any():
            raise CrsError("water= has no depth above 0; give depths, and not elevations")
        depths = np.interp(grid.values, x, depths)
    if 0 < depths.max() < cube.v0 * cube.time.d / 2:
        raise CrsError(f"water= reaches only {depths.max():g}, less than a sample; check its unit")
    return depths
