"""Prestack lines in RSF files: regular cubes, and lists of traces with a header table."""

import re
from dataclasses import replace
from typing import Annotated

import numpy as np

from sfcrs.common import Array, CrsError, log, text
from sfcrs.common.declare import BOOL, FILE, FLOAT, INT, Par
from sfcrs.io.geometry.from_headers import listed_line
from sfcrs.io.rsf.header import Header
from sfcrs.io.rsf.reading import Rsf, read_rsf
from sfcrs.io.tables.text_table import read_text_table
from sfcrs.io.tables.trace_header import COLUMN
from sfcrs.model import Axis, Line

Half = Annotated[
    bool | None, Par(BOOL, "a regular line's offsets are half-offsets", auto="the header's, or y")
]
Offset = Annotated[
    str | None, Par(FILE, "a regular line's offsets, for a gather or for all", auto="axis 2")
]
Mask = Annotated[str | None, Par(FILE, "a number for each trace, 0 if it is dead", auto="none")]
Head = Annotated[
    str | None, Par(FILE, "trace header table, which makes the line a list", auto="the header's")
]
Staggering = Annotated[
    int | None,
    Par(INT, "gathers after which staggered offsets repeat", auto="the header's, or 1", at_least=1),
]
Dcdp = Annotated[
    float | None,
    Par(
        FLOAT,
        "distance between cdp numbers, where headers hold no coordinates",
        "length",
        "half the step in offset",
        above=0,
    ),
]
Geometry = Annotated[
    str | None,
    Par(
        FILE, "text table of sx, gx or of sx, sy, gx, gy, a row for each trace", auto="the headers'"
    ),
]
Elevations = Annotated[
    str | None, Par(FILE, "text table of position, elevation", auto="the trace headers'")
]

_REORDERS = re.compile(r"\bsf(headersort|intbin3?|transp|reverse|shot2cmp|cmp2shot|rotate)\b")


def read_line(
    file: Rsf,
    *,
    half: Half = None,
    offset: Offset = None,
    mask: Mask = None,
    head: Head = None,
    CDPtype: Staggering = None,
    dcdp: Dcdp = None,
    geometry: Geometry = None,
    elevations: Elevations = None,
) -> Line:
    """The line that a file holds, in either form."""
    header = file.header
    live = None if mask is None else _per_trace("mask", mask, header, shared=False) != 0
    if head is None and geometry is None and (offset is not None or not is_list(header)):
        line = _regular(file, half, offset, CDPtype, live)
    else:
        table = _with_geometry(file, head, geometry) if geometry else read_table(file, head)
        unit = header["xunit"]
        line = listed_line(file.floats, header.time(), table, unit=unit, dcdp=dcdp, mask=live)
    if "corrected" in file.header:  # statics have moved it to this level
        level = np.full((len(line.x), 2), file.header.get("corrected", text.number, 0.0))
        return replace(line, elevations=level, depths=None)
    if elevations is None:
        return line
    return line.on_ground(read_text_table("elevations", elevations, ("position", "elevation")))


def _with_geometry(file: Rsf, head: str | None, path: str) -> Array:
    """The header table, if there is one, with the positions of a text table."""
    count = file.header.traces()
    rows = read_text_table("geometry", path, ("sx", "sy", "gx", "gy"), ("sx", "gx"))
    if len(rows) != count:
        raise CrsError(f"geometry={path} has {len(rows)} rows for {count} traces; give one each")
    known = head is not None or is_list(file.header)
    table = read_table(file, head).astype(np.float64) if known else np.zeros((count, len(COLUMN)))
    table[:, [COLUMN[key] for key in ("scalco", "counit", "offset", "sy", "gy")]] = 0
    keys = ("sx", "gx") if rows.shape[1] == 2 else ("sx", "sy", "gx", "gy")
    table[:, [COLUMN[key] for key in keys]] = rows
    log.info("positions come from %s", path)
    return table


