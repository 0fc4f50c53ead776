"""The suite's types as RSF files, and back."""

import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import numpy as np

from sfcrs.common import Array, storage, text
from sfcrs.common.declare import FLOAT, checked, forwards, options_of, several
from sfcrs.common.errors import CrsError, clipped
from sfcrs.io.frames import keys_of
from sfcrs.io.geometry.to_headers import has_coordinates, table_of
from sfcrs.io.rsf.head_tables import is_list, table_content, write_tied
from sfcrs.io.rsf.header import KINDS, Header, Keys, axis_keys, plain
from sfcrs.io.rsf.lines import LineFile, read_line
from sfcrs.io.rsf.reading import Rsf, read_rsf
from sfcrs.io.rsf.stations import write_stations
from sfcrs.io.rsf.surveys import has_bins, read_survey, spelt, survey_in
from sfcrs.io.rsf.volumes import as_areal, grid_keys, is_areal, refuse_areal
from sfcrs.io.rsf.writing import Content, Writer
from sfcrs.io.tables.trace_header import COLUMN, all_scaled, column
from sfcrs.io.tapes.tape import Tape
from sfcrs.model import Axis, Cube, Cube3, Frame, Line, Section, Spectrum, Survey, Volume
from sfcrs.model.axis import DEPTH
from sfcrs.model.binning import find_bins
from sfcrs.model.course import AreaError
from sfcrs.model.datum import ROWS, Datum
from sfcrs.model.headers import headers_of
from sfcrs.model.profile import Profile

Item = Line | Section | Cube | Spectrum | Datum | Survey | Volume | Cube3

# What a line was told, and what a new header table or new axes take the place of.
_TOLD: Keys = dict.fromkeys(("dcdp", "offset", "mask", "geometry", "elevations"))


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
    grid, frame = _placed(header, 2)
    return Cube(panels, header.time(), grid, header.settings(), frame=frame)


def _placed(header: Header, k: int) -> tuple[Axis, Frame]:
    """Axis `k` as midpoints, and the file's frame."""
    frame = header.frame(axis := header.axis(k))
    return replace(axis, track=frame.track), frame


def as_section(file: Rsf) -> Section:
    """The section that a file holds. Further axes count as more traces."""
    refuse_areal(file.header)
    return as_traces(file)


def as_traces(file: Rsf) -> Section:
    """The traces of any file, side by side in its order."""
    header = file.header
    grid, frame = _placed(header, 2)
    name = header["quantity"] or ("" if "panels" in header else "stack")
    traces, null = replace(grid, n=header.traces()), header.get("null", text.number, None)
    return Section(file.floats, header.time(), traces, name, null, frame=frame)


def as_stack(file: Rsf, name: str = "stack") -> Section:
    """The section that a file holds, as such or as a list of traces. Prestack ones are refused."""
    refuse_areal(file.header)
    if not is_list(file.header):
        return as_traces(file)
    source = LineFile(file)
    table = source.tape().table
    if not (has_coordinates(table) or column(table, "offset").any()):
        return as_traces(file)  # its axis 2 is all that there is to go by
    if np.ptp((line := source.line).h) < abs(line.midpoints.d):  # a section of the near traces
        line = replace(line, h=0 * line.h)
    if not isinstance(section := stacked(line, name), Section):
        raise CrsError(
            f"{file.name} holds prestack traces, or not one for each midpoint; give a stack"
        )
    return section


def stacked(line: Line, name: str = "stack") -> Line | Section:
    """The section that a line is if it has one zero-offset trace in each bin, as from SEG-Y."""
    grid, frame = line.midpoints, line.frame
    if line.h.any() or len(line.x) != grid.n:
        return line
    order = np.argsort(line.x / grid.d)
    if not np.allclose(line.x[order], grid.values, 0, abs(grid.d) / 2):
        return line
    ends = frame.extent[:2]  # those of the suite's own stack, before its coordinates were rounded
    if ends and grid.n > 1 and np.allclose(ends, (grid.o, grid.last), 0, abs(grid.d) / 2):
        grid = replace(grid, o=ends[0], d=float(f"{(ends[1] - ends[0]) / (grid.n - 1):.12g}"))
    if line.headers is not None and (table := line.headers.table) is not None:
        fold, ground = (
            table[order, COLUMN["nhs"]],
            all_scaled(table, ("gelev",), "scalel")[0, order],
        )
        frame = replace(frame, fold=Profile.on(grid, fold) if fold.max() > 1 else frame.fold)
        frame = replace(frame, terrain=Profile.on(grid, ground) if ground.any() else frame.terrain)
    if (
        frame.level is None
        and not frame.on_ground
        and (heights := _datum_of(line, order)) is not None
    ):
        if not np.ptp(heights[0]):
            frame = frame.counting_from(float(heights[0][0]))
        else:
            surface = Profile.on(grid, heights[0]) if heights[1] else None
            frame = replace(frame, on_datum=True, surface=surface)
    return Section(line.traces[order], line.time, grid, name, frame=frame)


def _datum_of(stack: Line, order: Array) -> tuple[Array, bool] | None:
    """The elevations in a stack's headers, and whether they are known to be its datum."""
    if stack.headers is not None and stack.headers.table is not None:
        sources, receivers = all_scaled(stack.headers.table, ("sdel", "gdel"), "scalel")[:, order]
        if sources.any() and np.array_equal(sources, receivers):
            return sources, True
    if stack.elevations is None or not stack.elevations.any():
        return None
    return stack.elevations[order].mean(axis=1), False


