"""sfcrsvelocity."""

from typing import Annotated

from sfcrs.cli import Job, program
from sfcrs.common import CrsError
from sfcrs.common.declare import OUTPUT, Par, choice
from sfcrs.io.tables.velocity_tables import FORMS, velocity_table
from sfcrs.methods.image.velocity.velocity import crsvelocity
from sfcrs.model import Section

Table = Annotated[str | None, Par(OUTPUT, "file for the velocity as a text table", auto="none")]
Form = Annotated[
    str,
    Par(choice(*FORMS), "that table has columns by position or by CDP, or SU's or VFUNC's form"),
]
Qc = Annotated[
    str | None, Par(OUTPUT, "file for a picture of the field and its picks", auto="none")
]


@program(crsvelocity, example="< cube.rsf sfcrsvelocity kind=interval qc=velocity.png > vint.rsf")
def main(job: Job, *, table: Table = None, form: Form = "position", qc: Qc = None) -> None:
    """A smooth rms, interval or stacking velocity, in time or in depth.

    Reads a cube or a section of velocities, and writes a section, or a survey's volume.
    With picks=, the input gives only the axes. With velocity=, it is a stack that goes from time to
    depth, or back.
    """
    result = job.call(crsvelocity, job.solid())
    if table is not None:
        if not isinstance(result.section, Section):
            raise CrsError("table= holds the velocities of a line, and this is a survey")
        if job.options.get("velocity") is not None:
            raise CrsError(
                "table= is for a velocity, and velocity= converts a stack; leave one out"
            )
        job.writer.save(velocity_table(result.section, form).encode(), table)
    if qc is not None:
        job.draw(result, qc)
    job.write(result.section)
