"""sfcrsdatum."""

from sfcrs.cli import Job, program
from sfcrs.io.rsf.lines import read_line
from sfcrs.methods.prepare.datum import crsdatum


@program(crsdatum, read_line, example="< line.rsf sfcrsdatum > datum.rsf")
def main(job: Job) -> None:
    """A smooth floating datum from the elevations of the sources and receivers.

    Reads a line. Writes four rows along its midpoints: elevation, dip, curvature and true ground.
    """
    job.write(job.call(crsdatum, job.line()))
