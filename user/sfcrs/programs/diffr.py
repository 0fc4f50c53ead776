"""sfcrsdiffr."""

from sfcrs.cli import Job, program
from sfcrs.methods.image.diffr import crsdiffr


@program(crsdiffr, example="< cube.rsf sfcrsdiffr | sfcrsattr > diffractions.rsf")
def main(job: Job) -> None:
    """Keeps the diffractions, or the reflections.

    Reads and writes a stacked cube, of a line or of a survey.
    """
    job.write(job.call(crsdiffr, job.any_cube()))
