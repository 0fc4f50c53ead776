"""Writes SEG-Y and SU."""

import os
import struct
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Annotated

import numpy as np

from sfcrs.common import Array, CrsError, log, storage
from sfcrs.common.declare import BOOL, INT, TEXT, Par, checked, choice
from sfcrs.common.threads import each
from sfcrs.io.geometry.to_headers import copied, put_scaled, signed_offsets, table_of, true_values
from sfcrs.io.rsf.writing import send
from sfcrs.io.tables.trace_header import COLUMN, column, record, type_of
from sfcrs.io.tapes import reel
from sfcrs.io.tapes.samples import IEEE, WRITTEN, encoded
from sfcrs.io.tapes.tape import Tape
from sfcrs.io.tapes.text_header import described, text_header
from sfcrs.methods.attr import Event, Name, crsattr
from sfcrs.methods.prepare.datum import DatumGiven
from sfcrs.model import Axis, Cube, Cube3, Datum, Line, Section, Survey, Volume
from sfcrs.model.axis import DEPTH, SAMPLES
from sfcrs.model.datum import heights_under

MOST_SIGNED = 2**15 - 1
STACKED, SORTED_BY = 4, {"fldr": 1, "cdp": 2}  # codes of the reel header; 1 is as recorded

Su = Annotated[bool | None, Par(BOOL, "write SU instead of SEG-Y", auto="if the name ends in .su")]
Endian = Annotated[
    str | None, Par(choice("big", "little"), "byte order", auto="big, or for SU the machine's")
]
Format = Annotated[
    int, Par(INT, "sample format code: 1 is IBM, 2 and 3 are integers of 4 and 2 bytes, 5 is IEEE")
]
Text = Annotated[str, Par(TEXT, "words for the text header")]


@checked
def crswrite(
    item: Section | Cube | Line | Tape | Volume | Cube3 | Survey,
    tape: str | os.PathLike[str] | None,
    steps: Sequence[str] = (),
    *,
    name: Name = "stack",
    event: Event = None,
    datum: DatumGiven = None,
    su: Su = None,
    endian: Endian = None,
    format: Format = IEEE,
    text: Text = "",
) -> None:
    """Writes a stack, one quantity of a cube, or prestack traces to the file `tape` or stdout.

    Positions are map coordinates if the line came with such. What a header cannot hold is refused.
    The text header lists the `steps` that made the traces.
    """
    su = os.fspath(tape or "").lower().endswith(".su") if su is None else su
    if format not in ((IEEE,) if su else WRITTEN):
        raise CrsError(
            f"format={format} cannot be written; give {'5 for SU' if su else '1, 2, 3 or 5'}"
        )
    if isinstance(item, Cube | Cube3):
        item = crsattr(item, name=name, event=event)
    stacked = isinstance(item, Section | Volume) or (isinstance(item, Tape) and _is_stack(item))
    what = described(item, stacked)
    if isinstance(item, Volume):
        if datum is not None:
            raise CrsError("datum= belongs to a 2-D line, and this is a volume; leave it out")
        item = _volume_tape(item)
    elif isinstance(item, Section):
        item = _section_tape(item, datum, su)
    elif isinstance(item, Line | Survey):
        item = _tape_of(item)
    order = {"big": ">", "little": "<", None: "=" if su else ">"}[endian]
    axis = item.time
    if axis.label == DEPTH:
        by = _depth_factor(axis.d) / 1e6
        axis = replace(axis, d=by * axis.d, o=by * axis.o)
        if su and by != 1e-3:
            log.warning("dt holds the step in depth times %g; read it with dz=", 1e6 * by)
    table = _timed(item.table, replace(axis, d=0.0) if axis.unit == SAMPLES else axis, su)
    table[:, COLUMN["offset"]] = _whole_offsets(item)
    if su:
        table[:, COLUMN["cdpx"] :] = 0  # SU keeps its own words there
    _require_fit(table)
    if not su and max(axis.n, table[0, COLUMN["dt"]]) > MOST_SIGNED:
        log.warning(
            "ns or dt is above %d, which programs of revision 1 read as negative", MOST_SIGNED
        )
    lead = b""
    if not su:
        lead = text_header(item, what, steps, text, 1 if order == ">" else 2) + _reel_header(
            item, table, stacked, format, order
        )
    for rows in storage.chunks(*item.traces.shape) if tape is None else ():
        encoded(item.traces[rows], format, order)  # a pipe cannot take back half a result
    send(
        _traces(lead, item.traces, table, format, order), None if tape is None else os.fspath(tape)
    )


