"""One stored or derived quantity of a survey's cube, as a volume."""

from collections.abc import Callable

import numpy as np

from sfcrs.common import Array, storage
from sfcrs.common.errors import CrsError, clipped
from sfcrs.methods.prepare.survey_datum import delay_to_level, lifted, tilt_of
from sfcrs.model import Cube3, Volume
from sfcrs.model.attributes import stacking_velocity
from sfcrs.model.formulas import LARGEST_SINE, margin

Row = dict[str, Array]  # the panels of one row of bins


def _ellipse(row: Row, side: int) -> Array:
    """The velocity of an axis of the NMO ellipse, or with `side` 0 that of the mean moveout."""
    xx, xy, yy = (row[name].astype(np.float64) for name in ("cxx", "cxy", "cyy"))
    return stacking_velocity((xx + yy) / 2 + side * np.hypot((xx - yy) / 2, xy))


def _angle(row: Row, cube: Cube3) -> Array:
    if cube.settings.v0 is None:
        raise CrsError("the near-surface velocity is not known; give v0=")
    sine = np.minimum(np.hypot(row["px"], row["py"]) * cube.settings.v0 / 2, LARGEST_SINE)
    return np.asarray(np.degrees(np.arcsin(sine)))


def _from_north(y: Array, x: Array, cube: Cube3, share: float = 1.0) -> Array:
    return np.asarray((cube.bins.azimuth - share * np.degrees(np.arctan2(y, x))) % (360 * share))


DERIVED: dict[str, Callable[[Row, Cube3], Array]] = {
    "angle": _angle,
    "azimuth": lambda row, cube: _from_north(row["py"], row["px"], cube),
    "vnmo": lambda row, _: _ellipse(row, 0),
    "vfast": lambda row, _: _ellipse(row, -1),
    "vslow": lambda row, _: _ellipse(row, 1),
    "vazimuth": lambda row, cube: _from_north(-2 * row["cxy"], row["cyy"] - row["cxx"], cube, 0.5),
}


def volume_of(
    cube: Cube3,
    name: str = "stack",
    minsnr: float | None = None,
    mincoh: float | None = None,
    null: float = 0.0,
) -> Volume:
    """A quantity on the cube's level. Samples below a given threshold get the value `null`.

    It is that of the first event, or for `stack` the sum of all.
    """
    if name not in (known := (*cube.panels, *DERIVED)):
        raise CrsError(f"name={clipped(name)} is not known in 3-D; give one of {', '.join(known)}")
    delay, data = delay_to_level(cube), storage.zeros((*cube.bins.shape, cube.time.n))
    tilts = {} if delay is None else dict(zip(("px", "py"), tilt_of(delay, cube.bins), strict=True))
    masking, masked = minsnr is not None or mincoh is not None, False
    try:
        for iy in range(len(data)):
            row = {key: panel[iy] for key, panel in cube.panels.items()}
            row |= {key: row[key] + tilt[iy, :, None] for key, tilt in tilts.items() if key in row}
            data[iy] = row[name] if name in row else DERIVED[name](row, cube)
            for other in cube.further if name == "stack" else ():
                data[iy] += other["stack"][iy]
            if masking:
                bad = margin(row["coh"], row["fold"], minsnr or 0, mincoh or 0, True) < 1
                data[iy][bad], masked = null, masked or bool(bad.any())
    except KeyError as lacking:
        raise CrsError(f"the cube has no {lacking.args[0]} panel; give the whole cube") from None
    if delay is not None and name != "datum":
        data = lifted(data, delay / cube.time.d, waves=name == "stack" and not masked)
    return Volume(data, cube.time, cube.bins, name, null if masked else None, frame=cube.frame)
