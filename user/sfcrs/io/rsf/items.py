"""The suite's types as RSF files, and back."""

import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sfcrs.common import Array, storage, text
from sfcrs.common.declare import BOOL, FLOAT, checked, forwards, options_of, several
from sfcrs.common.errors import CrsError, clipped
from sfcrs.io.geometry.to_headers import table_of
from sfcrs.io.rsf.head_tables import table_content, write_tied
from sfcrs.io.rsf.header import KINDS, Header, Keys, axis_keys, plain
from sfcrs.io.rsf.lines import LineFile, read_line
from sfcrs.io.rsf.reading import Rsf, read_rsf
from sfcrs.io.rsf.surveys import has_bins, read_survey, spelt, survey_in
from sfcrs.io.rsf.volumes import as_areal, grid_keys, is_areal, refuse_areal
from sfcrs.io.rsf.writing import Content, Writer
from sfcrs.io.tapes.tape import Tape
from sfcrs.model import Axis, Cube, Cube3, Line, Section, Spectrum, Survey, Volume, track
from sfcrs.model.axis import DEPTH
from sfcrs.model.binning import find_bins
from sfcrs.model.course import AreaError
from sfcrs.model.datum import ROWS, Datum
from sfcrs.model.ground import one_level

Item = Line | Section | Cube | Spectrum | Datum | Survey | Volume | Cube3

# What a line was told, and what a new header table or new axes take the place of.
_TOLD: Keys = dict.fromkeys(("corrected", "dcdp", "offset", "mask", "geometry", "elevations"))


def is_cube(header: Header) -> bool:
    """Whether `panels=` is there and still matches axis 3. A 3-D cube is not meant."""
    if is_areal(header):
        return False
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


def _is_spectrum(header: Header) -> bool:
    return "places" in header and header.count(4) == 2


def holds_line(header: Header, options: dict[str, Any]) -> bool:
    """Whether a file is to be read as a line, given these options of `read_line`."""
    if is_cube(header) or "rows" in header or _is_spectrum(header) or is_areal(header):
        return False
    return bool(options) or "head" in header or "stations" in header or header.traces(3) > 1


def as_cube(file: Rsf) -> Cube:
    """The cube that a file holds, with the settings that travel in its header."""
    refuse_areal(header := file.header)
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
    panels = {name: data[:, k] for k, name in enumerate(names)}
    return Cube(panels, header.time(), header.midpoints(2), header.settings())


def as_section(file: Rsf) -> Section:
    """The section that a file holds. Further axes count as more traces."""
    refuse_areal(file.header)
    return as_traces(file)


def as_traces(file: Rsf) -> Section:
    """The traces of any file, side by side in its order."""
    header = file.header
    traces = replace(header.midpoints(2), n=header.traces())
    name = header["quantity"] or ("" if "panels" in header else "stack")
    null, level = (header.get(key, text.number, None) for key in ("null", "level"))
    on_datum = header.get("ondatum", BOOL.convert, False)
    return Section(file.floats, header.time(), traces, name, null, level=level, on_datum=on_datum)


def stacked(line: Line, name: str = "stack") -> Line | Section:
    """The section that a line is if it has one zero-offset trace in each bin, as from SEG-Y."""
    grid = line.midpoints
    if line.h.any() or len(line.x) != grid.n:
        return line
    order = np.argsort(line.x / grid.d)
    if not np.allclose(line.x[order], grid.values, 0, abs(grid.d) / 2):
        return line
    return Section(line.traces[order], line.time, grid, name, level=one_level(line.elevations))


def stacked_volume(survey: Survey) -> Survey | Volume:
    """The volume that a survey is if it has at most one zero-offset trace in each bin."""
    bins, rows = survey.bins, slice(None) if survey.mask is None else survey.mask
    if survey.half_offsets[rows].any() or survey.fold().max() > 1:
        return survey
    if survey.fold().sum() < len(middles := survey.midpoints[rows]):
        return survey
    data = storage.room((*bins.shape, survey.time.n))
    data[bins.numbers(middles)] = survey.traces[rows]
    heights = None if survey.elevations is None else survey.elevations[rows]
    level = None if heights is None or np.ptp(heights) else float(heights[0, 0])
    return Volume(data, survey.time, bins, level=level)


def as_prestack(source: LineFile, **grid: Any) -> Line | Survey:
    """The line, or the survey if the midpoints cover an area or there are bins for one."""
    if not grid and not has_bins(source.file.header):
        with suppress(AreaError):
            return source.line
    return survey_in(source, **grid)


def as_line(file: Rsf, **options: Any) -> Line:
    """The line that a file holds. A cube or a section is refused."""
    return line_file(file, **options).line


def line_file(file: Rsf, **options: Any) -> LineFile:
    """The file, to be read as a line with these options. A cube or a section is refused."""
    if is_areal(file.header):
        what = "cube" if "panels" in file.header else "volume"
        raise CrsError(f"{file.name} is a 3-D {what}, as sfcrs3 writes; give prestack traces")
    if is_cube(file.header) or (
        is_section(file.header) and not {"head", "offset", "geometry"} & set(options)
    ):
        what = "cube of attributes" if is_cube(file.header) else "stacked section"
        raise CrsError(f"{file.name} is a {what}; give the prestack line")
    return LineFile(file, **options)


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
    if holds_line(file.header, options):
        grid = options_of(find_bins, options)
        item = as_prestack(line_file(file, **options_of(read_line, options)), **grid)
        return item if isinstance(item, Line) or has_bins(file.header) else stacked_volume(item)
    if is_areal(file.header):
        return as_areal(file)
    if is_cube(file.header):
        return as_cube(file)
    if "rows" in file.header:
        return as_datum(file)
    return _as_spectrum(file) if _is_spectrum(file.header) else as_section(file)


