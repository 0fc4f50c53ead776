"""sfcrsnmo."""

from sfcrs.cli import Job, program
from sfcrs.io.rsf.lines import read_line
from sfcrs.methods.image.time.nmo import crsnmo


@program(
    crsnmo, read_line, example="< line.rsf sfcrsnmo velocity=vstack.rsf | sfcrsplot > flat.png"
)
def main(job: Job) -> None:
    """Removes the normal moveout, so that a velocity can be judged by its gathers.

    Reads and writes a line. The traces keep their number and order.
    """
    job.write(job.call(crsnmo, job.line()))