def stacked_volume(survey: Survey) -> Survey | Volume:
    """The volume that a survey is if it has at most one zero-offset trace in each bin."""
    bins, rows = survey.bins, slice(None) if survey.mask is None else survey.mask
    if survey.half_offsets[rows].any() or survey.fold().max() > 1:
        return survey
    if survey.fold().sum() < len(middles := survey.midpoints[rows]):
        return survey
    data = storage.zeros((*bins.shape, survey.time.n))
    data[bins.numbers(middles)] = survey.traces[rows]
    heights = None if survey.elevations is None else survey.elevations[rows]
    level = None if heights is None or np.ptp(heights) else float(heights[0, 0])
    stated = survey.frame.level is not None
    return Volume(data, survey.time, bins, level=None if stated else level, frame=survey.frame)


def as_prestack(source: LineFile, **grid: Any) -> Line | Survey:
    """The line, or the survey if the midpoints cover an area or there are bins for one."""
    if not grid and not has_bins(source.file.header):
        with suppress(AreaError):
            return source.line
    return survey_in(source, **grid)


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
    grid, frame = _placed(file.header, 1)
    elevation, dip, curvature, ground = file.floats
    return Datum(elevation, dip, curvature, ground, grid, frame=frame)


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
        rows = np.array([getattr(item, name) for name in ROWS])
        return Content(KINDS | keys_of(item.frame) | keys, [rows])
    unit = item.time.unit or "s" * (item.time.label != DEPTH)
    time = replace(item.time, label=item.time.label or "Time", unit=unit)
    if isinstance(item, Spectrum):
        keys = axis_keys(time, item.values, Axis(len(item.places), label="Place"), Axis(2))
        keys["places"] = ",".join(map(text.spell, item.places))
        return Content(KINDS | keys, [*item.data, *item.marks])
    if isinstance(item, Survey | Volume | Cube3):
        return _areal_content(item, time)
    across = replace(item.midpoints, label=item.midpoints.label or "Midpoint")
    kinds = KINDS | keys_of(item.frame)
    if isinstance(item, Section):
        keys = axis_keys(time, across) | {"quantity": plain(item.name) or None, "null": item.null}
        return Content(kinds | keys, [item.data])
    if isinstance(item, Cube):
        axes = time, across, Axis(len(item.panels), label="Panel"), Axis(item.events, label="Event")
        keys = axis_keys(*axes) | {"panels": plain(",".join(item.panels))}
        keys |= vars(item.settings) | keys_of(item.frame)
        parts = [panel[event] for event in range(item.events) for panel in item.panels.values()]
        return Content(kinds | keys, parts)
    traces = _unmasked(item)
    if (half := _regular(item)) is not None:
        keys = axis_keys(time, half, across) | {"half": True, "CDPtype": 1}
        return Content(kinds | _TOLD | keys, [traces])
    return _list_content(traces, time, item.frame)


def _areal_content(item: Survey | Volume | Cube3, time: Axis) -> Content:
    if isinstance(item, Survey):
        content = _list_content(_unmasked(item), time, item.frame)
        return replace(content, keys=content.keys | {"bins": spelt(item.bins)})
    if isinstance(item, Volume):
        keys = grid_keys(time, item.bins) | {
            "quantity": plain(item.name) or None,
            "null": item.null,
        }
        return Content(KINDS | keys | keys_of(item.frame), list(item.data))
    keys = grid_keys(time, item.bins, len(item.panels), item.events)
    keys["panels"], events = plain(",".join(item.panels)), map(item.event, range(item.events))
    inlines = [inline for one in events for name in item.panels for inline in one[name]]
    return Content(KINDS | keys | vars(item.settings) | keys_of(item.frame), inlines)


def _unmasked(item: Line | Survey) -> Array:
    """The traces, with zeros in place of the masked ones, unless their own headers mark those."""
    if item.mask is None or headers_of(item).table is not None:
        return item.traces
    traces = storage.zeros(item.traces.shape)
    np.copyto(traces, item.traces, where=item.mask[:, None])
    return traces


def _list_content(traces: Array, time: Axis, frame: Frame) -> Content:
    keys = axis_keys(time, Axis(len(traces), label="Trace")) | keys_of(frame)
    regular: Keys = dict.fromkeys(("half", "track", "label3", "unit3"))
    regular["CDPtype"] = 1  # Madagascar would read a blank as 0, and divide by it
    return Content(KINDS | _TOLD | keys | regular, [traces])


def _regular(line: Line) -> Axis | None:
    """The half-offsets of a line that needs no header table."""
    flat = line.elevations is None or line.frame.corrected is not None
    return line.half_offsets() if flat and headers_of(line).table is None else None


def write_item(
    writer: Writer, item: Item, path: str | None, head: str | None = None, stem: str | None = None
) -> Keys:
    """Writes `item` to `path` or stdout, and gives the keys that name its table, if it has one.

    A line that is not regular gets its table in `head`, or else under a name made from `stem`.
    """
    content, tie = content_of(item), {}
    if isinstance(item, Survey) or (isinstance(item, Line) and _regular(item) is None):
        tie = write_tied(writer, "head", table_content(table_of(item)), head, stem)
    elif isinstance(item, Line) and (own := headers_of(item)).delays is not None:
        columns = dict(zip(("sstat", "gstat"), own.delays.T, strict=True))
        if own.ground is not None:
            columns["selev"], columns["gelev"] = own.ground.T
        axes = {"offset": cast(Axis, _regular(item)), "midpoint": item.midpoints}
        tie = write_stations(writer, axes, columns, head, stem)
    writer.write(replace(content, keys=content.keys | tie), path)
    return tie


def write_tape(writer: Writer, tape: Tape, head: str | None, stem: str | None) -> Keys:
    """Writes a list of traces to stdout, and its table as `write_item` does."""
    content = _list_content(tape.traces, tape.time, tape.frame)
    tie = write_tied(writer, "head", table_content(tape.table), head, stem)
    writer.write(replace(content, keys=content.keys | tie))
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
