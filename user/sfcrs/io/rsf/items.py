"""The suite's types as RSF files, and back."""

import os
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from sfcrs.common import text
from sfcrs.common.declare import FLOAT, checked, forwards, options_of, parameters, several
from sfcrs.common.errors import CrsError, clipped
from sfcrs.io.geometry.to_headers import table_of
from sfcrs.io.rsf.header import Header, Keys, axis_keys, plain
from sfcrs.io.rsf.lines import read_line
from sfcrs.io.rsf.reading import Rsf, read_rsf
from sfcrs.io.rsf.writing import Content, Writer
from sfcrs.io.tables.trace_header import COLUMN
from sfcrs.model import Axis, Cube, Line, Section, Settings, Spectrum, track
from sfcrs.model.datum import ROWS, Datum

Item = Line | Section | Cube | Spectrum | Datum

# Keys that say what a file is. Headers are inherited, so each output blanks those it does not set.
_KINDS: Keys = dict.fromkeys(("panels", "quantity", "null", "head", "places", "rows", "level"))


def is_cube(header: Header) -> bool:
    """Whether `panels=` is there and still matches axis 3."""
    return "panels" in header and len(header["panels"].split(",")) == header.count(3)


def is_section(header: Header) -> bool:
    """Whether a file says that axis 2 is the midpoint."""
    named = "quantity" in header or header["label2"].lower() in (
        "midpoint",
        "cmp",
        "cdp",
        "distance",
    )
    return (named or "panels" in header) and header.traces(3) == 1 and "head" not in header


def as_cube(file: Rsf) -> Cube:
    """The cube that a file holds, with the settings that travel in its header."""
    header = file.header
    if "panels" not in header:
        raise CrsError(
            f"{file.name} has no panels=, so it is no cube; take one from sfcrs cube= or sfcrsvnmo"
        )
    names = [name.strip() for name in header["panels"].split(",")]
    if not is_cube(header) or len(set(names)) < len(names):
        raise CrsError(
            f"panels={clipped(header['panels'])} in {file.name} does not name its "
            f"n3={header.count(3)} panels; give the whole cube, or correct that key"
        )
    data = file.floats.reshape(header.traces(4), len(names), header.count(2), -1)
    settings = Settings().updated(
        **{key: header[key] for key in parameters(Settings) if key in header}
    )
    panels = {name: data[:, k] for k, name in enumerate(names)}
    return Cube(panels, header.time(), header.midpoints(2), settings)


def as_section(file: Rsf) -> Section:
    """The section that a file holds. Further axes count as more traces."""
    header = file.header
    traces = replace(header.midpoints(2), n=header.traces())
    name = header["quantity"] or ("" if "panels" in header else "stack")
    null, level = (header.get(key, text.number, None) for key in ("null", "level"))
    return Section(file.floats, header.time(), traces, name, null, level=level)


def as_line(file: Rsf, **options: Any) -> Line:
    """The line that a file holds. A cube or a section is refused."""
    if is_cube(file.header) or (
        is_section(file.header) and not {"head", "offset", "geometry"} & set(options)
    ):
        what = "cube of attributes" if is_cube(file.header) else "stacked section"
        raise CrsError(f"{file.name} is a {what}; give the prestack line")
    return read_line(file, **options)


def as_datum(file: Rsf) -> Datum:
    """The datum that a file holds."""
    if file.header["rows"] != ",".join(ROWS) or file.header.traces() != len(ROWS):
        raise CrsError(f"{file.name} is no datum; make one with sfcrsdatum")
    return Datum(*file.floats, file.header.axis(1))  # type: ignore[call-arg]


def _as_spectrum(file: Rsf) -> Spectrum:
    header = file.header
    data, marks = file.floats.reshape(2, -1, header.count(2), header.count(1))
    places = header.get("places", several(FLOAT).convert, ())
    if len(places) != len(data):
        raise CrsError(f"places= in {file.name} does not name its {len(data)} spectra; correct it")
    return Spectrum(data, marks, header.time(), header.axis(2), places)


