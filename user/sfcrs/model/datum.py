"""A smooth floating datum."""

from dataclasses import dataclass, field

import numpy as np

from sfcrs.common import Array, CrsError
from sfcrs.model.axis import Axis
from sfcrs.model.frame import Frame
from sfcrs.model.matching import match
from sfcrs.model.samples import Layout, Samples
from sfcrs.model.section import Section

ROWS = ("elevation", "dip", "curvature", "ground")


@dataclass(frozen=True, eq=False, repr=False)
class Datum(Samples):
    """A value for each midpoint. `ground` is the true elevation there.

    `dip` is in degrees, positive where the datum rises with x. `curvature` is positive on a hill.
    """

    elevation: Array
    dip: Array
    curvature: Array
    ground: Array
    midpoints: Axis
    frame: Frame = field(default=Frame(), kw_only=True)

    def __post_init__(self) -> None:
        for name in ROWS:
            row = np.asarray(getattr(self, name), np.float32)
            if row.shape != (self.midpoints.n,) or not np.isfinite(row).all():
                raise CrsError(f"the datum's {name} needs a number for each of its midpoints")
            object.__setattr__(self, name, row)
        object.__setattr__(self, "frame", self.frame.on(Axis(1), self.midpoints))

    def _layout(self) -> Layout:
        return Layout({name: getattr(self, name) for name in ROWS}, {"midpoint": self.midpoints})

    def on(self, midpoints: Axis, frame: Frame) -> Array:
        """The elevation at midpoints in another frame, from the parabolas of the two nearest."""
        conversion = match("datum", self.frame, frame, midpoints)
        scale, own = conversion.scale, conversion.axis(self.midpoints, midpoints)
        if not conversion.changes:
            return self._at(midpoints)
        rows = scale * self.elevation, conversion.sign * self.dip, self.curvature / scale
        return Datum(*rows, scale * self.ground, own)._at(midpoints)

    def _at(self, midpoints: Axis) -> Array:
        own, x = self.midpoints, midpoints.values
        if own.matches(midpoints):
            return self.elevation
        place, slack = (x - own.o) / own.d, 1 + abs(midpoints.d / own.d)
        if place.min() < -slack or place.max() > own.n - 1 + slack:
            raise CrsError(
                f"datum= runs from {own.o:.8g} to {own.last:.8g}, and the midpoints from "
                f"{x[0]:.8g} to {x[-1]:.8g}; give sfcrsdatum the same x0=, dx= and nx="
            )
        before = np.clip(np.floor(place), 0, own.n - 1).astype(np.intp)
        share, total = np.clip(place - before, 0, 1), np.zeros(len(x))
        for k, weight in ((before, 1 - share), (np.minimum(before + 1, own.n - 1), share)):
            m, slope = x - own.values[k], np.tan(np.radians(self.dip[k]))
            bend = self.curvature[k] * (1 + slope**2) ** 1.5
            total += weight * (self.elevation[k] + slope * m - bend * m**2 / 2)
        return total


def heights_under(section: Section, datum: Datum | None) -> Array | None:
    """The elevation from which a section's times count: its own, or else that of the `datum`."""
    grid, frame = section.midpoints, section.frame
    own = frame.heights(grid.values)
    if datum is None:
        return own
    heights = datum.on(grid, frame)
    if own is not None and not np.allclose(heights, own, 1e-6, 0.1 * abs(grid.d)):
        raise CrsError(f"the input lies on {frame.datum}, and not on datum=; leave that out")
    return heights
