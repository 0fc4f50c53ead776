"""The sheet by which a stack is judged."""

from typing import TYPE_CHECKING

from sfcrs.common import CrsError
from sfcrs.common.declare import checked
from sfcrs.methods.flow import Stacked
from sfcrs.methods.flow3 import Stacked3
from sfcrs.plotting.plot import Title, crsplot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PIXELS = 500  # about so many span a panel


@checked
def crsqc(result: Stacked | Stacked3, *, title: Title = "") -> "Figure":
    """The QC sheet that `qc=` writes, from the result of `crs` or `crs3`.

    It has the CMP stack, the CRS stack, their difference, the trust and the attributes.
    """
    if not isinstance(result, Stacked | Stacked3):
        raise CrsError(f"crsqc needs the result of crs or crs3, not a {type(result).__name__}")
    if isinstance(result, Stacked):
        every = max(result.cube.midpoints.n // PIXELS, 1)
        result = result._replace(cube=result.cube.part(slice(None, None, every)))
    return crsplot(result, title=title)
