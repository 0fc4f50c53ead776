"""sfcrsmodel."""

from typing import Annotated

from sfcrs.cli import Job, program
from sfcrs.common.declare import OUTPUT, Par
from sfcrs.synthetic.shoot import crsmodel

Zo = Annotated[str | None, Par(OUTPUT, "file for the true zero-offset section", auto="none")]
Truth = Annotated[str | None, Par(OUTPUT, "file for a cube of the true attributes", auto="none")]
Velocity = Annotated[str | None, Par(OUTPUT, "file for the velocity in depth", auto="none")]
Table = Annotated[
    str | None,
    Par(
        OUTPUT, "file for the header table of a line with elevations", auto="model.head.rsf if free"
    ),
]


@program(crsmodel, example="sfcrsmodel model=demo zo=zo.rsf truth=truth.rsf > line.rsf")
def main(
    job: Job,
    *,
    zo: Zo = None,
    truth: Truth = None,
    velocity: Velocity = None,
    tfile: Table = None,
) -> None:
    """A synthetic line, with its true section and attributes.

    Traveltimes are exact, except on a grid. Lengths are in metres.
    """
    synthetic = job.call(crsmodel)
    if truth is not None:
        job.write(synthetic.truth, truth)
    if zo is not None:
        job.write(synthetic.zo, zo)
    if velocity is not None:
        job.write(synthetic.velocity, velocity)
    job.write(synthetic.line, head=tfile, stem="model")