def _is_stack(tape: Tape) -> bool:
    """Whether the traces have no offsets, and the fold that a stack is written with."""
    return not tape.key("offset").any() and tape.key("nhs").max() > 1


def _tape_of(traces: Line | Survey) -> Tape:
    frame = traces.frame
    frame = replace(frame, inlines=None, cdps=frame.cdps if frame.by_cdp else None)  # in the words
    return Tape(traces.traces, traces.time, table_of(traces), frame.unit, frame=frame)


def _section_tape(section: Section, datum: Datum | None, su: bool) -> Tape:
    grid, x, heights = section.midpoints, section.midpoints.values, heights_under(section, datum)
    ground = None if heights is None else np.c_[heights, heights]
    frame = replace(section.frame, extent=(x.min(), x.max()), by_cdp=False)
    if heights is not None and np.ptp(heights):
        frame = replace(frame.counting_from(None, on_datum=True), surface=None)  # in the words
    tape = _stack_tape(
        Line(section.data, section.time, x, 0 * x, grid, elevations=ground, frame=frame)
    )
    if frame.fold is not None:
        tape.table[:, COLUMN["nhs"]] = np.rint(frame.fold.at(x))
    # SU has no text header, so without a datum word its elevations would be taken for the datum.
    if frame.terrain is not None and (not su or (heights is not None and heights.any())):
        put_scaled(tape.table, "scalel", dict.fromkeys(("selev", "gelev"), frame.terrain.at(x)))
    return replace(tape, frame=replace(frame, cdps=None))


def _volume_tape(volume: Volume) -> Tape:
    bins, traces = volume.bins, volume.data.reshape(-1, volume.time.n)
    places = bins.on_map(np.stack(np.meshgrid(bins.x.values, bins.y.values), -1).reshape(-1, 2))
    level = None if volume.level is None else np.full(places.shape, volume.level)
    survey = Survey(traces, volume.time, places, places, bins, elevations=level, frame=volume.frame)
    return replace(_stack_tape(survey), frame=replace(volume.frame, inlines=None, extent=()))


def _stack_tape(stack: Line | Survey) -> Tape:
    """Zero-offset traces, whose elevations are their datum."""
    table = (tape := _tape_of(stack)).table
    table[:, [COLUMN["sdel"], COLUMN["gdel"]]] = table[:, [COLUMN["selev"], COLUMN["gelev"]]]
    return tape


def _depth_factor(step: float) -> float:
    """What makes a step in depth fit `dt`. By custom, a length stands for a millisecond."""
    for factor in 1e3, 1.0, 1e6, 1e2, 1e1, 1e4, 1e5:
        if 1 <= round(value := factor * step) <= MOST_SIGNED and _is_whole(value):
            return factor
    raise CrsError(f"a trace header cannot hold the step {step:g} in depth; give a rounder dz=")


def _is_whole(value: float) -> bool:
    return abs(value - round(value)) <= 1e-3 + 2e-6 * abs(value)


def _timed(table: Array, time: Axis, su: bool) -> Array:
    """A copy of the table that describes this time axis.

    SU and Madagascar know no scalar for times. So they are whole milliseconds if they can be, and
    also if there is a whole delay, which those would otherwise misread.
    """
    timed, delay = copied(table), time.o * 1e3
    if not _is_whole(time.d * 1e6):
        raise CrsError(
            f"a trace header holds dt in whole microseconds, not {time.d * 1e6:g}; "
            "resample the data"
        )
    if _is_whole(delay):
        delay = round(delay)
    elif su:
        raise CrsError(f"SU holds delrt in whole ms, not {delay:g}; write SEG-Y")
    else:
        log.warning("delrt=%g needs the time scalar, which SU and Madagascar ignore", delay)
    times = true_values(timed, "tscalar") | {"delrt": np.full(len(timed), delay)}
    whole = all(np.allclose(one, np.rint(one), 0, 1e-4) for one in times.values())
    if whole or su or (delay and _is_whole(delay)):
        if not whole:
            log.warning("the statics in the trace headers are rounded to whole ms")
        timed[:, [COLUMN[key] for key in times]] = np.column_stack(list(times.values()))
        timed[:, COLUMN["tscalar"]] = 0
    else:
        put_scaled(timed, "tscalar", times)
    timed[:, COLUMN["ns"]], timed[:, COLUMN["dt"]] = time.n, time.d * 1e6
    return np.rint(timed, out=timed)


