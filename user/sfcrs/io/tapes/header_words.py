"""Header words at unusual bytes or of unusual types, and fractions in a table of integers."""

from typing import Any

import numpy as np

from sfcrs.common import Array, text
from sfcrs.common.declare import nearest
from sfcrs.common.errors import CrsError, log, numbered
from sfcrs.io.tables.trace_header import BYTE, COLUMN, HEADER_BYTES, SIZES, scaled, type_of
from sfcrs.io.tapes.samples import IBM, decoded

Moved = dict[str, tuple[int, str]]  # for each key, its byte counted from 1, and its type
TYPES = {"i2": 2, "u2": 2, "i4": 4, "f4": 4, "f8": 8, "ibm": 4}
FLOATS = "f4", "f8", "ibm"
SCALED = {
    "scalco": ("sx", "sy", "gx", "gy", "cdpx", "cdpy"),
    "scalel": ("gelev", "selev", "sdepth", "gdel", "sdel", "swdep", "gwdep"),
}
LARGEST = 2**31 - 1


def moved_keys(given: Any) -> Moved:
    """From `sx:181,gx:185:f4,delrt:none`, or a mapping such as `{"sx": 181}`."""
    if isinstance(given, dict):
        given = ",".join(":".join(map(str, [key, *np.ravel(at)])) for key, at in given.items())
    moved = {}
    for name, *place in (item.strip().split(":") for item in str(given).split(",")):
        if name not in COLUMN:
            raise ValueError(f"names no key; the nearest is {nearest(name, COLUMN)}")
        if place and place[-1].lower() == "none":
            moved[name] = 0, "none"
            continue
        kind = place[1] if len(place) == 2 else type_of(name)
        if len(place) not in (1, 2) or kind not in TYPES:
            raise ValueError(f"is not key:byte or key:byte:type, with type {', '.join(TYPES)}")
        if not 1 <= (byte := text.whole(place[0])) <= HEADER_BYTES + 1 - TYPES[kind]:
            raise ValueError(f"lies outside the trace header's bytes 1 to {HEADER_BYTES}")
        moved[name] = byte, kind
    return moved


def values_at(headers: Array, byte: int, kind: str, order: str) -> Array:
    """The word at a byte, counted from 1, of each of the (trace, byte) headers."""
    if kind == "none":
        return np.zeros(len(headers))
    raw = headers[:, byte - 1 :][:, : 4 if kind == "ibm" else int(kind[1])].copy()
    with np.errstate(invalid="ignore"):
        values = decoded(raw, IBM, order) if kind == "ibm" else raw.view(order + kind)
        return values[:, 0].astype(np.float64)


def overlaid(moved: Moved) -> list[str]:
    """The keys whose own bytes hold another key's float, and so mean nothing."""
    spans = [(byte - 1, byte - 1 + TYPES[kind]) for byte, kind in moved.values() if kind in FLOATS]
    return [
        key
        for key in COLUMN.keys() - moved.keys()
        if any(BYTE[key] < end and start < BYTE[key] + SIZES[key] for start, end in spans)
    ]


def store(table: Array, fractions: dict[str, Array]) -> None:
    """Puts true values into the table, but for those that are NaN.

    Coordinates share one scalar, and elevations another: the coarsest that loses nothing, or else
    the finest with which all fit. Other keys have no scalar, and are rounded.
    """
    for scalar, keys in SCALED.items():
        if any(key in fractions for key in keys):
            _store_scaled(table, scalar, fractions)
    for key in fractions.keys() - {key for keys in SCALED.values() for key in keys}:
        known = ~np.isnan(fractions[key])
        table[known, COLUMN[key]] = np.rint(fractions[key][known])


def _store_scaled(table: Array, scalar: str, fractions: dict[str, Array]) -> None:
    values = {key: scaled(table, key, scalar) for key in SCALED[scalar]}
    for key in values.keys() & fractions.keys():
        values[key] = np.where(np.isnan(fractions[key]), values[key], fractions[key])
    # SU and revision 0 keep other things in the midpoint's words, which must not cost precision.
    needed = [key for key in values if key in fractions or key not in ("cdpx", "cdpy")]
    largest = max(needed, key=lambda key: np.abs(values[key]).max())
    fitting = [10**k for k in range(5) if np.abs(values[largest]).max() * 10**k <= LARGEST]
    if not fitting:
        raise CrsError(
            f"{largest} reaches {np.abs(values[largest]).max():g}, which no table holds; "
            f"give its byte and type in keys=, or keys={largest}:none"
        )

    def lost(by: int) -> float:
        return float(max(np.abs(np.rint(values[k] * by) / by - values[k]).max() for k in needed))

    by = next((by for by in fitting if lost(by) < 1e-9), fitting[-1])
    if lost(by) > 1e-3 * max(np.ptp(values[key]) for key in needed) > 0 or lost(by) > 0.05:
        log.warning(
            "%s are rounded to %g, the finest step that a table holds with %s up to %g",
            *("coordinates" if scalar == "scalco" else "elevations", 1 / by),
            *(largest, np.abs(values[largest]).max()),
        )
    for key, true in values.items():
        if (beyond := np.abs(true) * by > LARGEST).any():
            log.warning(
                "%s of traces %s is far from the other coordinates, and is set to 0",
                *(key, numbered(np.flatnonzero(beyond) + 1)),
            )
        table[:, COLUMN[key]] = np.where(beyond, 0, np.rint(true * by))
    table[:, COLUMN[scalar]] = -by if by > 1 else 1
