"""Writes SEG-Y and SU."""

import os
import struct
import textwrap
from collections.abc import Iterator
from typing import Annotated

import numpy as np

from sfcrs import __version__
from sfcrs.common import Array, CrsError, storage
from sfcrs.common.declare import BOOL, INT, TEXT, Par, checked, choice
from sfcrs.io.geometry.to_headers import table_of
from sfcrs.io.rsf.writing import send
from sfcrs.io.tables.trace_header import COLUMN, column, record, type_of
from sfcrs.io.tapes import layouts
from sfcrs.io.tapes.reading import Tape
from sfcrs.io.tapes.samples import IEEE, WRITTEN, encoded
from sfcrs.methods.attr import Event, Name, crsattr
from sfcrs.methods.prepare.datum import DatumGiven
from sfcrs.model import Axis, Cube, Line, Section

Su = Annotated[bool | None, Par(BOOL, "write SU, and no SEG-Y", auto="if the name ends in .su")]
Endian = Annotated[
    str | None, Par(choice("big", "little"), "byte order", auto="big, or for SU the machine's")
]
Format = Annotated[
    int, Par(INT, "sample format code: 1 is IBM, 2 and 3 are integers of 4 and 2 bytes, 5 is IEEE")
]
Text = Annotated[str, Par(TEXT, "words for the text header")]


@checked
def crswrite(
    item: Section | Cube | Line | Tape,
    tape: str | os.PathLike[str] | None,
    *,
    name: Name = "stack",
    event: Event = None,
    datum: DatumGiven = None,
    su: Su = None,
    endian: Endian = None,
    format: Format = IEEE,
    text: Text = "",
) -> None:
    """Writes a section, one quantity of a cube, or prestack traces to the file `tape` or stdout.

    Positions are map coordinates if the line came with such. What a header cannot hold is refused.
    """
    su = os.fspath(tape or "").lower().endswith(".su") if su is None else su
    if format not in ((IEEE,) if su else WRITTEN):
        raise CrsError(
            f"format={format} cannot be written; give {'5 for SU' if su else '1, 2, 3 or 5'}"
        )
    heights: Array | float | None
    heights, what = None, "prestack traces"
    if isinstance(item, Cube):
        heights, item = item.surface.elevation, crsattr(item, name=name, event=event)
    if isinstance(item, Section):
        heights = item.level if heights is None else heights
        heights = heights if datum is None else datum.on(item.midpoints)
        what = f"zero-offset section: {item.name}"
        item = _section_tape(item, heights)
    elif isinstance(item, Line):
        item = Tape(item.traces, item.time, table_of(item), item.midpoints.unit)
    order = {"big": ">", "little": "<", None: "=" if su else ">"}[endian]
    table = _timed(item.table, item.time)
    if su:
        table[:, COLUMN["cdpx"] :] = 0  # SU keeps its own words there
    _require_fit(table)
    lead = b"" if su else _text_header(item, what, text) + _reel_header(item, table, format, order)
    for rows in storage.chunks(*item.traces.shape) if tape is None else ():
        encoded(item.traces[rows], format, order)  # a pipe cannot take back half a result
    send(
        _traces(lead, item.traces, table, format, order), None if tape is None else os.fspath(tape)
    )


def _section_tape(section: Section, heights: Array | float | None) -> Tape:
    x = section.midpoints.values
    ground = None if heights is None else np.ones((len(x), 2)) * np.reshape(heights, (-1, 1))
    line = Line(section.data, section.time, x, 0 * x, section.midpoints, elevations=ground)
    table = table_of(line)
    table[:, [COLUMN["sdel"], COLUMN["gdel"]]] = table[:, [COLUMN["selev"], COLUMN["gelev"]]]
    return Tape(section.data, section.time, table, section.midpoints.unit)


def _timed(table: Array, time: Axis) -> Array:
    """A copy of the table that describes this time axis."""
    timed = np.rint(table[:, : len(COLUMN)]).astype(np.int64)
    for key, value, unit in (("dt", time.d * 1e6, "microseconds"), ("delrt", time.o * 1e3, "ms")):
        if abs(value - round(value)) > 1e-3 + 2e-6 * abs(value):
            raise CrsError(
                f"a trace header holds {key} in whole {unit}, not {value:g}; resample the data"
            )
        timed[:, COLUMN[key]] = round(value)
    timed[:, COLUMN["ns"]], timed[:, COLUMN["tscalar"]] = time.n, 0
    return timed


def _require_fit(table: Array) -> None:
    for key in COLUMN:
        values, holds = column(table, key), np.iinfo(type_of(key))
        if (beyond := values[(values < holds.min) | (values > holds.max)]).size:
            raise CrsError(
                f"{key}={beyond[0]} does not fit its word of the trace header, which holds "
                f"{holds.min} to {holds.max}; window or resample the data"
            )


def _text_header(tape: Tape, what: str, words: str) -> bytes:
    time = tape.time
    lines = [
        f"Written by sfcrs {__version__}",
        what[:76],
        f"{len(tape.traces)} traces of {time.n} samples at {time.d:g} s from {time.o:g} s",
        f"Unit of length: {tape.unit or 'not known'}"[:76],
        "CDP 21-24, offset 37-40, source 73-80, receiver 81-88, midpoint 181-188",
        "Elevations 41-48, datum 53-60, their scalar 69-70, that of coordinates 71-72",
        *(part for line in words.splitlines() for part in textwrap.wrap(line, 76)),
    ]
    if len(lines) > 38:
        raise CrsError(f"text= takes {len(lines) - 6} lines of 76 characters, and 32 are free")
    lines += [""] * (38 - len(lines)) + ["SEG Y REV1", "END TEXTUAL HEADER"]
    cards = (f"C{k:2} {line:<76}" for k, line in enumerate(lines, 1))
    return "".join(cards).encode("cp037", "replace")


def _reel_header(tape: Tape, table: Array, format: int, order: str) -> bytes:
    reel = bytearray(layouts.REEL_BYTES)
    for at, value in (
        (layouts.REEL_DT, table[0, COLUMN["dt"]]),
        (layouts.REEL_NS, tape.time.n),
        (layouts.REEL_FORMAT, format),
        (layouts.REEL_UNIT, {"m": 1, "ft": 2}.get(tape.unit, 0)),
        (layouts.REEL_REVISION + 2, 1),  # all traces have one length
    ):
        struct.pack_into(order + "H", reel, at, value)
    reel[layouts.REEL_REVISION] = 1
    return bytes(reel[layouts.TEXT_BYTES :])


def _traces(lead: bytes, traces: Array, table: Array, format: int, order: str) -> Iterator[bytes]:
    yield lead
    for rows in storage.chunks(*traces.shape):
        heads = np.zeros(len(table[rows]), record(order))
        for key, place in COLUMN.items():
            heads[key] = table[rows, place]
        samples = encoded(traces[rows], format, order)
        yield np.hstack([heads[:, None].view(np.uint8), samples.view(np.uint8)]).tobytes()