def _whole_offsets(tape: Tape) -> Array:
    """The offset word, which has no scalar, and so cannot hold kilometres."""
    offsets, ends = tape.table[:, COLUMN["offset"]], tape.stations
    exact = signed_offsets(ends[:, :2], ends[:, 2:])
    if (smaller := {"km": "m", "kft": "ft"}.get(tape.unit)) and 0 < np.abs(exact).max() < 100:
        log.warning(
            "the offset word is written in %s, and the coordinates in %s", smaller, tape.unit
        )
        return np.rint(1000 * np.where(offsets, np.copysign(exact, offsets), exact))
    if np.abs(offsets - np.rint(offsets)).max() > 0.05 * np.abs(offsets).max():
        log.warning("the offset word is rounded to whole numbers; the coordinates are exact")
    return np.rint(offsets)


def _require_fit(table: Array) -> None:
    ends = np.array([table.min(axis=0), table.max(axis=0)])
    for key, place in COLUMN.items():
        values, holds = ends[:, place], np.iinfo(type_of(key))
        if (beyond := values[(values < holds.min) | (values > holds.max)]).size:
            raise CrsError(
                f"{key}={beyond[0]} does not fit its word of the trace header, which holds "
                f"{holds.min} to {holds.max}; window or resample the data"
            )


def _sorting(table: Array, stacked: bool) -> tuple[int, int, int]:
    """The standard's code for the order of the traces, the most in one gather, and the fold."""
    if stacked:
        return STACKED, 1, max(int(column(table, "nhs").max()), 1)
    sizes = {key: np.unique(column(table, key), return_counts=True)[1] for key in SORTED_BY}
    fold = int(sizes["cdp"].max()) if column(table, "cdp").any() else 0
    for key, code in SORTED_BY.items():
        values = column(table, key)
        if values.any() and np.count_nonzero(np.diff(values)) + 1 == len(sizes[key]) < len(table):
            return code, int(sizes[key].max()), fold
    return 0, 0, fold


def _reel_header(tape: Tape, table: Array, stacked: bool, format: int, order: str) -> bytes:
    block, (sorting, gather, fold) = bytearray(reel.REEL_BYTES), _sorting(table, stacked)
    for at, value in (
        (reel.REEL_GATHER, gather * (gather <= MOST_SIGNED)),
        (reel.REEL_FOLD, fold * (fold <= MOST_SIGNED)),
        (reel.REEL_SORTING, sorting),
        (reel.REEL_DT, int(table[0, COLUMN["dt"]])),
        (reel.REEL_NS, tape.time.n),
        (reel.REEL_FORMAT, format),
        (reel.REEL_UNIT, {"m": 1, "ft": 2}.get(tape.unit, 0)),
        (reel.REEL_REVISION + 2, 1),  # all traces have one length
    ):
        struct.pack_into(order + "H", block, at, value)
    block[reel.REEL_REVISION] = 1
    if order == "<":  # which only revision 2 allows
        block[reel.REEL_REVISION] = 2
        struct.pack_into("<I", block, reel.REEL_ORDER, reel.IN_ORDER)
    return bytes(block[reel.TEXT_BYTES :])


def _traces(lead: bytes, traces: Array, table: Array, format: int, order: str) -> Iterator[bytes]:
    def packed(rows: slice) -> bytes:
        heads = np.zeros(len(table[rows]), record(order))
        for key, place in COLUMN.items():
            heads[key] = table[rows, place]
        samples = encoded(traces[rows], format, order)
        return np.hstack([heads[:, None].view(np.uint8), samples.view(np.uint8)]).tobytes()

    yield lead
    yield from each(packed, list(storage.chunks(*traces.shape)), "writing")
