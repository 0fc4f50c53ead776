"""Which volumes a picture of a 3-D result shows, and where it cuts them."""

from collections.abc import Iterator, Sequence

from sfcrs.methods.attr3 import volume_of
from sfcrs.methods.flow3 import Stacked3
from sfcrs.model import Cube3, Volume
from sfcrs.model.attributes import MINSNR
from sfcrs.plotting.panels import NEVER_MASKED
from sfcrs.plotting.volumes import Cuts, Range, liveliest, middle

Solid = Volume | Cube3 | Stacked3
QC = ("angle", "azimuth", "vnmo")
NULL = -1e30  # no attribute has this value, while a dip may well be 0


def volumes_of(
    items: Sequence[Solid], names: Sequence[str], minsnr: float | None, mincoh: float | None
) -> Iterator[tuple[str, Volume]]:
    """Each volume with its title. A cube gives the quantities `names`, or those of the QC sheet."""
    for item in items:
        if isinstance(item, Volume):
            yield "", item
            continue
        if isinstance(item, Stacked3):
            yield from (("CMP stack", item.cmp), ("CRS stack", item.stack))
        cube, first = (item.cube, ()) if isinstance(item, Stacked3) else (item, ("stack",))
        for name in names or (*first, "trust" if "trust" in cube.panels else "coh", *QC):
            if name in NEVER_MASKED:
                yield "", volume_of(cube, name)
            else:
                least = MINSNR if minsnr is None else minsnr
                yield "", volume_of(cube, name, least, mincoh, NULL)


def chosen_cuts(item: Solid, given: Cuts, times: Range) -> Cuts:
    """The cuts that are given, or else all three."""
    if given != Cuts(None, None, None):
        return given
    if isinstance(item, Volume):
        return middle(item, times)
    stack = item.stack if isinstance(item, Stacked3) else volume_of(item)
    return liveliest(stack, times)
