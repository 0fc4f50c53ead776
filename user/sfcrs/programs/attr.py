"""sfcrsattr."""

from sfcrs.cli import Job, program
from sfcrs.methods.attr import crsattr


@program(crsattr, example="< cube.rsf sfcrsattr name=rnip minsnr=10 > rnip.rsf")
def main(job: Job) -> None:
    """One stored or derived quantity of a cube, as a section, or in 3-D as a volume."""
    job.write(job.call(crsattr, job.any_cube()))
