"""sfcrsvnmo."""

from sfcrs.cli import Job, program
from sfcrs.io.rsf.lines import read_line
from sfcrs.methods.search.velocity.velocity import crsvnmo


@program(crsvnmo, read_line, example="< line.rsf sfcrsvnmo vmin=1500 vmax=4500 > scan.rsf")
def main(job: Job) -> None:
    """Automatic CMP stack, with a stacking velocity for every sample.

    Reads a line, and writes a cube with the panels stack, coh, vnmo and fold.
    """
    job.write(job.call(crsvnmo, job.line()))
