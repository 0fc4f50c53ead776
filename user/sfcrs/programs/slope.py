"""sfcrsslope."""

from sfcrs.cli import Job, program
from sfcrs.io.rsf.lines import read_line
from sfcrs.methods.search.slopes.slope import crsslope


@program(crsslope, read_line, example="< line.rsf sfcrsslope v0=1700 > cube.rsf")
def main(job: Job) -> None:
    """All three attributes from local slopes, in place of the searches.

    Reads a line, and writes a cube that later programs take as they take that of sfcrsdip.
    By default a coarse semblance scan gives a velocity to start from. route=paper needs none.
    """
    job.write(job.call(crsslope, job.line()))
