"""Reads the files that parameters name: sections, and text tables."""

import re
import shutil
import tempfile
from dataclasses import replace

import numpy as np

from sfcrs.common import CrsError, storage, text
from sfcrs.common.declare import Kind
from sfcrs.io.guard import open_input
from sfcrs.io.rsf.header import SEPARATOR
from sfcrs.io.rsf.items import as_cube, as_datum, as_stack, is_cube
from sfcrs.io.rsf.reading import Rsf, read_rsf
from sfcrs.io.rsf.volumes import as_areal, is_areal
from sfcrs.io.streams import is_file
from sfcrs.io.tables.headings import NAMES, find_columns, unit_of
from sfcrs.io.tables.sheet import sheet_of
from sfcrs.io.tables.text_table import LONGEST, as_text, blaming, measured_table
from sfcrs.io.tables.velocity_tables import as_columns
from sfcrs.model import Volume
from sfcrs.model.units import Measured, factor, length_unit


def read_stored(key: str, path: str, kind: Kind) -> object:
    """What the file of parameter `key` holds, which has to be what its kind takes.

    It may be a pipe, which can be read only once.
    """
    if "table" not in kind.holds:
        return _from_rsf(key, path, kind, read_rsf(path))
    with open_input(path) as stream:
        raw = stream.read(LONGEST + 1)
        words = text.decode(raw.partition(SEPARATOR)[0])
        if not all(re.search(rf"(?<!\S){word}=", words) for word in ("in", r"(n\d|data_format)")):
            return _from_text(f"{key}={path}", raw, kind)
        if is_file(stream):
            return _from_rsf(key, path, kind, read_rsf(path))
        with tempfile.NamedTemporaryFile(dir=storage.FOLDER.get()) as copy:
            copy.write(raw)
            shutil.copyfileobj(stream, copy)
            copy.flush()
            try:
                return _from_rsf(key, path, kind, read_rsf(copy.name))
            except CrsError as fault:
                raise CrsError(str(fault).replace(copy.name, path)) from None


def _from_text(name: str, raw: bytes, kind: Kind) -> Measured:
    layouts = [kind.columns, kind.columns[1:]] if "curve" in kind.holds else [kind.columns]
    words, by_cdp = as_text(name, raw), False
    if kind.columns == ("receiver", "position", "shift"):  # those of a survey lie on the map
        return measured_table(name, words, ("receiver", "x", "y", "shift"), kind.columns)
    if kind.columns == ("midpoint", "time", "velocity"):
        with blaming(name):
            words = as_columns(words) or words
            sheet = sheet_of(words, NAMES)
        titles = [] if sheet is None else sheet.titles
        place = find_columns(titles, ["midpoint"], NAMES).get("midpoint")
        if (
            by_cdp := place is not None
            and titles[place].names("cdp", NAMES)
            and not titles[place].unit
        ):
            layouts = [("cdp", "time", "velocity")]
    table = measured_table(name, words, *layouts)
    absent = len(kind.columns) - table.shape[1]  # one function of time needs no midpoint
    whole = np.pad(table, ((0, 0), (absent, 0))).view(Measured)
    whole.frame, whole.by_cdp = table.frame, by_cdp
    whole.units = [""] * absent + list(table.units)
    return whole


def _from_rsf(key: str, path: str, kind: Kind, file: Rsf) -> object:
    if "array" in kind.holds:
        return file.values
    if "datum" in kind.holds:
        return as_datum(file)
    if "volume" in kind.holds and is_areal(file.header):
        if not isinstance(volume := as_areal(file), Volume):
            raise CrsError(f"{key}={path} is a cube; take a volume with sfcrsvelocity")
        return volume
    if not {"section", "volume"} & set(kind.holds):
        header = file.header
        along = 1 if header.traces() == 1 else 2
        if len(kind.columns) == 2 and min(header.count(1), header.traces()) == 1:
            if f"d{along}" not in header:
                raise CrsError(f"{key}={path} has no d{along}=; add its positions to its header")
            axis, rows = header.axis(along), np.c_[header.axis(along).values, file.values.ravel()]
            return Measured.of(rows, replace(header.frame(axis), unit=length_unit(axis.unit)))
        if file.header.count(1) != len(kind.columns):
            raise CrsError(f"{key}={path} needs n1={len(kind.columns)}: {', '.join(kind.columns)}")
        return file.values
    if is_cube(file.header):
        cube = as_cube(file)
        panel = {"velocity": "vnmo", "angle": "angle"}.get(kind.columns[-1] if kind.columns else "")
        if panel is not None:
            raise CrsError(f"{key}={path} is a cube; take a section with sfcrsattr name={panel}")
        return cube.section()
    section = as_stack(file, "velocity" if key.startswith("v") else "stack")
    if (stated := unit_of(file.header["unit"])) and stated.measures == "velocity":
        own = section.midpoints.unit or section.time.unit  # a section's velocities are in this unit
        if (by := stated.factor * factor(stated.length, own)) != 1:
            return replace(section, data=section.data * np.float32(by))
    return section
