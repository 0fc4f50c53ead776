"""sfcrs."""

from typing import Annotated

from sfcrs.cli import Job, program
from sfcrs.common.declare import OUTPUT, Par
from sfcrs.io.rsf.lines import read_line
from sfcrs.methods.flow import crs

CubeFile = Annotated[str | None, Par(OUTPUT, "file for the final cube", auto="none")]
CmpFile = Annotated[
    str | None, Par(OUTPUT, "file for the automatic CMP stack, on the same datum", auto="none")
]
Qc = Annotated[str | None, Par(OUTPUT, "file for a QC sheet: PNG, PDF or SVG", auto="none")]


@program(crs, read_line, example="< line.rsf sfcrs v0=1700 cube=cube.rsf qc=qc.png > stack.rsf")
def main(job: Job, *, cube: CubeFile = None, cmp: CmpFile = None, qc: Qc = None) -> None:
    """The whole CRS flow, from a line to its stack.

    Searches, smooths, optimises, smooths again and stacks, and takes the parameters of each step.
    """
    result = job.call(crs, job.line())
    if qc is not None:
        job.draw(result, qc)
    if cube is not None:
        job.write(result.cube, cube)
    if cmp is not None:
        job.write(result.cmp, cmp)
    job.write(result.stack)
