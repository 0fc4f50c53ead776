"""sfcrsmodel."""

from pathlib import Path
from typing import Annotated

from sfcrs.cli import Job, program
from sfcrs.common.declare import OUTPUT, TEXT, Par
from sfcrs.io.survey.delivery import deliver
from sfcrs.synthetic.shoot import crsmodel

Zo = Annotated[str | None, Par(OUTPUT, "file for the true zero-offset section", auto="none")]
Truth = Annotated[str | None, Par(OUTPUT, "file for a cube of the true attributes", auto="none")]
Velocity = Annotated[str | None, Par(OUTPUT, "file for the velocity in depth", auto="none")]
Crew = Annotated[
    str | None,
    Par(TEXT, "new folder for shot files and tables of stations, as from a crew", auto="none"),
]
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
    crew: Crew = None,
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
    if crew and not job.writer.dry:
        deliver(synthetic.line, Path(crew))
    job.write(synthetic.line, head=tfile, stem="model")
