"""sfcrsmig."""

from typing import Annotated

from sfcrs.cli import Job, program
from sfcrs.common.declare import OWN_OUTPUT, Par
from sfcrs.methods.image.time.mig import crsmig

Velocity = Annotated[
    str | None, Par(OWN_OUTPUT, "new file for the migration velocity", auto="none")
]


@program(crsmig, example="< cube.rsf sfcrsmig velocity=vmig.rsf > image.rsf")
def main(job: Job, *, velocity: Velocity = None) -> None:
    """Time migration from the attributes, with no velocity model.

    Reads a stacked cube, and writes a section.
    """
    result = job.call(crsmig, job.cube())
    if velocity is not None:
        job.write(result.velocity, velocity)
    job.write(result.image)
