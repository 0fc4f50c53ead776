"""sfcrsinfo."""

import os
from typing import Annotated

from sfcrs.cli import Job, program
from sfcrs.common import CrsError
from sfcrs.common.declare import FILE, Par
from sfcrs.io.rsf.for_plots import as_picture, has_headers
from sfcrs.io.rsf.lines import read_line
from sfcrs.io.rsf.volumes import as_areal, is_areal
from sfcrs.io.summary import crsinfo
from sfcrs.io.tapes.reading import crsread

TapeFile = Annotated[
    str | None, Par(FILE, "a tape or shot files, as in sfcrsread", auto="an RSF file on stdin")
]


@program(crsread, read_line, example="sfcrsinfo tape=line.sgy", prints=True)
def main(job: Job, *, tape: TapeFile = None) -> None:
    """Prints a summary of a tape, a line, a survey, a stack or a cube.

    It tells the traces, shots, bins, fold, offsets and elevations, and which header words are set.
    """
    if tape is not None:
        item: object = job.call(crsread, tape)
    elif os.isatty(0):
        raise CrsError("there is nothing to sum up; give tape=, or an RSF file on stdin")
    elif is_areal(job.input.header):
        item = as_areal(job.input)
    else:
        item = job.tape() if has_headers(job.input) else job.call(as_picture, job.input)
    print(job.call(crsinfo, item), flush=True)
