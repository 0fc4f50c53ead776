"""sfcrsread."""

import os
import re
from pathlib import Path
from typing import Annotated

from sfcrs.cli import Job, program
from sfcrs.cli.report import report
from sfcrs.common import CrsError, log
from sfcrs.common.declare import FILE, OUTPUT, Par
from sfcrs.io.tapes.reading import crsread
from sfcrs.io.tapes.tape import line_or_survey

TapeFile = Annotated[
    str | None, Par(FILE, "a file, or a folder, a pattern or a list of shot files", auto="stdin")
]
Table = Annotated[
    str | None,
    Par(
        OUTPUT,
        "file for the trace header table",
        auto="NAME.head.rsf for NAME.sgy, unless that exists",
    ),
]


@program(crsread, example="sfcrsread tape=line.sgy tfile=head.rsf > line.rsf")
def main(job: Job, *, tape: TapeFile = None, tfile: Table = None) -> None:
    """Reads SEG-Y, SU or SEG-2, of any byte order and sample format.

    Writes a list of traces, whose head= names the table of their headers.
    """
    if tape is None and os.isatty(0):
        raise CrsError("tape= is missing; give a file, or a folder of shot files")
    read = job.call(crsread, tape)
    if job.options.get("verb"):
        try:
            report(line_or_survey(read))
        except CrsError as fault:
            log.info("these traces make no line or survey: %s", fault)
    job.write_tape(read, tfile, "stdin" if tape is None else _stem(tape))


def _stem(tape: str) -> str:
    """A plain name for the table of a file, a folder, a pattern or a list of files."""
    path = Path(tape if os.path.exists(tape) else tape.split(",")[0])  # noqa: PTH110
    if os.path.isfile(path):  # noqa: PTH113
        name = path.stem
    else:
        folder = path if os.path.isdir(path) else path.parent  # noqa: PTH112
        name = "" if folder == path else re.split(r"[*?\[{]", path.stem)[0].rstrip("-_. ")
        name = name or re.sub(r"[*?\[\]{}]", "", folder.resolve().name)
    return re.sub(r'["\x00-\x1f]', "_", name)[:50] or "tape"
