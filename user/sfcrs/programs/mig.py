"""sfcrsmig."""

from typing import Annotated

from sfcrs.cli import Job, program
from sfcrs.common import CrsError
from sfcrs.common.declare import FILE, OUTPUT, OWN_OUTPUT, Par, options_of
from sfcrs.io.rsf.items import holds_line, is_cube, stacked
from sfcrs.io.rsf.lines import read_line
from sfcrs.io.rsf.volumes import is_areal
from sfcrs.methods.image.time.mig import MigratedLine, crsmig
from sfcrs.model import Line

Data = Annotated[
    str | None, Par(FILE, "the cube's prestack line, to migrate before the stack", auto="none")
]
Velocity = Annotated[
    str | None, Par(OWN_OUTPUT, "new file for the migration velocity", auto="none")
]
Gathers = Annotated[
    str | None, Par(OUTPUT, "file for the common-image gathers of a line", auto="none")
]


@program(crsmig, read_line, example="< cube.rsf sfcrsmig velocity=vmig.rsf > image.rsf")
def main(
    job: Job, *, data: Data = None, velocity: Velocity = None, gathers: Gathers = None
) -> None:
    """Time migration, after the stack or before it.

    Reads a stacked cube, or with vrms= a section or a line, and writes a section.
    A survey's cube or volume gives a volume.
    """
    header = job.input.header
    prestack = not (is_cube(header) or is_areal(header)) and holds_line(
        header, options_of(read_line, job.options)
    )
    item = stacked(job.line()) if prestack else job.solid()
    if gathers is not None and data is None and not isinstance(item, Line):
        raise CrsError("gathers= needs prestack traces, and the input is a stack; give data=")
    result = job.call(crsmig, item, None if data is None else job.line(data))
    if gathers is not None and isinstance(result, MigratedLine):
        job.write(result.gathers, gathers)
    if velocity is not None:
        job.write(result.velocity, velocity)
    job.write(result.image)
