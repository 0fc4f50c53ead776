"""Reads SEG-Y, SU, SEG-2 and SEG-D, from one file or from a file for each shot."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

from sfcrs.common import Array
from sfcrs.common.declare import BOOL, FLOAT, INT, Kind, Par, checked, choice
from sfcrs.common.errors import CrsError, clipped, log
from sfcrs.io.guard import open_input
from sfcrs.io.streams import is_file, remainder
from sfcrs.io.tapes import joining
from sfcrs.io.tapes.header_words import moved_keys
from sfcrs.io.tapes.records import NoTapeError, Record
from sfcrs.io.tapes.samples import FORMATS
from sfcrs.io.tapes.seg2 import has_seg2_mark, is_seg2, read_seg2
from sfcrs.io.tapes.segd.headers import is_segd
from sfcrs.io.tapes.segd.reading import read_segd
from sfcrs.io.tapes.segy import Hints, read_segy
from sfcrs.io.tapes.shot_files import Name, ShotFile, listed, shot_files
from sfcrs.io.tapes.tape import Tape
from sfcrs.model import Axis
from sfcrs.model.axis import DEPTH

Su = Annotated[bool | None, Par(BOOL, "the file is SU, not SEG-Y", auto="found out")]
Endian = Annotated[str | None, Par(choice("big", "little"), "byte order", auto="found out")]
Format = Annotated[
    int | None, Par(INT, "sample format code: 1 is IBM, 5 is IEEE", auto="the reel header's")
]
Ns = Annotated[int | None, Par(INT, "samples in a trace", auto="the headers'", at_least=1)]
Dt = Annotated[float | None, Par(FLOAT, "sample interval", "s", "the headers'", above=0, below=1)]
Dz = Annotated[
    float | None,
    Par(
        FLOAT,
        "the samples are depths, so far apart",
        "length",
        "times, unless sfcrswrite wrote depths",
        above=0,
    ),
]
KeysAt = Annotated[
    str | dict[str, Any] | None,
    Par(
        Kind("key:byte", moved_keys),
        "keys at other bytes, counted from 1, as in sx:181,gx:185:f4,delrt:none",
        auto="none",
    ),
]


@checked
def crsread(
    tape: Name | Sequence[Name] | None,
    *,
    su: Su = None,
    endian: Endian = None,
    format: Format = None,
    ns: Ns = None,
    dt: Dt = None,
    keys: KeysAt = None,
    dz: Dz = None,
) -> Tape:
    """The traces and headers of SEG-Y, SU, SEG-2 or SEG-D files.

    `tape` is a file, or None for stdin. It may also be a folder, a pattern or a list of shot files,
    which are joined in natural order. Traces with different delays or lengths are put on one time
    axis. `.line()` or `.survey()` places them.
    """
    if format is not None and format not in FORMATS:
        raise CrsError(f"format={format} is not one of {', '.join(map(str, sorted(FORMATS)))}")
    order = {"big": ">", "little": "<"}.get(endian or "")
    hints = Hints(su, order, format, ns, dt, moved_keys(keys) if keys else {})
    piped = {"the input": remainder(open_input(None))} if tape is None else {}
    files = [ShotFile("the input")] if tape is None else shot_files(tape)

    def bytes_of(name: str) -> Array:
        if name in piped:
            return piped[name]
        with open_input(name) as stream:
            raw = remainder(stream)
            return raw if is_file(stream) else piped.setdefault(name, raw)

    records, skipped = [], []
    for file in files:
        if not file.sure and (file.path.endswith(".rsf@") or not Path(file.path).is_file()):
            skipped.append(file.path)
            continue
        try:
            records.append(_record(bytes_of(file.path), file.path, hints))
        except NoTapeError:
            if file.sure:
                raise
            skipped.append(file.path)
    if not records:
        raise CrsError(
            f"tape={clipped(tape)} holds no seismic file, only {listed(skipped)}; "
            "name one file to learn why it is not read"
        )
    if skipped:
        log.warning("skipped what is no SEG-Y, SU, SEG-2 or SEG-D file: %s", listed(skipped, 12))
    joining.report_doubts(records)
    unit, time = joining.joined_unit(records), joining.joined_time(records)
    alone = tape is None or (
        isinstance(tape, str | os.PathLike) and files[0].path == os.fspath(tape)
    )
    table = joining.joined_table(records, time, shots=not alone or records[0].kind == "SEG-2")
    traces = joining.joined_traces(records, time, bytes_of)
    kinds = "; ".join(dict.fromkeys(record.kind for record in records))
    kinds += f", {len(records)} files" if len(records) > 1 else ""
    log.info("%s: %d traces of %d samples at %g s", kinds, *traces.shape, time.d)
    if dz := dz or min(record.depth_step or 0 for record in records):
        time = Axis(time.n, dz, round(time.o * dz / time.d, 9), DEPTH, unit)
    return Tape(traces, time, table, unit, frame=joining.joined_frame(records))


def _record(raw: Array, name: str, hints: Hints) -> Record:
    """The headers of a file, in whichever format it is."""
    if not raw.size:
        raise NoTapeError(f"{name} is empty; check the step that should have made it")
    if re.search(rb"\bn1=.*\bin=|\bin=.*\bn1=", raw[:4000].tobytes().split(b"\0")[0], re.DOTALL):
        raise NoTapeError(f"{name} is an RSF file already; give it to a program with <")
    if is_segd(raw):
        try:
            return _of_recorder("SEG-D", read_segd(raw, name, hints.dt), hints)
        except CrsError:
            with suppress(CrsError):  # the first trace number of SU may look like its format code
                return read_segy(raw, name, hints)
            raise
    if not is_seg2(raw):
        try:
            return read_segy(raw, name, hints)
        except NoTapeError:
            if not has_seg2_mark(raw) or raw[:32].all():
                raise
    return _of_recorder("SEG-2", read_seg2(raw, name, hints.dt), hints)


def _of_recorder(kind: str, record: Record, hints: Hints) -> Record:
    given = {"su": hints.su, "format": hints.format, "ns": hints.ns, "keys": hints.keys}
    if key := next((key for key in given if given[key]), None):
        raise CrsError(f"{record.name} is {kind}, to which {key}= does not apply; leave it out")
    return record
