"""Carries what a line was told, and what was done to it, into the header of the next step."""

import hashlib
from dataclasses import replace
from pathlib import Path

import numpy as np

from sfcrs.common import Array, text
from sfcrs.io.frames import keys_of
from sfcrs.io.geometry.to_headers import with_statics
from sfcrs.io.rsf.head_tables import table_content, tie_again, write_tied
from sfcrs.io.rsf.header import MOST_AXES, Keys, axis_keys, plain
from sfcrs.io.rsf.lines import LineFile
from sfcrs.io.rsf.stations import axes_of, write_stations
from sfcrs.io.rsf.writing import Writer
from sfcrs.io.tables.trace_header import COLUMN
from sfcrs.model import Axis, Frame

_STREAMS = ("/dev/fd/", "/dev/stdin", "/proc/self/")


def carried(
    writer: Writer,
    source: LineFile,
    tfile: str | None,
    statics: tuple[float | None, Array] | None,
    filled: Array | None,
    frame: Frame | None,
) -> Keys:
    """The keys for new samples of the same traces, with their own frame or a new one.

    Writes a table if keys cannot hold it all.
    """
    file, header = source.file, source.file.header
    keys = axis_keys(header.time())
    keys |= {f"n{k}": header.count(k) for k in range(2, MOST_AXES + 1) if f"n{k}" in header}
    options = {"half": source.half, "CDPtype": source.CDPtype, "dcdp": source.dcdp}
    keys |= {key: value for key, value in options.items() if value is not None}
    keys |= keys_of(
        replace(frame or source.frame, track=() if source.listed else source.frame.track)
    )
    if not source.listed:
        if not (source.offset or source.elevations or statics):
            return keys | tie_again(file, "stations")
        columns = source.stations()
        if statics is not None:
            for name, delays in zip(("sstat", "gstat"), statics[1].T, strict=True):
                columns[name] = columns.get(name, 0) + delays
        return keys | {"head": None} | write_stations(writer, axes_of(header), columns, tfile)
    if header.traces(3) > 1 and (source.head or source.geometry):
        keys = _as_list(keys, source)
    revived = filled is not None and filled.any()
    if not (source.geometry or source.elevations or statics or revived or tfile):
        given: Keys = {"head": source.head, "headsum": None}
        return keys | (given if source.head else tie_again(file, "head"))
    tape = source.tape()
    table = np.array(tape.table) if statics is None else with_statics(tape.table, *statics)
    if filled is not None:
        table[filled, COLUMN["trid"]] = 1
    keys |= {"xunit": plain(tape.unit) or None, "stations": None}
    keys |= {"bins": None} if source.geometry else {}
    return keys | write_tied(writer, "head", table_content(table), tfile)


def _as_list(keys: Keys, source: LineFile) -> Keys:
    """Axes 2 and 3 only count the traces, since a table gives their positions."""
    header = source.file.header
    counts = (Axis(header.count(k), label=name) for k, name in ((2, "Trace"), (3, "Gather")))
    return keys | axis_keys(header.time(), *counts) | {"xunit": plain(source.unit) or None}


def piped_tables(writer: Writer, source: LineFile) -> Keys:
    """Saves the text tables that came from a pipe, which a later step could not read again."""
    keys: Keys = {}
    for key, path in (("geometry", source.geometry), ("elevations", source.elevations)):
        if path is None or (Path(path).is_file() and not path.startswith(_STREAMS)):
            continue
        rows = source.geometry_rows if key == "geometry" else source.elevation_rows
        raw = "".join(" ".join(map(text.spell, row)) + "\n" for row in rows.tolist()).encode()
        keys[key] = name = f"{key}.{hashlib.sha256(raw).hexdigest()[:12]}.txt"
        writer.save(raw, name)
    return keys
