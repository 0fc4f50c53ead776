"""sfcrsdepth."""

from typing import Annotated

from sfcrs.cli import Job, program
from sfcrs.common import CrsError
from sfcrs.common.declare import OUTPUT, Par, options_of
from sfcrs.io.rsf.items import holds_line, stacked
from sfcrs.io.rsf.lines import read_line
from sfcrs.methods.image.depth.depth import crsdepth

Gathers = Annotated[
    str | None, Par(OUTPUT, "file for the common-image gathers of a line", auto="none")
]


@program(crsdepth, read_line, example="< stack.rsf sfcrsdepth velocity=velocity.rsf > image.rsf")
def main(job: Job, *, gathers: Gathers = None) -> None:
    """Depth migration, onto the axes of the velocity.

    Reads a section or a cube, for a wave-equation method, or a line, for Kirchhoff summation.
    """
    prestack = holds_line(job.input.header, options_of(read_line, job.options))
    result = job.call(crsdepth, stacked(job.line()) if prestack else job.stack())
    if gathers is not None:
        if result.gathers is None:
            raise CrsError("gathers= needs prestack traces, and the input is a stack")
        job.write(result.gathers, gathers)
    job.write(result.image)
