"""Prestack lines in RSF files: regular cubes, and lists of traces with a header table."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated

import numpy as np

from sfcrs.common import Array, CrsError, log, text
from sfcrs.common.declare import BOOL, FILE, FLOAT, INT, Par
from sfcrs.io.geometry import to_headers
from sfcrs.io.rsf.gathers import axes_fault, regular_line, roles
from sfcrs.io.rsf.head_tables import is_list, read_table
from sfcrs.io.rsf.reading import Rsf, read_rsf
from sfcrs.io.rsf.stations import read_stations
from sfcrs.io.tables.trace_header import COLUMN, all_scaled, seismic
from sfcrs.io.tapes.tape import Tape
from sfcrs.model import Frame, Line

Half = Annotated[
    bool | None, Par(BOOL, "a regular line's offsets are half-offsets", auto="the header's, or y")
]
Offset = Annotated[
    str | None, Par(FILE, "a regular line's offsets, for a gather or for all", auto="axis 2")
]
Mask = Annotated[str | None, Par(FILE, "a number for each trace, 0 if it is dead", auto="none")]
Head = Annotated[
    str | None, Par(FILE, "trace header table, which makes the line a list", auto="the header's")
]
Staggering = Annotated[
    int | None,
    Par(INT, "gathers after which staggered offsets repeat", auto="the header's, or 1", at_least=1),
]
Dcdp = Annotated[
    float | None,
    Par(
        FLOAT,
        "distance between cdp numbers, where headers hold no coordinates",
        "length",
        "half the step in offset",
        above=0,
    ),
]
Geometry = Annotated[
    str | None,
    Par(
        FILE, "text table of sx, gx or of sx, sy, gx, gy, a row for each trace", auto="the headers'"
    ),
]
Elevations = Annotated[
    str | None, Par(FILE, "text table of position, elevation", auto="the trace headers'")
]
Swath = Annotated[
    bool | None,
    Par(BOOL, "take several lines of stations side by side as one", auto="the header's, or n"),
]
Mend = Annotated[
    bool | None,
    Par(BOOL, "mend faulty positions and elevations in trace headers", auto="y, unless trusted=y"),
]


def read_line(
    file: Rsf,
    *,
    half: Half = None,
    offset: Offset = None,
    mask: Mask = None,
    head: Head = None,
    CDPtype: Staggering = None,
    dcdp: Dcdp = None,
    geometry: Geometry = None,
    elevations: Elevations = None,
    swath: Swath = None,
    mend: Mend = None,
) -> Line:
    """The line that a file holds, in either form."""
    return LineFile(**locals()).line


@dataclass(frozen=True, eq=False)
class LineFile:
    """A file of prestack traces, and the parameters of `read_line` that were given for it.

    Each file that these name is read once, since it may be a pipe.
    """

    file: Rsf
    half: bool | None = None
    offset: str | None = None
    mask: str | None = None
    head: str | None = None
    CDPtype: int | None = None
    dcdp: float | None = None
    geometry: str | None = None
    elevations: str | None = None
    swath: bool | None = None
    mend: bool | None = None

    @property
    def listed(self) -> bool:
        """Whether a table gives the positions, and not the axes."""
        own = self.offset is None and is_list(self.file.header)
        return bool(own or self.head or self.geometry)

    @cached_property
    def frame(self) -> Frame:
        """What the file states, and what still holds of that under these parameters."""
        header = self.file.header
        frame = replace(header.frame(None if self.listed else header.axis(3)), unit=self.unit)
        frame = frame if self.swath is None else replace(frame, swath=self.swath)
        frame = frame if self.geometry is None else frame.unplaced()
        stated = frame.trusted and self.head is None  # that speaks only of the file's own table
        return replace(frame, trusted=stated if self.mend is None else not self.mend)

    @property
    def level(self) -> float | None:
        """The elevation to which statics have moved the line, if they have."""
        return self.frame.corrected

    @cached_property
    def line(self) -> Line:
        """The traces at their positions and elevations."""
        line, known = self._placed, self._stations
        on_datum = self.listed and self.level is None and to_headers.is_on_datum(self._table, line)
        if self.elevations is not None and not on_datum:
            line = self._on_ground
        elif self._ground is not None and not on_datum:
            line = replace(line, elevations=self._ground)
        if "sstat" in known:
            line = line.delayed(line.traces, np.c_[known["sstat"], known["gstat"]], line.frame)
        return line if self.level is None else line.on_level(self.level)

    def tape(self, *, placed: bool = False) -> Tape:
        """The traces with a header table that holds all that is known of them.

        Its values are not yet rounded. Unless the traces have to be `placed`, those of a regular
        line whose axes give no positions are only numbered.
        """
        header, unit = self.file.header, self.unit
        if self.listed:
            table = self._table
            if self._dcdp and not to_headers.has_coordinates(table):
                table = to_headers.with_coordinates(table, *to_headers.ends_of(self._placed))
        elif placed or not axes_fault(header, offsets_given=self._offsets is not None):
            table, unit = to_headers.table_of(self._placed), self._placed.midpoints.unit
            table = self._with_records(table)
        else:
            table = self._numbered()
        if self._ground is not None:
            table = to_headers.with_ground(table, self._ground)
        if self._live is not None:
            table = np.array(table)
            table[seismic(table) & ~self._live, COLUMN["trid"]] = 2
        return Tape(
            self.file.floats, header.time(), self._with_level(table), unit, frame=self.frame
        )

    def stations(self) -> dict[str, Array]:
        """What the axes of a regular line do not tell of each trace, for `write_stations`."""
        columns = dict(self._stations)
        if self._offsets is not None:
            columns["offset"] = self._placed.h / self._scale
        if self._ground is not None:
            columns["selev"], columns["gelev"] = self._ground.T
        return columns

    @cached_property
    def geometry_rows(self) -> Array:
        """The text table of `geometry=`."""
        path, count = str(self.geometry), self.file.header.traces()
        rows = self._text_table("geometry", path, ("sx", "sy", "gx", "gy"), ("sx", "gx"))
        if len(rows) != count:
            raise CrsError(
                f"geometry={path} has {len(rows)} rows for {count} traces; give one each"
            )
        log.info("positions come from %s", path)
        return rows

    @cached_property
    def elevation_rows(self) -> Array:
        """The text table of `elevations=`."""
        return self._text_table("elevations", str(self.elevations), ("position", "elevation"))

    def _text_table(self, key: str, path: str, *layouts: tuple[str, ...]) -> Array:
        from sfcrs.io.tables.text_table import read_text_table

        return read_text_table(key, path, *layouts, unit=self.unit)

    @cached_property
    def _placed(self) -> Line:
        file = self.file
        if not self.listed:
            return regular_line(
                file, self.frame, self._scale, self._offsets, self.CDPtype, self._live
            )
        from sfcrs.io.geometry.from_headers import listed_line

        time, dcdp = file.header.time(), self._dcdp
        return listed_line(file.floats, time, self._table, self.frame, dcdp=dcdp, mask=self._live)

    @cached_property
    def _table(self) -> Array:
        """The header table of a list, with the positions of `geometry=`."""
        if self.geometry is None:
            return read_table(self.file, self.head)
        rows, known = self.geometry_rows, self.head or is_list(self.file.header)
        table = read_table(self.file, self.head) if known else self._numbered()
        if rows.shape[1] == 2:
            rows = np.insert(rows, (1, 2), 0, axis=1)
        return to_headers.with_coordinates(table, rows[:, :2], rows[:, 2:])

    @cached_property
    def _on_ground(self) -> Line:
        return self._placed.on_ground(self.elevation_rows)

    @cached_property
    def _ground(self) -> Array | None:
        """The (trace, 2) elevations that take the place of the header table's."""
        if self.elevations is not None:
            return self._on_ground.elevations
        known = self._stations
        return np.c_[known["selev"], known["gelev"]] if "selev" in known else None

    @cached_property
    def _stations(self) -> dict[str, Array]:
        if self.head or is_list(self.file.header):
            return {}
        try:
            return read_stations(self.file)
        except CrsError as fault:
            if self.level is None or "offset" in self.file.header["columns"].split(","):
                raise
            log.info("the ground under this level is not known: %s", fault)
            return {}

    @cached_property
    def _offsets(self) -> Array | None:
        if self.offset is None:
            return self._stations.get("offset")
        header = self.file.header
        fold = header.traces(3) if roles(header)[1] == "offset" else header.count(2)
        return self._per_trace("offset", self.offset, fold)

    @cached_property
    def _live(self) -> Array | None:
        return None if self.mask is None else self._per_trace("mask", self.mask) != 0

    @property
    def _scale(self) -> float:
        half = self.file.header.get("half", BOOL.convert, True) if self.half is None else self.half
        return 1.0 if half else 0.5

    @property
    def _dcdp(self) -> float | None:
        dcdp = self.dcdp or self.file.header.get("dcdp", text.number, None)
        if dcdp is not None and dcdp <= 0:
            raise CrsError(f"dcdp={dcdp:g} in {self.file.name} is no distance; give dcdp= above 0")
        return dcdp

    @property
    def unit(self) -> str:
        """The unit of length."""
        header = self.file.header
        of_axes = header["unit3"] * (header.traces(3) > 1) or header["unit2"] * (not self.listed)
        return of_axes or header["xunit"]

    def _per_trace(self, key: str, path: str, shared: int | None = None) -> Array:
        values, count = read_rsf(path).values.ravel(), self.file.header.traces()
        if values.size not in (count, shared):
            raise CrsError(
                f"{key}={path} has {values.size} values for {count} traces; give one each"
            )
        return values.astype(np.float64)

    def _numbered(self) -> Array:
        """A table that tells only each trace's place in the file."""
        return self._with_records(to_headers.blank_table(self.file.header.traces()), always=True)

    def _with_records(self, table: Array, *, always: bool = False) -> Array:
        """Numbers the gathers as field records and their traces as channels, if they are such."""
        header = self.file.header
        kinds, (gather, trace) = roles(header), np.divmod(np.arange(len(table)), header.count(2))
        if "shot" in kinds or (always and header.traces(3) > 1):
            shot, channel = (trace, gather) if kinds[0] == "shot" else (gather, trace)
            table[:, COLUMN["fldr"]], table[:, COLUMN["tracf"]] = shot + 1, channel + 1
        return table

    def _with_level(self, table: Array) -> Array:
        """The table with the statics that a regular line has had, or `corrected` tells of."""
        if "sstat" in (known := self._stations):
            return to_headers.with_statics(table, self.level, np.c_[known["sstat"], known["gstat"]])
        if self.level is None:
            return table
        datum = all_scaled(table, ("sdel", "gdel"), "scalel").T
        if np.allclose(datum, self.level, 1e-8, 1e-3) and table[:, COLUMN["tstat"]].any():
            return table
        # The shifts are not on record. Stations on the level at least get no statics again.
        heights = dict.fromkeys(("selev", "gelev", "sdel", "gdel"), np.full(len(table), self.level))
        return to_headers.with_scaled(table, "scalel", heights | {"sdepth": np.zeros(len(table))})
