"""sfcrsdip."""

from sfcrs.cli import Job, program
from sfcrs.methods.search.angle.angle import crsdip


@program(crsdip, example="< scan.rsf sfcrsdip v0=1700 > cube.rsf")
def main(job: Job) -> None:
    """Emergence angle and wavefront curvatures from the automatic CMP stack.

    Reads the cube of sfcrsvnmo, and writes one with the panels angle, knip and kn.
    """
    job.write(job.call(crsdip, job.cube()))
