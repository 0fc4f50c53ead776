"""sfcrsread."""

import os
from pathlib import Path
from typing import Annotated

from sfcrs.cli import Job, program
from sfcrs.cli.report import report
from sfcrs.common import CrsError, log
from sfcrs.common.declare import FILE, OUTPUT, Par
from sfcrs.io.rsf.header import axis_keys
from sfcrs.io.rsf.items import table_content
from sfcrs.io.rsf.writing import Content
from sfcrs.io.tapes.reading import crsread
from sfcrs.model import Axis

TapeFile = Annotated[str | None, Par(FILE, "the SEG-Y or SU file", auto="stdin")]
Table = Annotated[
    str | None, Par(OUTPUT, "file for the trace header table", auto="NAME.head.rsf, after the tape")
]


@program(crsread, example="sfcrsread tape=line.sgy tfile=head.rsf > line.rsf")
def main(job: Job, *, tape: TapeFile = None, tfile: Table = None) -> None:
    """Reads SEG-Y or SU, of any byte order and sample format.

    Writes a list of traces, whose head= names the table of their headers.
    """
    if tape is None and os.isatty(0):
        raise CrsError("tape= is missing; give the SEG-Y or SU file")
    read = job.call(crsread, tape)
    if job.options.get("verb"):
        try:
            report(read.line())
        except CrsError as fault:
            log.info("these traces make no 2-D line: %s", fault)
    tfile = tfile or f"{Path(tape or 'stdin').stem}.head.rsf"
    job.writer.write(table_content(read.table), tfile)
    keys = axis_keys(read.time, Axis(len(read.traces), label="Trace"))
    job.writer.write(Content(keys | {"head": tfile, "xunit": read.unit or None}, [read.traces]))
