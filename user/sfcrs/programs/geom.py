"""sfcrsgeom."""

from sfcrs.cli import Job, program
from sfcrs.cli.job import Table
from sfcrs.io.rsf.lines import read_line
from sfcrs.io.survey.geom import crsgeom


@program(crsgeom, read_line, example="< raw.rsf sfcrsgeom sps=line.s,line.r,line.x > line.rsf")
def main(job: Job, *, tfile: Table = None) -> None:
    """Puts the geometry into the trace headers: from SPS, from tables, or from a regular spread.

    Reads and writes a list of traces. Those that cannot be placed are reported and marked as dead.
    With none of those given, it writes the headers as every program would mend them.
    """
    job.write_tape(job.call(crsgeom, job.tape()), tfile)
