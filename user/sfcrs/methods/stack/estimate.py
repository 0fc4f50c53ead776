"""A stack with what its later steps judge it by."""

from typing import NamedTuple

from sfcrs.common import Array


class Estimate(NamedTuple):
    """Each is (event or null, y, x, time)."""

    stack: Array
    nulls: (
        Array  # the same traces with signs by station, and by offset, which leave only their noise
    )
    width: Array  # the aperture's half-width, in bins