def _regular(
    file: Rsf, half: Half, offset: Offset, CDPtype: Staggering, live: Array | None
) -> Line:
    header = file.header
    traces, time = file.floats, header.time()
    offsets, midpoints = header.axis(2), replace(header.midpoints(3), n=header.traces(3))
    if midpoints.n > 1 and "d3" not in header:
        log.warning("%s has no d3=, so its gathers are taken to be 1 apart", file.name)
    scale = 1.0 if (header.get("half", BOOL.convert, True) if half is None else half) else 0.5
    if offset is not None:
        h = _per_trace("offset", offset, header, shared=True)
    else:
        _require_offsets(header, offsets, midpoints)
        repeat = CDPtype or _staggering(header, scale * offsets.d, midpoints)
        h = offsets.values + offsets.d / repeat * (np.arange(midpoints.n) % repeat)[:, None]
    midpoints = replace(midpoints, unit=midpoints.unit or offsets.unit)
    x = np.repeat(midpoints.values, offsets.n)
    return Line(traces, time, x, scale * h, midpoints, offsets=offsets, mask=live)


def is_list(header: Header) -> bool:
    """Whether `head=` describes the traces. Regular lines inherit that key from their tape."""
    if "head" not in header or header.traces(3) == 1:
        return "head" in header
    return header.axis(2).d == 1 == header.axis(3).d and not _REORDERS.search(header.since("head"))


def read_table(file: Rsf, head: str | None = None) -> Array:
    """The (trace, key) table of a list of traces."""
    if head is None and (sorter := _REORDERS.search(file.header.since("head"))):
        raise CrsError(
            f"{sorter[0]} has reordered the traces of {file.name} since its head= was set; "
            "give head= a table in the same order"
        )
    table, count = read_rsf(head or file.find("head")), file.header.traces()
    rows, keys = table.header.traces(), table.header.count(1)
    if rows != count or keys <= COLUMN["dt"]:
        raise CrsError(
            f"head={table.name} has {keys} keys for {rows} traces, and {file.name} has {count} "
            "traces; give the table that sfcrsread wrote for them, windowed alike"
        )
    if not np.isfinite(table.values).all():
        raise CrsError(f"head={table.name} holds NaN or infinity; give a table of integers")
    missing = len(COLUMN) - keys
    return np.pad(table.values, ((0, 0), (0, missing))) if missing > 0 else table.values


def _per_trace(key: str, path: str, header: Header, *, shared: bool) -> Array:
    values, count, fold = read_rsf(path).values.ravel(), header.traces(), header.count(2)
    if values.size != count and not (shared and values.size == fold):
        raise CrsError(f"{key}={path} has {values.size} values for {count} traces; give one each")
    return np.resize(values.astype(np.float64), count)


def _require_offsets(header: Header, offsets: Axis, midpoints: Axis) -> None:
    if "d2" not in header:
        raise CrsError(f"{header.name} has no d2= and no head=; give offset=, head= or geometry=")
    if offsets.d == 1 == midpoints.d and re.search(r"\bsfintbin", header.history):
        raise CrsError(
            "sfintbin has left key numbers on axes 2 and 3; "
            "set o2, d2 and d3 with sfput, or give the traces unbinned"
        )
    if len({offsets.unit, midpoints.unit} & {"m", "km", "ft"}) == 2:
        log.warning(
            "unit2=%s and unit3=%s differ, and are taken as one", offsets.unit, midpoints.unit
        )


def _staggering(header: Header, half_step: float, midpoints: Axis) -> int:
    if "CDPtype" in header:
        return max(header.get("CDPtype", text.whole, 1), 1)
    if midpoints.n == 1 or "d3" not in header or midpoints.d == 0:
        return 1
    guess = max(int(half_step / midpoints.d + 0.5), 1)
    if re.search(r"\bsfshot2cmp\b", header.history):
        return guess
    if guess > 1:
        log.warning(
            "offsets are taken as not staggered, where Madagascar guesses CDPtype=%d; "
            "give CDPtype= to settle it",
            guess,
        )
    return 1
