"""Reads a file in order to look at it, which must work whatever state its geometry is in."""

from typing import Any

from sfcrs.declare import forwards
from sfcrs.errors import CrsError, log
from sfcrs.io.files import Item, as_item, as_section, is_cube
from sfcrs.io.lines import read_line
from sfcrs.io.rsf import Rsf


@forwards(read_line)
def as_picture(file: Rsf, **options: Any) -> Item:
    """As `as_item`, but traces that make no line are shown in the file's order."""
    if is_cube(file.header) or "places" in file.header or "rows" in file.header or options:
        return as_item(file, **options)
    traces = as_section(file)
    try:
        return as_item(file)
    except CrsError as fault:
        log.info("the traces are shown in the file's order: %s", fault)
        return traces
