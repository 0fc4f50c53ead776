"""sfcrsredatum."""

from sfcrs.cli import Job, program
from sfcrs.methods.stack.redatum.redatum import crsredatum


@program(crsredatum, example="< cube.rsf sfcrsredatum level=100 > flat.rsf")
def main(job: Job) -> None:
    """From the floating datum to a flat level, along each event's own ray.

    Reads the cube of sfcrsstack ascube=y, and writes one with its stack and attributes moved.
    """
    job.write(job.call(crsredatum, job.cube()))
