"""sfcrsmodel."""

from pathlib import Path
from typing import Annotated

from sfcrs.cli import Job, program
from sfcrs.common import CrsError
from sfcrs.common.declare import OUTPUT, OWN_OUTPUT, TEXT, Par
from sfcrs.io.survey.delivery import deliver
from sfcrs.synthetic.areal import Areal
from sfcrs.synthetic.shoot import crsmodel

Zo = Annotated[
    str | None, Par(OUTPUT, "file for the true zero-offset section or volume", auto="none")
]
Truth = Annotated[str | None, Par(OUTPUT, "file for a cube of the true attributes", auto="none")]
Velocity = Annotated[str | None, Par(OWN_OUTPUT, "new file for the velocity in depth", auto="none")]
Crew = Annotated[
    str | None,
    Par(TEXT, "new folder for shot files and tables of stations, as from a crew", auto="none"),
]
Table = Annotated[
    str | None,
    Par(
        OUTPUT,
        "file for the header table of a survey, or of a line with elevations",
        auto="model.head.rsf if free",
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
    """A synthetic line or 3-D survey, with its true stack and a line's true attributes.

    Traveltimes are exact, except on a grid. Lengths are in metres. The 3-D survey has a dome, a
    fault and a channel, without diffractions, multiples or spreading.
    """
    synthetic = job.call(crsmodel)
    if crew and isinstance(synthetic, Areal):
        raise CrsError("crew= is for a 2-D line, not for model=survey")
    wanted = {"truth": truth, "zo": zo, "velocity": velocity}
    for item, path in [(getattr(synthetic, name), path) for name, path in wanted.items() if path]:
        job.write(item, path)
    if crew and not job.writer.dry:
        deliver(synthetic.line, Path(crew))
    traces = synthetic.survey if isinstance(synthetic, Areal) else synthetic.line
    job.write(traces, head=tfile, stem="model")
