"""One run of a program: its parameters, its inputs and its outputs."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Any, TypeVar

from sfcrs.cli.report import report
from sfcrs.common import Array, CrsError, log
from sfcrs.common.declare import BOOL, FILE, OUTPUT, TEXT, Par, options_of, parameters
from sfcrs.io.frames import MARK, statement_of
from sfcrs.io.guard import Guard, note_input
from sfcrs.io.rsf import items
from sfcrs.io.rsf.carrying import carried, piped_tables
from sfcrs.io.rsf.head_tables import table_content
from sfcrs.io.rsf.header import Keys
from sfcrs.io.rsf.lines import LineFile, read_line
from sfcrs.io.rsf.reading import Rsf, read_rsf
from sfcrs.io.rsf.surveys import survey_in
from sfcrs.io.rsf.volumes import as_areal, is_areal, refuse_areal
from sfcrs.io.rsf.writing import Content, Writer
from sfcrs.io.tapes.tape import Tape
from sfcrs.model import Bins, Cube, Cube3, Frame, Line, Section, Survey, Volume
from sfcrs.model.binning import find_bins
from sfcrs.model.units import Measured

INPUTS = "inputs"  # in a piped header, the identities of the files that earlier steps have read

R = TypeVar("R")
T = TypeVar("T", bound=Line | Survey)

Data = Annotated[str, Par(FILE, "the prestack line")]
Verb = Annotated[bool, Par(BOOL, "report what was found and chosen")]
Out = Annotated[
    str | None,
    Par(
        OUTPUT,
        "file for the samples; out=stdout puts them after the header; also --out=",
        auto="in the datapath",
    ),
]
Datapath = Annotated[
    str | None, Par(TEXT, "folder or prefix for files of samples", auto="as in Madagascar")
]
Table = Annotated[
    str | None,
    Par(OUTPUT, "file for a new header table, if there is one", auto="a new name"),
]
Dryrun = Annotated[bool, Par(BOOL, "write headers and no samples; also --dryrun=")]


class Job:
    """What a program's body works with."""

    def __init__(self, program: str, options: dict[str, Any], guard: Guard) -> None:
        self.options, self.guard = options, guard
        get = options.get
        self.writer = Writer(
            program, datapath=get("datapath"), out=get("out"), dry=get("dryrun", False)
        )
        if self.writer.dry:  # it does the work, but keeps nothing
            options.pop("checkpoint", None)
        self.reading: dict[str, Any] = {}  # how the line was read
        self.source: LineFile | None = None  # and from what

    @staticmethod
    def common(
        *, verb: Verb = False, out: Out = None, datapath: Datapath = None, dryrun: Dryrun = False
    ) -> None:
        """Declares the parameters of every program."""

    def call(self, function: Callable[..., R], *inputs: object, **own: object) -> R:
        """`function` of the inputs, with those of the job's parameters that it declares."""
        return function(*inputs, **options_of(function, self.options) | own)

    @cached_property
    def input(self) -> Rsf:
        """The file on stdin, whose header the outputs inherit."""
        file = read_rsf(None)
        self.writer.inherited = file.header
        self.guard.add_inputs(re.findall("[0-9a-f]{8}", file.header[INPUTS]))
        for key in "in", "head", "stations":  # they have to stay, even if this step reads none
            with suppress(CrsError):
                note_input(file.candidates(key)[0])
        return file

    def cube(self) -> Cube:
        """The cube on stdin."""
        return items.as_cube(self.input)

    def any_cube(self) -> Cube | Cube3:
        """The cube on stdin, of a line or of a survey."""
        if not is_areal(self.input.header):
            return self.cube()
        if not isinstance(cube := as_areal(self.input), Cube3):
            raise CrsError("the input is a volume, and no cube; take one from sfcrs3 cube=")
        return cube

    def stack(self) -> Cube | Section:
        """The cube or the section on stdin."""
        refuse_areal(header := self.input.header)
        if not items.is_cube(header) and header.traces(3) > 1:
            raise CrsError("the input has three axes, as a prestack line has; stack it first")
        return self.cube() if items.is_cube(header) else items.as_stack(self.input)

    def solid(self) -> Cube | Section | Cube3 | Volume:
        """As `stack`, of a line or of a survey."""
        return as_areal(self.input) if is_areal(self.input.header) else self.stack()

    def line(self, path: str | None = None) -> Line:
        """The line at `path` or on stdin, read as this step or an earlier one says."""
        return self._reported(self._open(path).line)

    def survey(self, path: str | None = None, bins: Bins | None = None) -> Survey:
        """As `line`, for a survey. It lies on `bins` if these are given."""
        grid = options_of(find_bins, self.options) if bins is None else {}
        return self._reported(survey_in(self._open(path), bins, **grid))

    def prestack(self) -> Line | Survey:
        """The line or the survey on stdin."""
        grid = options_of(find_bins, self.options)
        if grid.keys() - {"dx", "nx"}:  # a line has those two as well
            return self.survey()
        found = items.as_prestack(self._open())
        return self.survey() if grid and isinstance(found, Survey) else self._reported(found)

    def _reported(self, traces: T) -> T:
        if self.options.get("verb"):
            report(traces)
        return traces

    def tape(self, *, exact: bool = False) -> Tape:
        """The line on stdin, with all that it has been told in its header table.

        It needs no valid geometry. An `exact` table is not rounded to integers, and does need
        the axes of a regular line to give positions.
        """
        tape = self._open().tape(placed=exact)
        return tape if exact else replace(tape, table=table_content(tape.table).parts[0])

    def _open(self, path: str | None = None) -> LineFile:
        if path is None and self.source is not None and self.source.file is self.input:
            return self.source
        given, header = options_of(read_line, self.options), self.input.header
        if path is not None:
            known = parameters(read_line).items()
            given = {
                key: par.value(key, header[key]) for key, par in known if key in header
            } | given
        self.reading = dict.fromkeys(parameters(read_line)) | given
        self.source = items.line_file(self.input if path is None else read_rsf(path), **given)
        return self.source

    def draw(self, item: object, path: str) -> None:
        """Writes the picture of a result. Only then is the plotting imported."""
        from sfcrs.plotting.picture import rendered
        from sfcrs.plotting.plot import crsplot
        from sfcrs.plotting.qc import crsqc
        from sfcrs.plotting.sheet import format_of

        draw: Any = crsqc if hasattr(item, "cmp") else crsplot
        self.writer.save(rendered(draw(item), format_of(path)), path)

    def write_table(self, table: Measured, heading: str, row: str, path: str) -> None:
        """Writes rows in a format such as `%.4f,%g`, and under them the frame that they state."""
        lines = [heading, *(row % tuple(values) for values in table.tolist())]
        if table.frame is not None and (statement := statement_of(table.frame)):
            lines.append(f"# {MARK} {statement}")
        self.writer.save("".join(f"{line}\n" for line in lines).encode(), path)

    def write_tape(self, tape: Tape, tfile: str | None = None, stem: str | None = None) -> None:
        """Writes a list of traces to stdout, and its header table to `tfile`.

        By default the table takes a name that no other has: `STEM.head.rsf` if there is a `stem`
        and that is free, else the program's name with the table's checksum.
        """
        _say_where(items.write_tape(self.writer, tape, tfile, stem), tfile, stem)

    def write_like(
        self,
        file: Rsf,
        traces: Array,
        *,
        tfile: str | None = None,
        statics: tuple[float | None, Array] | None = None,
        filled: Array | None = None,
        frame: Frame | None = None,
        path: str | None = None,
    ) -> None:
        """Writes traces to `path` or stdout in place of those of `file`, and keeps its facts.

        `statics` are the level to which the traces were moved, if any, and their (trace, 2) delays
        in seconds, at source and receiver, after which they have this `frame`. `filled` marks
        traces that are live now. Masked traces must be zero or filled. A new table goes to `tfile`.
        """
        source = self.source
        if source is None or source.file is not file:
            source = LineFile(file, **options_of(read_line, self.options))
        self.writer.inherited = file.header
        keys = carried(self.writer, source, tfile, statics, filled, frame)
        self.writer.write(Content(keys, [traces]), path)

    def write(
        self,
        item: items.Item,
        path: str | None = None,
        head: str | None = None,
        stem: str | None = None,
    ) -> None:
        """Writes a result to `path` or to stdout. Write stdout last: it tells that all is done.

        `head` and `stem` name the table of a list, as `tfile` and `stem` do in `write_tape`.
        """
        if isinstance(item, Line | Survey):
            _say_where(items.write_item(self.writer, item, path, head, stem), head, stem)
            return
        content, header = items.content_of(item), self.writer.inherited
        if isinstance(item, Cube | Cube3):
            passed = {key: header[key] or None for key in ("head",) if "panels" in header}
            copies = {} if self.source is None else piped_tables(self.writer, self.source)
            content = replace(content, keys=content.keys | (self.reading or passed) | copies)
        self.writer.write(content, path)


def _say_where(tie: Keys, tfile: str | None, stem: str | None) -> None:
    if "head" in tie and stem and not tfile and tie["head"] != f"{stem}.head.rsf":
        log.warning("%s.head.rsf holds another table, so this one is %s", stem, tie["head"])
