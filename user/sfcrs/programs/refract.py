"""sfcrsrefract."""

from typing import Annotated

from sfcrs.cli import Job, program
from sfcrs.cli.job import Table
from sfcrs.common import CrsError
from sfcrs.common.declare import OUTPUT, Par
from sfcrs.io.rsf.lines import read_line
from sfcrs.methods.prepare.refraction.refract import crsrefract
from sfcrs.programs.statics import write_shifts

Shifts = Annotated[str | None, Par(OUTPUT, "file for a text table of the shifts", auto="none")]
Qc = Annotated[
    str | None, Par(OUTPUT, "file for a picture of the picks and the model", auto="none")
]


@program(crsrefract, read_line, example="< raw.rsf sfcrsrefract qc=soil.png > line.rsf")
def main(job: Job, *, table: Shifts = None, qc: Qc = None, tfile: Table = None) -> None:
    """Refraction statics: finds the near surface from the first breaks, and replaces it.

    Reads and writes a line or a survey. The shifts go to the header words sstat, gstat and tstat.
    """
    if qc is not None and job.options.get("field"):
        raise CrsError("field=y finds no model for qc= to draw; leave one of them out")
    moved, delays, shifts, refraction = job.call(crsrefract, job.prestack())
    if table is not None:
        write_shifts(job, shifts, table)
    if qc is not None:
        job.draw(refraction, qc)
    statics = moved.frame.corrected, delays
    job.write_like(job.input, moved.traces, tfile=tfile, statics=statics, frame=moved.frame)
