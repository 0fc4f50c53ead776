"""Reads a file in order to look at it, which must work whatever state its geometry is in."""

from dataclasses import replace
from typing import Any

import numpy as np

from sfcrs.common import CrsError, log
from sfcrs.common.declare import forwards
from sfcrs.io.rsf.head_tables import is_list
from sfcrs.io.rsf.items import Item, as_item, as_traces, is_cube
from sfcrs.io.rsf.lines import read_line
from sfcrs.io.rsf.reading import Rsf
from sfcrs.io.rsf.surveys import read_survey
from sfcrs.io.rsf.volumes import is_areal
from sfcrs.model import Line


def has_headers(file: Rsf) -> bool:
    """Whether the file is a list of traces with a header table."""
    return is_list(file.header) and not (is_cube(file.header) or is_areal(file.header))


@forwards(read_line, read_survey)
def as_picture(file: Rsf, **options: Any) -> Item:
    """As `as_item`, but traces that make no line are shown in the file's order."""
    header = file.header
    if is_cube(header) or is_areal(header) or "places" in header or "rows" in header or options:
        return as_item(file, **options)
    traces = as_traces(file)
    try:
        item = as_item(file)
    except CrsError as fault:
        log.info("the traces are shown in the file's order: %s", fault)
        return traces
    if not isinstance(item, Line) or item.h.any():
        return item
    on_grid = len(item.x) == item.midpoints.n and np.allclose(
        item.x, item.midpoints.values, 0, abs(item.midpoints.d) / 2
    )
    return replace(traces, midpoints=item.midpoints) if on_grid else traces  # a stack from SEG-Y
