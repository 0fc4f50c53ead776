"""sfcrs3."""

from typing import Annotated

from sfcrs.cli import Job, program
from sfcrs.common.declare import OUTPUT, Par
from sfcrs.io.rsf.surveys import read_survey
from sfcrs.methods.flow3 import crs3
from sfcrs.programs.crs import CubeFile, Qc

CmpFile = Annotated[str | None, Par(OUTPUT, "file for the automatic CMP stack", auto="none")]


@program(
    crs3, read_survey, example="< survey.rsf sfcrs3 v0=1700 cube=cube.rsf qc=qc.png > stack.rsf"
)
def main(job: Job, *, cube: CubeFile = None, qc: Qc = None, cmp: CmpFile = None) -> None:
    """The whole CRS flow in 3-D, from a survey to its stacked volume.

    The bins that are not given are found from the inline and crossline words, or the coordinates.
    """
    result = job.call(crs3, job.survey())
    if qc is not None:
        job.draw(result, qc)
    if cube is not None:
        job.write(result.cube, cube)
    if cmp is not None:
        job.write(result.cmp, cmp)
    job.write(result.stack)
