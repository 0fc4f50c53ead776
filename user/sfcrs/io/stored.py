"""Reads the files that parameters name: sections, and text tables."""

import re
from pathlib import Path

from sfcrs import text
from sfcrs.declare import Kind
from sfcrs.errors import CrsError
from sfcrs.io.files import as_cube, as_section, is_cube
from sfcrs.io.header import SEPARATOR
from sfcrs.io.rsf import LONGEST_HEADER, read_rsf
from sfcrs.io.text_table import parse_table


def read_stored(key: str, path: str, kind: Kind) -> object:
    """What the file of parameter `key` holds, which has to be what its kind takes."""
    with Path(path).open("rb") as stream:
        raw = stream.read(LONGEST_HEADER + 1)
    words = text.decode(raw.partition(SEPARATOR)[0])
    if not (re.search(r"(?<!\S)in=", words) and re.search(r"(?<!\S)n1=", words)):
        if "table" not in kind.holds or "\0" in words or len(raw) > LONGEST_HEADER:
            what = "text table, below 64 MB" if "table" in kind.holds else "RSF file"
            raise CrsError(f"{key}={path} is no {what}")
        try:
            return parse_table(words, kind.columns)
        except ValueError as fault:
            raise CrsError(f"{key}={path} {fault}") from None
    file = read_rsf(path)
    if "array" in kind.holds:
        return file.values
    if "section" not in kind.holds:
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
