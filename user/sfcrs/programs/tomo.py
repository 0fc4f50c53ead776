"""sfcrstomo."""

from typing import Annotated

from sfcrs.cli import Job, program
from sfcrs.common.declare import OUTPUT, Par
from sfcrs.methods.image.tomography.picks import COLUMNS
from sfcrs.methods.image.tomography.tomo import crstomo

Picks = Annotated[str | None, Par(OUTPUT, "file for a text table of the picks", auto="none")]
Coverage = Annotated[str | None, Par(OUTPUT, "file for the ray coverage", auto="none")]
VelocityError = Annotated[
    str | None, Par(OUTPUT, "file for the velocity's standard deviation", auto="none")
]
DepthError = Annotated[
    str | None, Par(OUTPUT, "file for the standard deviation of depths", auto="none")
]
Qc = Annotated[
    str | None, Par(OUTPUT, "file for a picture of the model and the picks", auto="none")
]


@program(crstomo, example="< cube.rsf sfcrstomo qc=model.png > velocity.rsf")
def main(
    job: Job,
    *,
    table: Picks = None,
    coverage: Coverage = None,
    verror: VelocityError = None,
    zerror: DepthError = None,
    qc: Qc = None,
) -> None:
    """NIP-wave tomography: a smooth velocity in depth, with no picking by hand.

    Reads the cube of sfcrs, and writes a section of depth by midpoint. verb=y prints the misfits.
    """
    result = job.call(crstomo, job.cube())
    if table is not None:
        job.write_table(result.picks, ",".join(COLUMNS), ",".join(["%.10g"] * len(COLUMNS)), table)
    if qc is not None:
        job.draw(result, qc)
    for section, path in (
        (result.coverage, coverage),
        (result.verror, verror),
        (result.zerror, zerror),
    ):
        if path is not None:
            job.write(section, path)
    job.write(result.velocity)
