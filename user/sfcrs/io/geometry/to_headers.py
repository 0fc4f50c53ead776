"""A trace header table from a line: the reverse of `positions`."""

import numpy as np

from sfcrs.common import Array, CrsError
from sfcrs.io.tables.trace_header import COLUMN
from sfcrs.model import Line
from sfcrs.model.track import on_map

LARGEST = 2**31 - 1


def put_scaled(table: Array, scalar: str, values: dict[str, Array]) -> None:
    """Rounds `values` into their columns, with the finest scalar under which they all fit."""
    peak = max(float(np.abs(one).max()) for one in values.values())
    divisor = next((d for d in (10000, 1000, 100, 10, 1) if peak * d < LARGEST), None)
    if divisor is None:
        raise CrsError(f"{' or '.join(values)} reaches {peak:g}, more than a trace header holds")
    table[:, COLUMN[scalar]] = -divisor if divisor > 1 else 1
    for name, one in values.items():
        table[:, COLUMN[name]] = np.rint(one * divisor)


def table_of(line: Line) -> Array:
    """The (trace, key) table that gives `line`'s positions back."""
    table, grid = np.zeros((len(line.x), len(COLUMN)), np.int32), line.midpoints
    middle = np.array(on_map(grid.track, line.x))
    chord = np.array(on_map(grid.track, line.x + abs(grid.d))) - middle
    half = line.h * chord / np.hypot(*chord)
    places = {"s": middle - half, "g": middle + half, "cdp": middle}
    put_scaled(
        table, "scalco", {key + c: xy[k] for key, xy in places.items() for k, c in enumerate("xy")}
    )
    if line.elevations is not None:
        heights = dict(zip(("selev", "gelev"), line.elevations.T, strict=True))
        put_scaled(
            table, "scalel", heights | ({} if line.depths is None else {"sdepth": line.depths})
        )
    words = {
        "tracl": np.arange(len(table)) + 1,
        "tracr": np.arange(len(table)) + 1,
        "cdp": np.rint((line.x - grid.o) / grid.d) + 1,
        "trid": 1 if line.mask is None else np.where(line.mask, 1, 2),
        "offset": np.rint(2 * line.h),
        "counit": 1,
    }
    for name, values in words.items():
        table[:, COLUMN[name]] = values
    return table
