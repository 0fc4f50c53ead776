"""What every other folder uses: errors, arrays, numbers as text, and declared parameters."""

from sfcrs.common.arrays import Array
from sfcrs.common.curve import Curve
from sfcrs.common.errors import CrsError, log

__all__ = ["Array", "CrsError", "Curve", "log"]
