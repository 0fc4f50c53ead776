"""What a regular line has been told of each trace, and its axes cannot hold.

The key `stations` names a file with a few columns on the line's own axes 2 and 3, so it still
serves after the line has been windowed or transposed.
"""

from dataclasses import replace

import numpy as np

from sfcrs.common import Array, CrsError
from sfcrs.io.rsf.gathers import roles
from sfcrs.io.rsf.head_tables import find_tied, write_tied
from sfcrs.io.rsf.header import KINDS, Header, Keys, axis_keys
from sfcrs.io.rsf.reading import Rsf, read_rsf
from sfcrs.io.rsf.writing import Content, Writer
from sfcrs.model import Axis


def axes_of(header: Header) -> dict[str, Axis]:
    """Axes 2 and 3, by their roles."""
    both = header.axis(2), replace(header.axis(3), n=header.traces(3))
    return dict(zip(roles(header), both, strict=True))


def write_stations(
    writer: Writer,
    of_line: dict[str, Axis],
    columns: dict[str, Array],
    path: str | None,
    stem: str | None = None,
) -> Keys:
    """Writes columns with a value for each trace on these axes, and gives their keys."""
    axes = (replace(axis, label=role) for role, axis in of_line.items())
    keys = axis_keys(Axis(len(columns), label="Column"), *axes) | {"columns": ",".join(columns)}
    content = Content(KINDS | keys, [np.column_stack(list(columns.values())).astype(np.float32)])
    return write_tied(writer, "stations", content, path, stem) | {"columns": keys["columns"]}


def read_stations(file: Rsf) -> dict[str, Array]:
    """The columns by name, for the traces that the line has now."""
    if "stations" not in file.header:
        return {}
    stored = read_rsf(find_tied(file, "stations"))
    names, before = stored.header["columns"].split(","), axes_of(stored.header)
    now = axes_of(file.header)
    places = {role: _within(now[role], before[role]) for role in now if role in before}
    found = {role: place for role, place in places.items() if place is not None}
    if len(found) < 2 or len(names) != stored.header.count(1):
        raise CrsError(
            f"stations={stored.name} does not fit the axes of {file.name} any more; "
            'drop it with sfput stations="", and give offset= or elevations= again'
        )
    fast, slow = before
    rows = found[slow][:, None] * before[fast].n + found[fast]
    rows = rows if list(now) == list(before) else rows.T
    return dict(zip(names, stored.floats[rows.ravel()].astype(np.float64).T, strict=True))


def _within(axis: Axis, whole: Axis) -> Array | None:
    """Which samples of `whole` an axis has. One of the same length may have been rescaled."""
    at = (axis.values - whole.o) / (whole.d or 1.0)
    index = np.rint(at)
    if np.abs(at - index).max() < 0.05 and index.min() >= 0 and index.max() < whole.n:
        return index.astype(np.intp)
    return np.arange(axis.n) if axis.n == whole.n else None
