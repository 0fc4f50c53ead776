"""Where the zero-offset rays emerge: the midpoints, their elevation, and the velocity there."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from sfcrs.common import CrsError
from sfcrs.common.arrays import Array, rounded
from sfcrs.model.axis import Axis
from sfcrs.model.frame import Frame
from sfcrs.model.guide import distinct_rows, require_cover
from sfcrs.model.profile import Profile
from sfcrs.model.settings import Settings
from sfcrs.model.units import table_in


@dataclass(frozen=True, eq=False)
class Surface:
    """`v0` and `elevation` are (midpoint, 1), so that they broadcast against time.

    `v0` is infinite while it is not known. With no `elevation`, traces count as lying on flat
    ground, whatever their headers say.
    """

    midpoints: Axis
    v0: Array
    elevation: Array | None = None

    @classmethod
    def of(
        cls, midpoints: Axis, v0: float | ArrayLike | None, elevation: Array | None = None
    ) -> "Surface":
        """`v0` is a number, or rows of midpoint and velocity."""
        if v0 is None or np.ndim(v0) == 0:
            along = np.full(midpoints.n, np.inf if v0 is None else v0, np.float64)
        else:
            x, values = distinct_rows(table_in(midpoints.unit, v0, "v0", 2), "v0").T
            require_cover(x, "v0", midpoints)
            if not 0 < values.max() < 50 * values.min():
                raise CrsError(
                    f"v0= runs from {values.min():g} to {values.max():g}; "
                    "give positive velocities, all in one unit"
                )
            along = np.interp(midpoints.values, x, values).astype(np.float32).astype(np.float64)
        heights = None if elevation is None else elevation.astype(np.float32).astype(np.float64)
        return cls(midpoints, along[:, None], None if heights is None else heights.reshape(-1, 1))

    @cached_property
    def x(self) -> Array:
        """The midpoints."""
        return self.midpoints.values

    @property
    def typical_v0(self) -> float | None:
        """One value of `v0` that stands for the line."""
        if np.isinf(self.v0[0, 0]):
            return None
        return rounded(float(np.median(self.v0))) if np.ptp(self.v0) else float(self.v0[0, 0])

    @cached_property
    def height(self) -> Array:
        """The elevation, which is zero on flat ground."""
        return np.zeros_like(self.v0) if self.elevation is None else self.elevation

    @cached_property
    def slope(self) -> Array:
        """The rise of the datum with x."""
        return self._derivative(self.height)

    @cached_property
    def bend(self) -> Array:
        """The fall of that slope with x, which is positive on a hill."""
        return -self._derivative(self.slope)

    @property
    def ground(self) -> tuple[Array, Array, Array]:
        """`v0`, `slope` and `bend`, as the `formulas` take them."""
        return self.v0, self.slope, self.bend

    def part(self, x: slice | Array) -> "Surface":
        """Some of the midpoints, with the slope and the bend that they have in the whole."""
        heights = None if self.elevation is None else self.elevation[x]
        part = Surface(self.midpoints.part(x), self.v0[x], heights)
        vars(part).update(x=self.x[x], slope=self.slope[x], bend=self.bend[x])
        return part

    def _derivative(self, values: Array) -> Array:
        if self.elevation is None or len(values) < 3:
            return np.zeros_like(values)
        return np.gradient(values, self.midpoints.d, axis=0, edge_order=2)

    def framed(self, frame: Frame, settings: Settings, floating: "Surface | None" = None) -> Frame:
        """The frame of results on this surface, from that of their line.

        They have been redatumed to it if they come from a `floating` one.
        """
        grid, heights = self.midpoints, self.elevation
        v0 = None if self.typical_v0 is None else Profile.on(grid, self.v0)
        frame = replace(frame, v0=v0, shifted=frame.shifted or bool(settings.shifted))
        if frame.corrected is None:
            frame = replace(frame, surface=None, vabove=None)
        if heights is None:
            level = frame.corrected if settings.ground is None else settings.ground
            return replace(frame, level=level, on_datum=False)
        if np.ptp(heights):
            return replace(frame, level=None, on_datum=True, surface=Profile.on(grid, heights))
        if floating is not None:
            below = frame.surface if frame.vabove == v0 else None  # the ground, under statics
            frame = replace(frame, surface=below or Profile.on(grid, floating.height), vabove=v0)
        return replace(frame, level=float(heights[0, 0]), on_datum=False)

    def panels(self, time: Axis) -> dict[str, Array]:
        """The panels in which a cube carries what varies along the line."""
        varying = {"v0": self.v0} if self.typical_v0 and np.ptp(self.v0) else {}
        varying |= {} if self.elevation is None else {"datum": self.elevation}
        shape = 1, self.midpoints.n, time.n
        return {name: np.broadcast_to(v.astype(np.float32), shape) for name, v in varying.items()}
