"""sfcrsselect."""

from sfcrs.cli import Job, program
from sfcrs.cli.job import Table
from sfcrs.io.rsf.lines import read_line
from sfcrs.io.tapes.selection import crsselect


@program(
    crsselect, read_line, example="< raw.rsf sfcrsselect shots=3,7-9 tmax=2 dt=0.004 > cut.rsf"
)
def main(job: Job, *, tfile: Table = None) -> None:
    """Selects traces by their headers, flips and sums them, cuts them in time and resamples them.

    Reads a line in either form or a survey, and writes a list of traces.
    """
    job.write_tape(job.call(crsselect, job.tape()), tfile)