def content_of(item: Item) -> Content:
    """The keys and samples of a file for `item`. A list of traces needs its table besides."""
    if isinstance(item, Datum):
        keys = axis_keys(item.midpoints, Axis(len(ROWS), label="Row")) | {"rows": ",".join(ROWS)}
        return Content(KINDS | keys, [np.array([getattr(item, name) for name in ROWS])])
    unit = item.time.unit or "s" * (item.time.label != DEPTH)
    time = replace(item.time, label=item.time.label or "Time", unit=unit)
    if isinstance(item, Spectrum):
        keys = axis_keys(time, item.values, Axis(len(item.places), label="Place"), Axis(2))
        keys["places"] = ",".join(map(text.spell, item.places))
        return Content(KINDS | keys, [*item.data, *item.marks])
    if isinstance(item, Survey | Volume | Cube3):
        return _areal_content(item, time)
    across = replace(item.midpoints, label=item.midpoints.label or "Midpoint")
    kinds = KINDS | {"track": track.spelt(across.track) or None}
    if isinstance(item, Section):
        keys = axis_keys(time, across) | {"quantity": plain(item.name) or None, "null": item.null}
        datum = {"level": item.level, "ondatum": item.on_datum or None}
        return Content(kinds | datum | keys, [item.data])
    if isinstance(item, Cube):
        axes = time, across, Axis(len(item.panels), label="Panel"), Axis(item.events, label="Event")
        keys = axis_keys(*axes) | {"panels": plain(",".join(item.panels))}
        keys |= vars(item.settings)
        parts = [panel[event] for event in range(item.events) for panel in item.panels.values()]
        return Content(kinds | keys, parts)
    traces = _unmasked(item)
    if (half := _regular(item)) is not None:
        keys = axis_keys(time, half, across) | {"half": True, "CDPtype": 1}
        return Content(kinds | _TOLD | keys, [traces])
    return _list_content(traces, time, across.unit)


def _areal_content(item: Survey | Volume | Cube3, time: Axis) -> Content:
    if isinstance(item, Survey):
        content = _list_content(_unmasked(item), time, item.bins.x.unit)
        return replace(content, keys=content.keys | {"bins": spelt(item.bins)})
    if isinstance(item, Volume):
        keys = grid_keys(time, item.bins) | {
            "quantity": plain(item.name) or None,
            "null": item.null,
        }
        return Content(KINDS | keys | {"level": item.level}, list(item.data))
    keys = grid_keys(time, item.bins, len(item.panels)) | {"panels": plain(",".join(item.panels))}
    inlines = [inline for panel in item.panels.values() for inline in panel]
    return Content(KINDS | keys | vars(item.settings) | {"level": item.level}, inlines)


def _unmasked(item: Line | Survey) -> Array:
    """The traces, with zeros in place of the masked ones."""
    if item.mask is None:
        return item.traces
    traces = storage.room(item.traces.shape)
    np.copyto(traces, item.traces, where=item.mask[:, None])
    return traces


def _list_content(traces: Array, time: Axis, unit: str) -> Content:
    keys = axis_keys(time, Axis(len(traces), label="Trace")) | {"xunit": plain(unit) or None}
    regular = dict.fromkeys(("half", "CDPtype", "track", "label3", "unit3"))
    return Content(KINDS | _TOLD | regular | keys, [traces])


def _regular(line: Line) -> Axis | None:
    """The half-offsets of a line that needs no header table."""
    return line.half_offsets() if line.elevations is None else None


def write_item(
    writer: Writer, item: Item, path: str | None, head: str | None = None, stem: str | None = None
) -> Keys:
    """Writes `item` to `path` or stdout, and gives the keys that name its table, if it has one.

    A line that is not regular gets its table in `head`, or else under a name made from `stem`.
    """
    content, tie = content_of(item), {}
    if isinstance(item, Survey) or (isinstance(item, Line) and _regular(item) is None):
        tie = write_tied(writer, "head", table_content(table_of(item)), head, stem)
    writer.write(replace(content, keys=content.keys | tie), path)
    return tie


def write_tape(writer: Writer, tape: Tape, head: str | None, stem: str | None, keys: Keys) -> Keys:
    """Writes a list of traces with more `keys` to stdout, and its table as `write_item` does."""
    content = _list_content(tape.traces, tape.time, tape.unit)
    tie = write_tied(writer, "head", table_content(tape.table), head, stem)
    writer.write(replace(content, keys=content.keys | keys | tie))
    return tie


@forwards(read_line, read_survey)
@checked
def load(path: str | os.PathLike[str], **options: Any) -> Item:
    """What an RSF file holds. `options` say how to read a line, or give a survey's bins."""
    return as_item(read_rsf(path), **options_of(load, options))


def save(item: Item, path: str | os.PathLike[str]) -> None:
    """Writes an RSF file. A list of traces gets its table beside it, as `NAME.head.rsf`.

    If another table has that name, this one gets its checksum after `NAME`.
    """
    name = os.fspath(path)
    table = os.fspath(Path(name).absolute()) if Path(name).parent != Path() else name
    write_item(Writer("sfcrs"), item, name, stem=table.removesuffix(".rsf"))
