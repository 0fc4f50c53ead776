"""sfcrssmooth."""

from sfcrs.cli import Job, program
from sfcrs.methods.search.smoothing.smooth import crssmooth


@program(crssmooth, example="< cube.rsf sfcrssmooth > smooth.rsf")
def main(job: Job) -> None:
    """Event-consistent smoothing of the attributes.

    Reads and writes a cube. Attributes are smoothed along their own event, and filled in from
    the neighbours where nothing is reliable.
    """
    job.write(job.call(crssmooth, job.any_cube()))
