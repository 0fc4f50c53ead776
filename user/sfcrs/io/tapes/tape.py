"""Traces with their raw headers, whichever file they came from."""

from dataclasses import dataclass, field, replace
from typing import Any

from sfcrs.common import Array
from sfcrs.common.declare import nearest
from sfcrs.common.errors import CrsError
from sfcrs.io.tables.trace_header import COLUMN, all_scaled, column, seismic
from sfcrs.model import Axis, Frame, Line, Survey
from sfcrs.model.axis import DEPTH
from sfcrs.model.course import AreaError
from sfcrs.model.samples import Layout, Samples, downwards


@dataclass(frozen=True, eq=False, repr=False)
class Tape(Samples):
    """`traces` is (trace, time), and `table` is (trace, key) with the raw header values."""

    traces: Array
    time: Axis
    table: Array
    unit: str = ""
    frame: Frame = field(default=Frame(), kw_only=True)

    def __post_init__(self) -> None:
        frame = replace(self.frame, unit=self.unit, depth=self.time.label == DEPTH)
        object.__setattr__(self, "frame", frame)

    def _layout(self) -> Layout:
        axes = {"trace": Axis(len(self.traces))} | downwards(self.time, self.frame)
        return Layout({"traces": self.traces}, axes)

    def key(self, name: str) -> Array:
        """One key of every trace, such as `"cdp"`, with no scalar applied."""
        if name not in COLUMN:
            raise CrsError(f"{name} is no trace key; the nearest is {nearest(name, COLUMN)}")
        return column(self.table, name)

    @property
    def seismic(self) -> Array:
        """False for the traces that are marked as dead or auxiliary."""
        return seismic(self.table)

    @property
    def stations(self) -> Array:
        """(trace, 4): the coordinates sx, sy, gx and gy, with their scalar applied."""
        return all_scaled(self.table, ("sx", "sy", "gx", "gy"), "scalco").T.copy()

    def line(self, *, dcdp: float | None = None, swath: bool = False, mend: bool = True) -> Line:
        """The traces at the positions that their headers give. A `swath` is taken as one line."""
        from sfcrs.io.geometry.from_headers import listed_line

        frame = replace(self._frame(mend), swath=swath or self.frame.swath)
        return listed_line(self.traces, self.time, self.table, frame, dcdp=dcdp)

    def survey(self, *, mend: bool = True, **grid: Any) -> Survey:
        """The traces as a 3-D survey. `grid` may give bins, as in `Survey.listed`."""
        from sfcrs.io.geometry.areal import listed_survey

        return listed_survey(self.traces, self.time, self.table, self._frame(mend), **grid)

    def _frame(self, mend: bool) -> Frame:
        return self.frame if mend else replace(self.frame, trusted=True)


def line_or_survey(tape: Tape) -> Line | Survey:
    """The survey if the midpoints cover an area, and else the line."""
    try:
        return tape.line()
    except AreaError:
        return tape.survey()
