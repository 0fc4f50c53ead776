"""Whether the shifts that traces have had are elevation statics, and to which datum."""

import numpy as np

from sfcrs.common import Array

FOLLOWS = 0.4  # the share of the shifts' energy that elevations must explain
FEWEST = 8  # traces, below which they might do so by chance


def datum_reached(shifts: Array, elevations: Array) -> float | None:
    """The flat datum of shifts that follow the (trace, 2) elevations, else None.

    Elevation statics are (datum - elevation) / velocity at each end, with either sign. So they lie
    on a straight line against the elevation, which crosses zero at the datum. Residual ones do not.
    """
    height = elevations.mean(axis=1)
    if len(shifts) < FEWEST or np.ptp(shifts) == 0 or np.ptp(height) <= 1e-9 * np.abs(height).max():
        return None
    if np.corrcoef(height, shifts)[0, 1] ** 2 < FOLLOWS:
        return None
    slope = np.polyfit(height - height.mean(), shifts, 1)[0]
    digits = 2 - int(np.floor(np.log10(np.ptp(height)) + 0.5))
    return round(float(height.mean() - shifts.mean() / slope), digits) + 0.0


def lead_to(shifts: Array, elevations: Array, datum: Array) -> bool:
    """Whether the shifts are those from the (trace, 2) elevations to the (trace, 2) datum."""
    rise = (datum - elevations).sum(axis=1)
    return bool((rise @ shifts) ** 2 > FOLLOWS * (rise @ rise) * (shifts @ shifts))
