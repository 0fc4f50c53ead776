"""Reads the files that parameters name: sections, and text tables."""

import re
from pathlib import Path

import numpy as np

from sfcrs.common import CrsError, text
from sfcrs.common.declare import Kind
from sfcrs.io.rsf.header import SEPARATOR
from sfcrs.io.rsf.items import as_cube, as_datum, as_section, is_cube
from sfcrs.io.rsf.reading import LONGEST_HEADER, read_rsf
from sfcrs.io.tables.text_table import read_text_table


def read_stored(key: str, path: str, kind: Kind) -> object:
    """What the file of parameter `key` holds, which has to be what its kind takes."""
    with Path(path).open("rb") as stream:
        raw = stream.read(LONGEST_HEADER + 1)
    words = text.decode(raw.partition(SEPARATOR)[0])
    if "table" in kind.holds and not re.search(r"(?<!\S)in=", words):
        if "curve" not in kind.holds:
            return read_text_table(key, path, kind.columns)
        table = read_text_table(
            key, path, kind.columns, kind.columns[1:]
        )  # midpoints may be absent
        return np.pad(table, ((0, 0), (len(kind.columns) - table.shape[1], 0)))
    file = read_rsf(path)
    if "array" in kind.holds:
        return file.values
    if "datum" in kind.holds:
        return as_datum(file)
    if "section" not in kind.holds:
        header = file.header
        along = 1 if header.traces() == 1 else 2
        if len(kind.columns) == 2 and min(header.count(1), header.traces()) == 1:
            if f"d{along}" not in header:
                raise CrsError(f"{key}={path} has no d{along}=; add its positions to its header")
            return np.c_[header.axis(along).values, file.values.ravel()]
        if file.header.count(1) != len(kind.columns):
            raise CrsError(f"{key}={path} needs n1={len(kind.columns)}: {', '.join(kind.columns)}")
        return file.values
    if is_cube(file.header):
        cube = as_cube(file)
        panel = {"velocity": "vnmo", "angle": "angle"}.get(kind.columns[-1] if kind.columns else "")
        if panel is not None:
            raise CrsError(f"{key}={path} is a cube; take a section with sfcrsattr name={panel}")
        return cube.section()
    return as_section(file)
