"""Whether the shifts that traces have had are elevation statics, and to which datum."""

import numpy as np

from sfcrs.common import Array

FOLLOWS = 0.4  # the share of the shifts' energy that elevations must explain
CLOSELY = 0.9  # the same, for shifts around zero: residual statics often follow the hills a little
FEWEST = 8  # traces, below which they might do so by chance
FASTEST = {"m": 6500.0, "ft": 21000.0}  # no replacement velocity is higher


def datum_reached(shifts: Array, elevations: Array, unit: str) -> float | None:
    """The flat datum of shifts that follow the (trace, 2) elevations, else None.

    Elevation statics are (datum - elevation) / velocity at each end, with either sign. So they lie
    on a straight line against the elevation, which crosses zero at the datum. Residual ones do not.
    """
    height = elevations.mean(axis=1)
    if len(shifts) < FEWEST or np.ptp(shifts) == 0 or np.ptp(height) <= 1e-9 * np.abs(height).max():
        return None
    hills, share = height - height.mean(), FOLLOWS if abs(shifts.mean()) > shifts.std() else CLOSELY
    if not _explains(2 * hills, shifts - shifts.mean(), share, unit):
        return None
    slope = (hills @ shifts) / (hills @ hills)
    digits = 2 - int(np.floor(np.log10(np.ptp(height)) + 0.5))
    return round(float(height.mean() - shifts.mean() / slope), digits) + 0.0


def lead_to(shifts: Array, elevations: Array, datum: Array, unit: str) -> bool:
    """Whether the shifts are those from the (trace, 2) elevations to the (trace, 2) datum."""
    return _explains((datum - elevations).sum(axis=1), shifts, FOLLOWS, unit)


def _explains(paths: Array, shifts: Array, share: float, unit: str) -> bool:
    """Whether that share of the shifts is the time along these paths, at a velocity of rock."""
    common, fastest = abs(paths @ shifts), FASTEST.get(unit, FASTEST["ft"])
    fits = common**2 > share * (paths @ paths) * (shifts @ shifts)
    return bool(fits and paths @ paths < fastest * common)