def as_item(file: Rsf, **options: Any) -> Item:
    """Whatever a file holds."""
    if is_cube(file.header):
        return as_cube(file)
    if "rows" in file.header:
        return as_datum(file)
    if "places" in file.header and file.header.count(4) == 2:
        return _as_spectrum(file)
    if options or "head" in file.header or file.header.traces(3) > 1:
        return as_line(file, **options)
    return as_section(file)


def content_of(item: Item, head: str | None = None) -> Content:
    """The keys and samples of a file for `item`. A list of traces needs the name of its table."""
    if isinstance(item, Datum):
        keys = axis_keys(item.midpoints, Axis(len(ROWS), label="Row")) | {"rows": ",".join(ROWS)}
        return Content(_KINDS | keys, [np.array([getattr(item, name) for name in ROWS])])
    time = replace(item.time, label=item.time.label or "Time", unit=item.time.unit or "s")
    if isinstance(item, Spectrum):
        keys = axis_keys(time, item.values, Axis(len(item.places), label="Place"), Axis(2))
        keys["places"] = ",".join(map(text.spell, item.places))
        return Content(_KINDS | keys, [*item.data, *item.marks])
    across = replace(item.midpoints, label=item.midpoints.label or "Midpoint")
    kinds = _KINDS | {"track": track.spelt(across.track) or None}
    if isinstance(item, Section):
        keys = axis_keys(time, across) | {"quantity": plain(item.name) or None, "null": item.null}
        return Content(kinds | {"level": item.level} | keys, [item.data])
    if isinstance(item, Cube):
        axes = time, across, Axis(len(item.panels), label="Panel"), Axis(item.events, label="Event")
        keys = axis_keys(*axes) | {"panels": plain(",".join(item.panels))}
        keys |= {field.name: getattr(item.settings, field.name) for field in fields(Settings)}
        parts = [panel[event] for event in range(item.events) for panel in item.panels.values()]
        return Content(kinds | keys, parts)
    traces = item.traces if item.mask is None else np.where(item.mask[:, None], item.traces, 0)
    if (half := _regular(item)) is not None:
        keys = axis_keys(time, half, across) | {"half": True, "CDPtype": 1, "corrected": None}
        return Content(kinds | keys, [traces])
    keys = axis_keys(time, Axis(len(traces), label="Trace"))
    return Content(
        _KINDS | keys | {"corrected": None, "head": head, "xunit": plain(across.unit) or None},
        [traces],
    )


def _regular(line: Line) -> Axis | None:
    """The half-offsets of a line that needs no header table."""
    return line.half_offsets() if line.elevations is None else None


def table_content(table: np.ndarray[Any, Any]) -> Content:
    """The keys and samples of a trace header table."""
    axes = Axis(len(COLUMN), label="Key"), Axis(len(table), label="Trace")
    return Content(_KINDS | axis_keys(*axes), [table])


def write_item(writer: Writer, item: Item, path: str | None, head: str | None = None) -> None:
    """Writes `item` to `path` or stdout. A line that is not regular gets its table in `head`."""
    if isinstance(item, Line) and _regular(item) is None:
        if head is None:
            raise CrsError("the line is a list of traces, so it needs a table; give tfile=")
        writer.write(table_content(table_of(item)), head)
    writer.write(content_of(item, head), path)


@forwards(read_line)
@checked
def load(path: str | os.PathLike[str], **options: Any) -> Item:
    """The line, section or cube in an RSF file. `options` say how to read a line."""
    return as_item(read_rsf(path), **options_of(read_line, options))


def save(item: Item, path: str | os.PathLike[str]) -> None:
    """Writes an RSF file. A list of traces gets its table beside it, as `NAME.head.rsf`."""
    name = os.fspath(path)
    table = os.fspath(Path(name).absolute()) if Path(name).parent != Path() else name
    write_item(Writer("sfcrs"), item, name, table.removesuffix(".rsf") + ".head.rsf")
