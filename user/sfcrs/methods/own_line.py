"""Checks that `data=` is the line that a cube was made from."""

import numpy as np

from sfcrs.common import CrsError, log
from sfcrs.model import Cube, Line
from sfcrs.model.ground import flat_level


def require_overlap(cube: Cube, line: Line) -> None:
    """Refuses a line that cannot be the one that the cube was made from."""
    x, grid = line.x[line.order], cube.midpoints
    low, high = sorted((grid.o, grid.last))
    if not line.between(low - abs(grid.d), high + abs(grid.d)).size:
        raise CrsError(
            f"data= has midpoints from {x[0]:.8g} to {x[-1]:.8g}, and the cube from {low:.8g} to "
            f"{high:.8g}; give the line that the cube was made from"
        )
    if not np.isclose(line.time.d, cube.time.d, rtol=1e-4, atol=0):
        log.warning(
            "data= has d1=%g and the cube %g; is it the cube's own line?", line.time.d, cube.time.d
        )
    if line.time.last < cube.time.o or line.time.o > cube.time.last:
        raise CrsError("data= and the cube have no times in common; give the cube's own line")


def doubt_other_level(cube: Cube, line: Line) -> None:
    """Warns if statics have moved only one of the two to a level, or each to another."""
    own, on_hills = cube.settings.ground, cube.surface.elevation is not None and cube.level is None
    if (own is None and not on_hills) or line.elevations is None or not line.elevations.any():
        return
    if not np.isclose(own or 0, (theirs := flat_level(line)) or 0, 1e-5):
        log.warning(
            "the cube is from a line %s, and data= lies %s; give the cube's own line",
            *(f"at the elevation {e:g}" if e else "on uneven ground" for e in (own, theirs)),
        )
