"""sfcrstomo."""

from typing import Annotated

from sfcrs.cli import Job, program
from sfcrs.common.declare import OUTPUT, Par
from sfcrs.io.rsf.writing import send
from sfcrs.methods.image.picks import COLUMNS
from sfcrs.methods.image.tomo import crstomo
from sfcrs.plotting.plot import crsplot
from sfcrs.plotting.sheet import format_of, rendered

Picks = Annotated[str | None, Par(OUTPUT, "file for a text table of the picks", auto="none")]
Coverage = Annotated[str | None, Par(OUTPUT, "file for the ray coverage", auto="none")]
Qc = Annotated[
    str | None, Par(OUTPUT, "file for a picture of the model and the picks", auto="none")
]


@program(crstomo, example="< cube.rsf sfcrstomo qc=model.png > velocity.rsf")
def main(job: Job, *, table: Picks = None, coverage: Coverage = None, qc: Qc = None) -> None:
    """NIP-wave tomography: a smooth velocity in depth, with no picking by hand.

    Reads the cube of sfcrs, and writes a section of depth by midpoint. verb=y prints the misfits.
    """
    result = job.call(crstomo, job.cube())
    if table is not None:
        rows = [COLUMNS, *([f"{value:.10g}" for value in row] for row in result.picks)]
        send(["".join(",".join(row) + "\n" for row in rows).encode()], table)
    if qc is not None:
        send([rendered(crsplot(result), format_of(qc))], qc)
    if coverage is not None:
        job.write(result.coverage, coverage)
    job.write(result.velocity)
